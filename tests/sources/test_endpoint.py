"""Values that are only on a second server."""

import base64
import json
import threading

import pytest

import orelist
from orelist import ConflictError, UnavailableError
from orelist.core.terms import PREFIXES
from tests.contract.helpers import bookkeeping, iri, iris, letters, numbered, only_on, paged, titles
from tests.contract.probes import WRITES, requests_to_store
from tests.services.relay import Reply
from tests.support import wait_until

EMBEDDED = only_on("memory")
ON_BOTH_SERVERS = pytest.mark.parametrize("remote", ["fuseki", "oxigraph_server"], indirect=True)


@pytest.fixture
def books(repo, remote):
    """The list c, a, x, b. The source knows all but x."""
    remote.describe(
        iri("a"), 'dc:title "Ant" ; dcterms:creator [ foaf:name "Zorn" ] ; dc:date 1900'
    )
    remote.describe(iri("b"), f'edm:aggregatedCHO [ dc:title "Bee" ; dc:creator <{iri("p")}> ]')
    remote.describe(iri("c"), 'dcterms:title "Cat"@en, "Chat"@fr ; dc:date "c. 1850"')
    remote.describe(iri("p"), 'skos:prefLabel "Potter"')
    repo.sources.declare("tate", **remote.settings)
    books = repo.lists.create("books")
    books.extend(iris("caxb"))
    return books


def source_status(repo):
    return repo.status().services[-1]


def numbered_titles(remote, count):
    remote.add(f'<{iri(n)}> <{PREFIXES["dc"]}title> "Box {n}" .' for n in range(count))
    return [f"Box {n}" for n in range(count)]


@ON_BOTH_SERVERS
@only_on("memory", "oxigraph")
def test_a_list_is_sorted_and_searched_by_a_second_servers_values(repo, remote, books):
    assert titles(books) == ["Cat", "Ant", None, "Bee"]
    for sort, expected in (("title", "abcx"), ("-date", "acxb"), ("creator", "bacx")):
        assert letters(books.page(sort=sort).entries) == expected
    assert letters(books.page(search="chat").entries) == "c"
    origin = repo.fields.explain(iri("b")).origins[1]
    assert (origin.source, origin.path) == ("tate", "edm:aggregatedCHO/dc:creator/skos:prefLabel")

    asked = len(remote.relay.requests)
    books.sort("title")
    repo.reindex()

    assert (letters(books), titles(books)[0]) == ("abcx", "Ant")
    assert len(remote.relay.requests) == asked, "an item is asked about once, even if unknown"


@EMBEDDED
def test_the_store_comes_first_unless_a_field_names_its_source(repo, books):
    repo.resources.put(iri("a"), {"dc:title": "Our ant", "dc:date": "undated"})
    entry = paged(books)[1]
    assert (entry.title, entry.values["date"]) == ("Our ant", ["1900"])

    repo.fields.declare("title", source="tate")
    repo.fields.declare("date", source="store")

    entry = paged(books)[1]
    assert (entry.title, entry.values["date"]) == ("Ant", ["undated"])
    with pytest.raises(ConflictError, match="title"):
        del repo.sources["tate"]


@EMBEDDED
def test_a_refresh_writes_only_what_changed(repo, remote, books):
    repo.lists.create("other").extend(iris("ay"))
    repo.wait_for_index()
    with requests_to_store(repo, WRITES) as writes:
        assert repo.sources.refresh(list="books").changed == 0
    assert writes == []
    for item in "aby":
        remote.describe(iri(item), f'dc:title "New {item}"')
    remote.describe(iri("c"), "")

    for scope, asked, changed in (
        ({"items": [iri("a")]}, 1, 1),
        ({"list": "books"}, 4, 2),
        ({"source": "tate"}, 5, 1),
    ):
        done = repo.sources.refresh(**scope)
        assert (done.asked, done.changed) == (asked, changed)

    assert titles(books) == [None, "New a", None, "New b"]
    assert titles(repo.lists["other"]) == ["New a", "New y"]


@only_on("memory", "oxigraph")
def test_a_source_that_is_down_blanks_nothing_and_catches_up(repo, remote, books):
    repo.wait_for_index()
    remote.describe(iri("d"), 'dc:title "Dog" ; dc:format "Oil"')
    remote.go_down()

    books.insert(0, iri("d"))
    repo.fields.declare("medium", "dc:format")
    repo.reindex()
    for refused in (repo.sources.refresh, books.sort):
        with pytest.raises(UnavailableError, match="'tate'"):
            refused()

    assert titles(books) == [None, "Cat", "Ant", None, "Bee"]
    assert letters(books.page(sort="title").entries) == "abcdx"
    assert not source_status(repo).up
    assert "values: 5" in source_status(repo).detail

    remote.come_back()
    repo.wait_for_index()

    assert paged(books)[0].values == {"title": ["Dog"], "medium": ["Oil"]}
    assert (source_status(repo).up, source_status(repo).detail) == (True, "")


@EMBEDDED
def test_a_source_that_hangs_holds_up_no_edit_and_no_page(repo, remote, books):
    released = threading.Event()
    remote.relay.answer = lambda request: released.wait(120) and None
    repo.sources.declare("tate", **remote.settings, timeout=600)

    try:
        for number in range(5):
            books.append(iri(number))
            assert books.page().total == 5 + number
    finally:
        released.set()

    assert len(remote.relay.requests) == 1


