"""Sorted and filtered pages, over many small blocks, equal what plain Python makes of the data."""

import random
from collections import Counter

import pytest

from orelist.core.lists import keys
from orelist.indexer import directory
from tests.contract.helpers import iri, iris, letters

FIELDS = {"creator": "dc:creator", "date": "dc:date", "title": "dc:title"}
SORTS = ["creator,date", "-creator,title", "date,-creator", "creator,-date,title", "-title"]


@pytest.fixture
def works(rig):
    """Few values and one dominant creator, so that runs of ties span several blocks."""
    rng = random.Random(7)
    described = {
        iri(n): {
            "creator": rng.choice(["turner"] * 6 + ["blake", "constable", "moore", None]),
            "date": rng.choice([1800] * 4 + [1810, 1820, 1830, None]),
            "title": rng.choice([*"bcdefghijklm", None]),
        }
        for n in range(140)
    }
    rig.repo.resources.put_many(
        (item, {FIELDS[field]: value for field, value in values.items()})
        for item, values in described.items()
    )
    rig.books.extend(rng.choices(list(described), k=170))
    rig.index()
    return [(entry, described[entry.item]) for entry in rig.books]


def in_order(works, sort):
    for name in reversed(sort.split(",")):
        field = name.removeprefix("-")
        present = [work for work in works if work[1][field] is not None]
        present.sort(key=lambda work, field=field: work[1][field], reverse=name != field)
        works = present + [work for work in works if work[1][field] is None]
    return [entry for entry, _ in works]


def by_cursor(rig, page, direction):
    pages = [page]
    while cursor := getattr(pages[-1], direction):
        pages.append(rig.page(cursor=cursor))
        assert len(pages) <= page.pages + 1
    return pages


def test_several_sort_keys_page_alike_by_number_cursor_and_entry(rig, works):
    for sort in SORTS:
        expected = in_order(works, sort)
        pages = [rig.page(number, size=13, sort=sort) for number in range(1, 15)]

        assert [entry for page in pages for entry in page.entries] == expected, sort
        assert by_cursor(rig, pages[0], "next_cursor") == pages, sort
        assert by_cursor(rig, pages[-1], "prev_cursor") == pages[::-1], sort
        assert rig.page(size=13, sort=sort, containing=expected[100]) == pages[7], sort
    assert rig.doubts == []


def test_a_long_run_of_ties_is_split_into_blocks(rig, works):
    view = rig.view(sort="creator,date")

    counts = rig.backend.survey(view).counts

    assert sum(counts) == len(works)
    assert max(counts) < 6 * directory.BLOCK < sum(v["creator"] == "turner" for _, v in works)


def test_filters_ranges_and_counts_agree_with_the_data(rig, works):
    wanted = {"filters": {"creator": ["turner", "blake"]}, "ranges": {"date": (1800, 1820)}}
    kept = [
        (entry, values)
        for entry, values in works
        if values["creator"] in ("turner", "blake") and values["date"] in (1800, 1810, 1820)
    ]

    for sort in ("title", "-date,title"):
        assert rig.paged(sort=sort, **wanted) == in_order(kept, sort)
    assert rig.paged(**wanted) == [entry for entry, _ in kept]
    counted = Counter(values["title"] for _, values in kept if values["title"])
    commonest = sorted(counted.items(), key=lambda pair: (-pair[1], pair[0]))[:7]
    assert list(rig.page(facets={"title": 7}, **wanted).facets["title"].items()) == commonest


def test_a_jump_lands_on_the_first_entry_at_or_beyond_its_value(rig, works):
    values = dict(works)
    for sort, target, reached in (
        ("creator,date", "C", lambda v: v["creator"] == "constable"),
        ("creator,date", "n", lambda v: v["creator"] == "turner"),
        ("-creator,title", "m", lambda v: v["creator"] == "moore"),
        ("date,title", 1805, lambda v: v["date"] == 1810),
        ("-date", 1820, lambda v: v["date"] == 1820),
        ("title", "z", lambda v: v["title"] is None),
    ):
        expected = in_order(works, sort)
        start = next(n for n, entry in enumerate(expected) if reached(values[entry]))

        page = rig.page(size=5, sort=sort, jump=target)

        assert (page.entries, page.entries[0].position) == (expected[start : start + 5], start)
        assert rig.page(cursor=page.prev_cursor).entries == expected[start - 5 : start]


@pytest.mark.parametrize("sort", ["order", "-order", "title"])
def test_a_cursor_keeps_its_place_when_its_neighbours_are_relabelled(rig, monkeypatch, sort):
    spread = keys.spread
    # Keys run out after a few inserts at one spot, and not after hundreds.
    monkeypatch.setattr(
        keys,
        "spread",
        lambda low, high, count: (
            None if count < 6 and len(low or "") > 8 < len(high or "") else spread(low, high, count)
        ),
    )
    rig.books.extend(iris("abcdefgh"))
    for name in "xyz":
        rig.books.insert_before(iri("d"), iri(name))
    rig.index()
    order = letters(rig.paged(sort=sort))
    cursors = {size: rig.page(size=size, sort=sort).next_cursor for size in range(1, len(order))}

    for number in range(6):
        rig.books.insert_after(iri("xy"[number % 2]), iri(number))
    rig.index()

    assert rig.state.relabels
    for size, cursor in cursors.items():
        rest = letters(rig.page(cursor=cursor, size=100).entries)
        assert "".join(filter(str.isalpha, rest)) == order[size:]
