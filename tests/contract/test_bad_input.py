"""Bad input gets an error that names it, and changes nothing."""

from contextlib import contextmanager

import pytest

from orelist import InvalidInputError, NotFoundError
from tests.contract.helpers import assert_holds, chiefly_on, iri, iris, letters, stored

pytestmark = chiefly_on("memory", "oxigraph")

X = iri("x")
NOT_IRIS = (
    "",
    "emma",
    "/items/emma",
    "http://example.org/two words",
    "http://example.org/line\nbreak",
    "http://example.org/nul\0",
    "http://example.org/%zz",
    "http://example.org/\ud800",
    "http://example.org/a> <urn:x:b> <urn:x:c",
    "http://example.org/\\u003E",
    "http://example.org/" + "x" * 40_000,
    None,
    17,
    b"http://example.org/bytes",
)


@pytest.fixture(autouse=True)
def nothing_changes(repo, abcde):
    before, revision = stored(repo), abcde.revision
    yield
    assert (stored(repo), abcde.revision) == (before, revision)
    assert_holds(abcde, iris("abcde"))


@contextmanager
def refused(error, *words):
    with pytest.raises(error) as caught:
        yield
    message = str(caught.value)
    assert all(word in message for word in words), message
    assert len(message) < 600, "a message must stay readable whatever the input"


def test_an_invalid_iri_is_refused_wherever_one_is_taken(repo, abcde):
    entry = abcde[0]
    uses = (
        abcde.append,
        lambda bad: abcde.extend([X, bad]),
        lambda bad: abcde.insert(1, bad),
        lambda bad: abcde.insert_after(entry, bad),
        lambda bad: abcde.insert_before(entry, bad),
        lambda bad: abcde.replace(entry, bad),
        abcde.remove,
        abcde.entry,
        lambda bad: repo.resources.put(bad, {"dc:title": "Emma"}),
        lambda bad: repo.resources.update(bad, {"dc:title": "Emma"}),
        lambda bad: repo.resources.put_many([(X, {"dc:title": "X"}), (bad, {"dc:title": "Y"})]),
        repo.resources.delete,
    )
    for use in uses:
        for bad in NOT_IRIS:
            with refused(InvalidInputError, "IRI"):
                use(bad)


def test_one_iri_is_not_taken_for_many(abcde):
    with refused(InvalidInputError, "append"):
        abcde.extend(X)


def test_a_bad_name_title_or_guard_is_refused(repo, abcde):
    for name in (
        "",
        "  ",
        None,
        17,
        "http://example.org/two words",
        "\ud800",
        "urn:orelist:resources",
    ):
        with refused(InvalidInputError):
            repo.lists.create(name)
    for text in (17, b"bytes", "\ud800"):
        with refused(InvalidInputError, "title"):
            abcde.retitle(text)
        with refused(InvalidInputError, "title"):
            repo.lists.create("atlas", title=text)
        with refused(InvalidInputError, "description"):
            abcde.describe(text)
    for revision in ("2", 2.5):
        with refused(InvalidInputError, "revision"):
            abcde.append(X, if_revision=revision)
    for edit_id in ("", 17, "\ud800"):
        with refused(InvalidInputError, "edit"):
            abcde.append(X, edit_id=edit_id)


def test_a_value_that_rdf_cannot_hold_is_refused(repo):
    for properties in ({"dc:title": object()}, {"dc:title": "\ud800"}, {"": "x"}, {17: "x"}, "x"):
        with refused(InvalidInputError):
            repo.resources.put(X, properties)


def test_a_position_past_either_end_is_an_index_error(abcde):
    entry = abcde[0]
    for use in (abcde.__getitem__, abcde.__delitem__, lambda to: abcde.move(entry, to=to)):
        for position in (5, -6, 10**30):
            with refused(IndexError, str(position), "5"):
                use(position)


def test_a_position_must_be_a_whole_number(abcde):
    entry = abcde[0]
    for use in (
        abcde.__getitem__,
        abcde.__delitem__,
        lambda position: abcde.insert(position, X),
        lambda position: abcde.move(entry, to=position),
        lambda position: abcde.window(start=position),
    ):
        for position in ("1", 1.5):
            with refused((InvalidInputError, TypeError), repr(position)):
                use(position)


def test_a_move_needs_exactly_one_destination(abcde):
    a, b, c = abcde[:3]
    for place in ({}, {"after": b, "before": c}, {"after": b, "to": 0}):
        with refused(InvalidInputError, "after", "before", "to"):
            abcde.move(a, **place)


def test_an_entry_of_another_list_is_refused(repo, abcde):
    other = repo.lists.create("other")
    foreign, own = other.append(iri("a")), abcde[1]

    for use in (
        lambda: abcde.insert_after(foreign, X),
        lambda: abcde.insert_before(foreign, X),
        lambda: abcde.move(foreign, to=0),
        lambda: abcde.move(own, after=foreign),
        lambda: abcde.replace(foreign, X),
        lambda: abcde.remove(foreign),
        lambda: abcde.entry(foreign.proxy),
        lambda: abcde.page(containing=foreign, fresh=True),
    ):
        with refused(NotFoundError, foreign.proxy):
            use()
    assert (list(other), other.check()) == ([foreign], [])
    del repo.lists["other"]


def test_a_bad_page_number_size_sort_or_search_is_refused(abcde):
    for number in (0, -1, "2", 1.5):
        with refused(InvalidInputError, "page", repr(number)):
            abcde.page(number)
    for size in (0, -1, 1001, "20", 2.5):
        with refused(InvalidInputError, "size", repr(size)):
            abcde.page(size=size)
    for sort in ("colour", "--title", "title desc", "title; DROP TABLE entries", 17):
        with refused(InvalidInputError, "title", "creator", "date"):
            abcde.page(sort=sort)
    for search in (17, "\ud800"):
        with refused(InvalidInputError, "search"):
            abcde.page(search=search)


def test_a_bad_cursor_is_refused(repo, abcde):
    cursor = abcde.page(size=2, fresh=True).next_cursor
    other = repo.lists.create("other")

    for bad in ("", "nonsense", "é", "e30", "W10", "bnVsbA", cursor[:-5], cursor[3:], 17):
        with refused(InvalidInputError, "cursor"):
            abcde.page(cursor=bad)
    with refused(InvalidInputError, "cursor"):
        other.page(cursor=cursor, fresh=True)
    with refused(InvalidInputError, "cursor"):
        abcde.page(cursor=cursor, containing=abcde[0])
    with refused(InvalidInputError, "cursor"):
        abcde.page(cursor=cursor, sort="-date")
    assert letters(abcde.page(cursor=cursor).entries) == "cd"
    del repo.lists["other"]


def test_a_bad_window_size_or_token_is_refused(abcde):
    token = abcde.window(2).next_token
    for size in (0, -1, "20", 2.5):
        with refused(InvalidInputError, "window", repr(size)):
            abcde.window(size)
    for bad in ("", "nonsense", "é", "e30", "W10", "bnVsbA", token[3:], 17):
        with refused(InvalidInputError, "token"):
            abcde.window(token=bad)