@pytest.mark.parametrize(
    "reply",
    [
        Reply(200, "text/html", b"<html>Down for maintenance</html>"),
        Reply(200, "application/json", b'{"results": {"bindings": []}}'),
        Reply(200, "application/json", b'{"results": {"bindings": [{"depth"'),
        Reply(200, "application/json", b'{"results": {"bindings": [{}, {"depth": {}}]}}'),
        Reply(302, "text/plain", b"moved"),
        Reply(503, "text/plain", b"busy"),
    ],
    ids=["html", "no rows", "cut off", "odd rows", "redirect", "busy"],
)
@EMBEDDED
def test_an_answer_that_cannot_be_trusted_changes_nothing(repo, remote, books, reply):
    before = titles(books)
    remote.relay.answer = lambda request: reply

    with pytest.raises(UnavailableError, match=r"The source 'tate' at http://127\.0\.0\.1"):
        repo.sources.refresh()

    assert titles(books) == before == ["Cat", "Ant", None, "Bee"]


@EMBEDDED
def test_a_passing_failure_is_tried_again(repo, remote, books):
    failures = [None, Reply(429, "text/plain", b"slow down"), Reply(502, "text/plain", b"")]
    remote.relay.answer = lambda r: failures.pop() if failures else remote.relay.forward(r)

    assert repo.sources.refresh().asked == 4
    assert len(remote.relay.requests) == 4


@EMBEDDED
def test_items_are_asked_about_in_batches_and_only_within_the_prefix(repo, remote):
    expected = numbered_titles(remote, 120)
    repo.sources.declare("tate", **remote.settings, batch=50, prefix=iri(""))
    books = repo.lists.create("books")
    books.extend([*numbered(120), "urn:private:1"])

    assert repo.sources.refresh().asked == 120

    assert len(remote.relay.requests) == 3
    assert not [request for request in remote.relay.requests if b"private" in request.body]
    assert titles(books) == [*expected, None]


@ON_BOTH_SERVERS
@EMBEDDED
def test_a_silent_row_limit_loses_nothing(repo, remote):
    def limited(request):
        reply = remote.relay.forward(request)
        body = json.loads(reply.body)
        del body["results"]["bindings"][8:]
        return reply._replace(body=json.dumps(body).encode())

    expected, crowd = numbered_titles(remote, 40), [f"Artist {n}" for n in range(20)]
    remote.add(f'<{iri(3)}> <{PREFIXES["dc"]}creator> "{name}" .' for name in crowd)
    remote.relay.answer = limited
    repo.sources.declare("tate", **remote.settings)
    books = repo.lists.create("books")
    books.extend(numbered(40))

    repo.wait_for_index()

    assert titles(books) == expected
    assert paged(books)[3].values["creator"] == crowd


@pytest.mark.parametrize("given_by", ["file", "variable", "token"])
def test_credentials_are_sent_but_never_stored_or_shown(tmp_path, remote, monkeypatch, given_by):
    wanted = "Basic " + base64.b64encode("ann:hüsh".encode()).decode()
    wanted = "Bearer hush" if given_by == "token" else wanted
    remote.relay.answer = lambda request: (
        remote.relay.forward(request._replace(headers={**request.headers, "Authorization": ""}))
        if request.headers.get("Authorization") == wanted
        else Reply(401, "text/plain", b"")
    )
    remote.describe(iri("a"), 'dc:title "Ant"')
    table = "[sources.tate]\nuser = 'ann'\n"
    table += "".join(f"{key} = '{value}'\n" for key, value in remote.settings.items())
    (tmp_path / "orelist.toml").write_text(table)
    with orelist.open(tmp_path) as repo:
        repo.lists.create("books").append(iri("a"))
        assert "ORELIST_SOURCES_TATE_PASSWORD" in source_status(repo).detail

    if given_by == "variable":
        monkeypatch.setenv("ORELIST_SOURCES_TATE_PASSWORD", "hüsh")
    else:
        secret = "token = 'hush'" if given_by == "token" else "password = 'hüsh'"
        (tmp_path / "orelist.toml").write_text(table + secret, encoding="utf-8")

    with orelist.open(tmp_path) as repo:
        assert titles(repo.lists["books"]) == ["Ant"]
        seen = repr([bookkeeping(repo), repo.status(), list(repo.sources)])
    assert "ann" in seen
    assert not [secret for secret in ("hush", "hüsh", "u00fcsh") if secret in seen]


@EMBEDDED
def test_a_late_answer_does_not_replace_a_newer_one(repo, remote, books):
    repo.wait_for_index()
    remote.describe(iri("a"), 'dc:title "Second"')

    def overtaken(request):
        remote.come_back()
        late = remote.relay.forward(request)
        remote.describe(iri("a"), 'dc:title "Third"')
        repo.sources.refresh(items=[iri("a")])
        return late

    remote.relay.answer = overtaken
    repo.sources.refresh()

    assert titles(books)[1] == "Third"


@EMBEDDED
def test_an_open_repository_keeps_the_schedule(repo, remote, books):
    repo.wait_for_index()
    remote.describe(iri("a"), 'dc:title "New"')
    repo.sources.declare("tate", **remote.settings, refresh=3600)
    assert repo.sources.refresh(due=True).asked == 0
    assert repo.status().lag.lists == 0, "a schedule changes no document"

    repo.sources.declare("tate", **remote.settings, refresh=0.2)

    wait_until(lambda: titles(books)[1] == "New")
