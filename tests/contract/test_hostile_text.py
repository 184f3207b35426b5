"""Whatever a user writes stays text: in SPARQL, in Solr's query syntax and in SQL."""

from contextlib import suppress

from orelist import InvalidInputError
from tests.contract.helpers import (
    assert_holds,
    assert_stored,
    chiefly_on,
    iri,
    items,
    letters,
    paged,
    titled,
    titles,
    walk,
)

TEXTS = (
    '" } } ; DROP ALL ; INSERT DATA { <urn:x:a> <urn:x:b> "c',
    "'); DROP TABLE entries; --",
    'ends in a backslash and a quote\n\\"',
    "one trailing backslash \\",
    "\\u0022 } } ; DROP ALL # \\U00000022 \\\\u0041",
    "'''\"\"\" # PREFIX : <x> select ask",
    "{!lucene}*:* OR list:[* TO *]",
    "${solr.home} $q {0} {graph} %s %(name)s ?s $s",
    "tab\tvertical\x0bbell\x07return\r\nnul\0separator\u2028end",
    "<script>alert(1)</script> &amp; ]]>",
    "👩‍👩‍👧 \U0010ffff \uffff مرحبا 漢字",
)
IRIS = (
    "http://example.org/o'brien?a=1&b=(2)*;c=$3,+!#@~",
    "http://example.org/%22%3E%20%7D%00",
    "http://example.org/漢字/é",
    "http://example.org/e\u0301",
    "http://example.org/é",
    "HTTP://EXAMPLE.org/a..b/.c",
    "http://[::1]:80/",
    "urn:x:*:*",
    "urn:x:'--;DROP",
    "urn:x:" + "é" * 7000,
)


def test_any_text_is_a_title(repo, abcde):
    entries = list(abcde)
    for text in (*TEXTS, "", " padded "):
        abcde.retitle(text, edit_id=f"job {text}")
        assert abcde.title == text
    assert_stored(repo, abcde, entries)


@chiefly_on("memory", "disk", "rdflib", "oxigraph", "fuseki", "virtuoso")
def test_any_text_is_a_value_and_can_be_sorted_and_paged(repo):
    shelf = titled(repo, "shelf", TEXTS)
    repo.resources.put(iri("all"), {text: text for text in TEXTS})

    assert [repo.resources[entry.item]["dc:title"] for entry in shelf] == [[t] for t in TEXTS]
    everything = repo.resources[iri("all")]
    assert [everything[text] for text in TEXTS] == [[text] for text in TEXTS]
    assert titles(shelf) == list(TEXTS)
    pages = walk(shelf, shelf.page(size=1, sort="title"), "next_cursor")
    assert [page.entries[0].title for page in pages] == titles(shelf, sort="-title")[::-1]
    assert len(pages) == len(TEXTS)


def test_a_title_longer_than_a_solr_term_is_indexed(repo):
    given = ["x" * 40_000, "漢" * 40_000, "word " * 10_000, "a"]
    shelf = titled(repo, "shelf", given)

    assert [title[0] for title in titles(shelf, sort="title")] == ["a", "w", "x", "漢"]
    assert repo.resources[shelf[1].item]["dc:title"] == [given[1]]


def test_any_text_names_a_list(repo):
    for number, name in enumerate(TEXTS):
        repo.lists.create(name, description=name).append(iri(number))

    assert sorted(summary.name for summary in repo.lists.summaries()) == sorted(TEXTS)
    for number, name in enumerate(TEXTS):
        found = repo.lists[name]
        assert (found.description, items(paged(found))) == (name, [iri(number)])


def test_any_valid_iri_is_an_item_and_a_list(repo, books):
    books.extend(IRIS)
    repo.resources.put_many((item, {"dc:title": f"t{n}"}) for n, item in enumerate(IRIS))

    assert_holds(books, IRIS)
    assert titles(books) == [f"t{n}" for n in range(len(IRIS))]
    assert [books.index(item) for item in IRIS] == list(range(len(IRIS)))
    for uri in (IRIS[0], IRIS[2], "urn:x:*:*"):
        named = repo.lists.create(uri)
        named.append(IRIS[1])
        assert_holds(named, [IRIS[1]])
        assert repo.family.contains(uri, IRIS[1])


def test_an_iri_with_dot_segments_is_kept_or_refused_but_never_changed(books):
    """Fuseki's parser would resolve them."""
    kept = []
    for item in ("http://example.org/a/../b", "http://example.org/a/.", "urn:x:a/./b"):
        with suppress(InvalidInputError):
            books.append(item)
            kept.append(item)
    kept.append(books.append("http://example.org/a?b=/../c#/./d").item)

    assert_holds(books, kept)


def test_a_search_has_no_operators(repo):
    given = {"a": "cat and dog", "b": "cat", "c": "dog", "d": "cat or not dog", "e": "category"}
    pets = repo.lists.load("pets", ((iri(key), {"dc:title": t}) for key, t in given.items()))
    titled(repo, "other", ["cat dog"]).page(fresh=True)

    for search, expected in {
        "cat AND dog": "a",
        "cat OR dog": "d",
        "cat NOT dog": "d",
        "cat -dog": "ad",
        '"dog cat"': "ad",
        '"cat': "abd",
        "cat*": "abd",
        "cat~": "abd",
        "cat%": "abd",
        "(cat\\": "abd",
        "^cat'": "abd",
        "title:cat": "",
        "NEAR(cat dog)": "",
    }.items():
        assert letters(paged(pets, search=search)) == expected, search


def test_a_search_finds_whole_words_in_any_script(repo):
    given = {"राम": "राम की कथा", "रोम": "रोम का इतिहास", "ไทย": "ภาษาไทย", "שלום": "שָׁלוֹם"}
    shelf = titled(repo, "shelf", list(given.values()))

    for search, title in given.items():
        assert titles(shelf, search=search) == [title]


def test_any_text_is_a_search_that_finds_itself(repo):
    shelf = titled(repo, "shelf", TEXTS)

    for text in TEXTS:
        assert titles(shelf, search=text) == [text]
    assert titles(shelf, search="x" * 40_000) == []
    for wordless in ("*:*", '"', "\\", "%", " "):
        assert shelf.page(search=wordless).total in (0, len(TEXTS))
