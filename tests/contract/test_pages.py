"""Browsing: pages by number, cursor and entry, sorted and searched, in Solr and in SQLite."""

import pytest
from rdflib import Literal

from orelist import NotFoundError
from tests.contract.helpers import (
    chiefly_on,
    iri,
    iris,
    items,
    letters,
    numbered,
    titled,
    titles,
    walk,
)

pytestmark = chiefly_on("memory", "disk", "oxigraph")

WORKS = {
    "a": {"dc:title": "Venice at Dawn", "dc:creator": "Turner", "dc:date": "1840"},
    "b": {"dc:title": "Ophelia", "dc:creator": "Millais", "dc:date": "1851"},
    "c": {"dc:title": "Fragment"},
    "d": {"dc:title": "Bridge of Sighs, Venice", "dc:creator": "Turner", "dc:date": "1840"},
    "e": {"dc:title": "Newton", "dc:creator": "Blake", "dc:date": "1795"},
    "f": {"dc:title": "Café Study"},
    "g": {"dc:title": "Dawn", "dc:creator": "Turner", "dc:date": "1840"},
}
# Ties keep the list's order, and missing values come last, in both directions.
ORDERS = {
    None: "abcdefg",
    "title": "dfgceba",
    "-title": "abecgfd",
    "creator": "ebadgcf",
    "-creator": "adgbecf",
    "date": "eadgbcf",
    "-date": "badgecf",
}


@pytest.fixture
def works(repo):
    works = repo.lists.load("works", ((iri(key), values) for key, values in WORKS.items()))
    works.page(fresh=True)
    return works


def test_pages_divide_the_list(books):
    books.extend(numbered(45))

    pages = [books.page(number, fresh=True) for number in (1, 2, 3)]

    assert [(page.number, len(page.entries)) for page in pages] == [(1, 20), (2, 20), (3, 5)]
    assert {
        (page.size, page.total, page.pages, page.revision, page.complete) for page in pages
    } == {(20, 45, 3, books.revision, True)}
    entries = [entry for page in pages for entry in page.entries]
    assert entries == list(books)
    assert [entry.position for entry in entries] == list(range(45))
    assert (pages[0].prev_cursor, pages[2].next_cursor) == (None, None)


def test_past_the_end_is_an_empty_page_that_gives_the_page_count(abcde):
    for number in (4, 10**12):
        page = abcde.page(number, size=2, fresh=True)
        assert (list(page.entries), page.number, page.total, page.pages) == ([], number, 5, 3)
        assert page.next_cursor is None


def test_an_empty_list_has_an_empty_first_page(books):
    for view in ({}, {"sort": "-date"}, {"search": "venice"}):
        page = books.page(fresh=True, **view)
        assert (list(page.entries), page.number, page.total) == ([], 1, 0)
        assert (page.next_cursor, page.prev_cursor) == (None, None)


def test_a_full_last_page_has_no_next_cursor(abcde):
    assert abcde.page(size=5, fresh=True).next_cursor is None


def test_entries_carry_what_a_screen_shows(works):
    entry = works.page().entries[1]

    assert (entry.item, entry.title) == (iri("b"), "Ophelia")
    assert "Millais" in entry.values["creator"]
    assert "1851" in entry.values["date"]


@chiefly_on("memory", "oxigraph")
def test_every_order_pages_alike_by_number_cursor_and_entry(works):
    for sort, expected in ORDERS.items():
        by_number = [works.page(number, size=2, sort=sort) for number in (1, 2, 3, 4)]
        assert "".join(letters(page.entries) for page in by_number) == expected, sort
        assert walk(works, by_number[0], "next_cursor") == by_number, sort
        assert walk(works, by_number[-1], "prev_cursor") == by_number[::-1], sort
        for page in by_number:
            for entry in page.entries:
                assert works.page(size=2, sort=sort, containing=entry) == page, sort


def test_a_cursor_neither_skips_nor_repeats_after_edits_behind_it(books):
    books.extend(iris("abcdefgh"))
    first = books.page(size=3, fresh=True)

    books.remove(iri("c"))
    books.remove(iri("a"))
    second = books.page(cursor=first.next_cursor, fresh=True)

    assert letters(second.entries) == "def"
    assert [entry.position for entry in second.entries] == [1, 2, 3]
    assert letters(books.page(cursor=second.prev_cursor).entries)[0] == "b"


