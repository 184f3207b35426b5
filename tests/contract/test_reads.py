"""A list reads like a Python list."""

import pytest

from orelist import NotFoundError
from tests.contract.helpers import chiefly_on, iri, iris, items, letters, numbered


def test_positions_count_from_either_end(abcde):
    assert letters(abcde[position] for position in range(-5, 5)) == "abcdeabcde"
    assert [abcde.index(entry) for entry in abcde] == [0, 1, 2, 3, 4]


@chiefly_on("memory", "disk", "oxigraph")
def test_slices_agree_with_a_python_list(abcde):
    model = list(abcde)
    bounds = (None, -9, -2, 0, 1, 4, 9)

    for start in bounds:
        for stop in bounds:
            for step in (None, 2, -1, -3):
                cut = slice(start, stop, step)
                assert list(abcde[cut]) == model[cut], cut


def test_an_empty_list_reads_as_empty(books):
    assert len(books) == 0
    assert list(books) == list(reversed(books)) == list(books[:]) == list(books[-20:]) == []
    assert iri("a") not in books
    for position in (0, -1):
        with pytest.raises(IndexError):
            books[position]


def test_membership_is_per_list(repo, abcde):
    other = repo.lists.create("other")
    foreign, twin = other.append(iri("x")), other.append(iri("a"))

    assert iri("a") in abcde
    assert abcde[3] in abcde
    assert all(stranger not in abcde for stranger in (iri("x"), foreign, twin))
    for stranger in (iri("x"), twin):
        with pytest.raises(NotFoundError):
            abcde.index(stranger)


def test_entries_are_found_by_proxy_and_can_be_keys(abcde):
    entries = list(abcde)

    assert [abcde.entry(entry.proxy) for entry in entries] == entries
    assert set(entries) == set(abcde.page(fresh=True).entries)
    assert len({entry.proxy for entry in entries}) == 5


@chiefly_on("memory", "disk", "oxigraph")
def test_iteration_is_whole_at_every_length(books):
    """Links are fetched many at a time, so a list may end anywhere in a batch."""
    expected = []
    for size in (1, 2, 7, 8, 9, 15, 16, 17, 20, 21, 31, 32, 33, 63, 64, 65, 100, 128, 129):
        more = numbered(size)[len(expected) :]
        books.extend(more)
        expected += more
        assert items(books) == expected
        assert items(reversed(books)) == expected[::-1]


def test_a_snapshot_ignores_later_edits(abcde):
    abcde.describe("Five")
    entries = list(abcde)

    with abcde.snapshot() as snapshot:
        abcde.remove(entries[0])
        abcde.extend(iris("xy"))
        abcde.retitle("Changed")

        assert (snapshot.uri, snapshot.title, snapshot.description) == (abcde.uri, "Books", "Five")
        assert (len(snapshot), list(snapshot)) == (5, entries)
