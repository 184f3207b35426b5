"""Dates, filters, facets and jumps, the same in SQLite and in Solr."""

import datetime

import pytest

from orelist import InvalidInputError
from tests.contract.helpers import iri, iris, letters, only_on, paged, titled, walk

pytestmark = only_on("memory", "oxigraph")

WORKS = {
    "a": {"dc:title": "Zebra", "dc:creator": "Turner", "dc:date": "c.1830–41"},
    "b": {"dc:title": "Émile", "dc:creator": ["Turner", "Girtin"], "dc:date": "1795-06-04"},
    "c": {"dc:title": "The Mill", "dc:date": "date not known"},
    "d": {"dc:title": "moon", "dc:creator": "Blake", "dc:date": "1795"},
    "e": {"dc:title": "Бег", "dc:creator": " Turner ", "dc:date": "19th century"},
}


@pytest.fixture
def works(repo):
    return repo.lists.load("works", ((iri(key), values) for key, values in WORKS.items()))


def shown(books, **view):
    return letters(books.page(fresh=True, **view).entries)


def test_dates_file_as_in_a_catalogue(repo):
    for number, (given, rising, falling) in enumerate(
        [
            (["2006", "950", "44 BCE", "-0043", "-1985"], "42310", "01234"),
            (["XXXX", "../1984", "ca. 1900", "171?"], "3210", "1230"),
        ]
    ):
        shelf = repo.lists.load(
            f"shelf {number}", ((iri(n), {"dc:date": date}) for n, date in enumerate(given))
        )
        assert (shown(shelf, sort="date"), shown(shelf, sort="-date")) == (rising, falling)


def test_a_filter_keeps_entries_with_any_of_its_values(works):
    for filters, expected in (
        ({"creator": "Turner"}, "abe"),
        ({"creator": ["Girtin", "Blake"]}, "bd"),
        ({"creator": "Turner", "date": 1795}, "b"),
        ({"creator": "Turn"}, ""),
        ({"creator": []}, "abcde"),
    ):
        assert shown(works, filters=filters) == expected, filters
    assert shown(works, filters={"creator": "Turner"}, search="zebra") == "a"


def test_a_range_keeps_the_dates_that_overlap_it(works):
    for ends, expected in (
        ((1835, 1835), "ae"),
        ((1842, None), "e"),
        ((None, 1799), "bd"),
        ((None, None), "abde"),
        (("1795-06-05", "1800-01-01"), "de"),
        ((datetime.date(1795, 6, 4), "June 1795"), "bd"),
        (("1790s", "1790s"), "bd"),
    ):
        assert shown(works, ranges={"date": ends}) == expected, ends


def test_numbers_sort_filter_and_jump_by_their_value(repo):
    repo.fields.declare("pages", kind="number")
    counts = {"a": "120 p.", "b": 9, "c": 1200.0, "d": "-2", "e": "unpaged", "f": "120"}
    books = repo.lists.load("books", ((iri(key), {"pages": n}) for key, n in counts.items()))

    assert (shown(books, sort="pages"), shown(books, sort="-pages")) == ("dbafce", "cafbde")
    assert shown(books, ranges={"pages": (9, 120)}) == "abf"
    assert shown(books, filters={"pages": 120.0}) == "af"
    assert shown(books, sort="-pages", jump=120) == "afbde"


def test_facets_count_all_that_match_and_follow_edits(works):
    page = works.page(size=1, facets=["creator", "date"], fresh=True)

    assert list(page.facets["creator"].items()) == [("Turner", 3), ("Blake", 1), ("Girtin", 1)]
    assert page.facets["date"] == {"1795": 2, "1800": 1, "1830": 1}
    assert works.page(facets="creator", search="1795").facets["creator"]["Turner"] == 1
    works.remove(iri("a"))
    assert works.page(facets={"creator": 1}, fresh=True).facets == {"creator": {"Turner": 2}}


def test_every_facet_value_is_a_filter_whatever_it_holds(repo):
    hostile = [
        'say "*" OR',
        "back\\slash\\",
        "{!lucene}x",
        "${q}",
        "a' OR 1=1 --",
        "é\0😀",
        "x" * 900,
    ]
    books = titled(repo, "books", hostile)

    counts = books.page(facets=["title"], fresh=True).facets["title"]

    assert len(counts) == len(hostile)
    assert [books.page(filters={"title": value}).total for value in counts] == [1] * len(hostile)


def test_a_jump_ignores_case_accents_and_articles(works):
    for sort, target, expected in (
        ("title", "e", "bcdae"),
        ("title", "M", "cdae"),
        ("title", "Mo", "dae"),
        ("title", "б", "e"),
        ("title", "я", ""),
        ("-title", "M", "dcb"),
        ("date", 1800, "eac"),
        ("-date", 1795, "bdc"),
    ):
        assert shown(works, sort=sort, jump=target) == expected, (sort, target)


def test_a_cursor_carries_its_sort_filters_and_ranges(works):
    view = {"sort": ["creator", "-date"], "filters": {"creator": "Turner"}}
    view["ranges"] = {"date": (1700, None)}
    first = works.page(size=1, fresh=True, **view)

    assert [letters(page.entries) for page in walk(works, first, "next_cursor")] == [*"bae"]
    assert letters(works.page(cursor=first.next_cursor, **view).entries) == "a"
    with pytest.raises(InvalidInputError, match="another sort, search or filter"):
        works.page(cursor=first.next_cursor, filters={"creator": "Blake"})


def test_what_cannot_be_browsed_by_is_refused_with_the_way_out(works):
    for view, message in (
        ({"sort": "title,-title"}, "different fields"),
        ({"sort": "title,colour"}, "Choose from order, title, creator, date"),
        ({"filters": {"colour": "red"}}, "declare it"),
        ({"filters": ["creator"]}, "as a dict"),
        ({"filters": {"date": "soon"}}, "such as '1850'"),
        ({"filters": {"creator": None}}, "must be text"),
        ({"ranges": {"date": 1850}}, "as a pair"),
        ({"ranges": {"date": (1850, 1800)}}, "swap"),
        ({"ranges": {"title": ("a", "b")}}, "by value"),
        ({"facets": ["colour"]}, "Cannot count by"),
        ({"facets": {"creator": 0}}, "from 1"),
        ({"jump": "M"}, "needs a sort"),
        ({"jump": "M", "sort": "date"}, "cannot be read"),
    ):
        with pytest.raises(InvalidInputError, match=message):
            works.page(**view)


def test_the_lists_that_hold_an_item(repo, works):
    repo.lists.create("twice").extend(iris("aa"))
    repo.lists.create("gone").append(iri("a"))
    repo.lists.create("other").append(iri("b"))
    del repo.lists["gone"]
    repo.wait_for_index()

    assert [each.name for each in repo.lists.holding(iri("a"))] == ["twice", "works"]
    assert repo._indexing.backend.holding(iri("a")) == {works.uri, repo.lists["twice"].uri}
    assert repo.lists.holding(iri("x")) == []
    assert len(paged(works)) == 5