def test_containing_tells_repeated_items_apart(books):
    books.extend(iris("abca"))
    first, *_, last = books

    assert books.page(size=2, containing=last, fresh=True).number == 2
    assert books.page(size=2, containing=first).number == 1
    books.remove(last)
    with pytest.raises(NotFoundError):
        books.page(containing=last, fresh=True)


def test_search_needs_every_word_and_ignores_case_and_accents(works):
    for search, expected in {
        "venice": "ad",
        "VENICE dawn": "a",
        "turner": "adg",
        "turner sighs": "d",
        "cafe": "f",
        "ophélia": "b",
        "rome": "",
    }.items():
        page = works.page(search=search)
        assert (letters(page.entries), page.total) == (expected, len(expected)), search


def test_a_search_is_sorted_and_paged_like_the_whole_list(works):
    first = works.page(size=2, search="turner", sort="title")
    pages = walk(works, first, "next_cursor")

    assert [letters(page.entries) for page in pages] == ["dg", "a"]
    assert (first.total, first.pages) == (3, 2)
    assert works.page(2, size=2, search="turner", sort="title") == pages[1]
    assert works.page(size=2, search="turner", sort="title", containing=works[0]) == pages[1]
    with pytest.raises(NotFoundError):
        works.page(search="turner", containing=works[1])


def test_a_search_stays_within_its_list(repo, works):
    other = repo.lists.create("other")
    other.extend(iris("dd"))

    assert letters(other.page(search="venice", fresh=True).entries) == "dd"
    assert letters(works.page(search="venice", fresh=True).entries) == "ad"


def test_ties_follow_a_move(works):
    works.move(works[6], to=0)

    assert letters(works.page(sort="date", fresh=True).entries) == "egadbcf"
    assert letters(works.page(sort="-date").entries) == "bgadecf"


def test_a_replaced_item_brings_its_own_values(works):
    works.replace(works[0], iri("e"))

    assert titles(works)[0] == "Newton"
    assert letters(works.page(search="venice").entries) == "d"


def test_a_resource_described_after_it_was_listed_is_picked_up(repo, abcde):
    assert abcde.page(search="late", fresh=True).total == 0

    repo.resources.put(iri("d"), {"dc:title": "Late"})

    assert letters(abcde.page(search="late", fresh=True).entries) == "d"
    assert letters(abcde.page(sort="title").entries) == "dabce"


def test_renaming_a_list_or_a_resource_shows_in_every_list_that_holds_it(repo):
    repo.resources.put_many([(iri("a"), {"dc:title": "Ant"}), (iri("m"), {"dc:title": "Moth"})])
    inner = repo.lists.create("inner", title="Bee")
    holders = [repo.lists.create(name) for name in ("one", "two")]
    for holder in holders:
        holder.extend([iri("m"), inner.uri, iri("a")])
        assert titles(holder, sort="title") == ["Ant", "Bee", "Moth"]

    inner.retitle("Wasp")
    repo.resources.update(iri("a"), {"dc:title": "Tick"})
    repo.wait_for_index()

    for holder in holders:
        assert [entry.title for entry in holder.page().entries] == ["Moth", "Wasp", "Tick"]
        assert items(holder.page(sort="title").entries) == [iri("m"), iri("a"), inner.uri]
        assert holder.page(search="ant").total == 0


def test_reindex_gives_the_same_pages(repo, works):
    before = {sort: works.page(sort=sort).entries for sort in ORDERS}

    for name in ("works", None):
        repo.reindex(name)
        assert {sort: works.page(sort=sort).entries for sort in ORDERS} == before
    assert repo.status().lag.current


def test_titles_file_as_in_a_library(repo):
    def en(text):
        return Literal(text, lang="en")

    shelves = (
        (["Wít", "With", "Wit", "Déchets", "Dz"], ["Déchets", "Dz", "Wit", "Wít", "With"]),
        (
            ["«Cat»", en("The Bee"), "Ant", en("Die Hard"), Literal("Die Zeit", lang="de"), "Egg"],
            ["Ant", "The Bee", "«Cat»", "Die Hard", "Egg", "Die Zeit"],
        ),
        (
            ["Box 10", "Box 2", "Box 1", "Newark", "New York"],
            ["Box 1", "Box 2", "Box 10", "New York", "Newark"],
        ),
    )
    for number, (given, expected) in enumerate(shelves):
        shelf = titled(repo, f"shelf-{number}", given)
        assert titles(shelf, sort="title") == expected
        assert titles(shelf, sort="-title") == expected[::-1]
