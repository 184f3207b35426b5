"""`sort` writes a sorted order into the triples."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import pytest

from orelist import ConflictError, InvalidInputError, StaleRevisionError
from orelist.core.lists import reorder
from tests.contract.helpers import (
    LONG,
    assert_holds,
    assert_stored,
    iri,
    items,
    letters,
    only_on,
    paged,
    stored,
)
from tests.contract.long_writes import small_chunks
from tests.contract.probes import WRITES, intercepting


def shuffled(repo, count):
    rng = random.Random(count)
    records = [
        (iri(n), {"dc:title": f"Box {n}", "dc:date": rng.choice([1800, 1900, None])})
        for n in range(count)
    ]
    return repo.lists.load("books", rng.sample(records, count) + records[:2])


@pytest.mark.parametrize("staged", [False, True])
def test_the_list_takes_the_order_of_its_sorted_pages(repo, staged):
    books = shuffled(repo, 23)

    for by, reverse, sort in (("date,-title", False, "date,-title"), ("date", True, "-date")):
        expected, revision = paged(books, sort=sort), books.revision
        with small_chunks() if staged else nullcontext():
            books.sort(by, reverse=reverse)

        assert (list(books), books.revision) == (expected, revision + 1)
        assert_stored(repo, books, expected)
        assert_holds(books, items(expected))


@only_on("disk", "oxigraph")
def test_a_long_list_is_sorted_and_reversed(repo):
    books = shuffled(repo, 2 * LONG)
    expected = paged(books, sort="title")

    books.sort()
    assert_holds(books, items(expected))
    books.sort("order", reverse=True)
    books.append(iri("last"))

    assert books[:-1] == expected[::-1]
    assert books.check() == []


@only_on("memory")
def test_sorting_moves_only_the_entries_that_are_out_of_place(repo):
    books = shuffled(repo, 60)
    books.sort()
    entries, before = list(books), stored(repo)
    books.move(entries[40], to=10)

    books.sort()

    assert stored(repo) == before
    (change,) = repo._indexing._feed.changes(books.uri, books.revision, 1)
    assert [move.proxy for move in change.listed] == [entries[40].proxy]


@only_on("memory")
def test_sort_takes_the_guards_of_every_edit(repo):
    books = shuffled(repo, 12)
    revision = books.revision

    with pytest.raises(StaleRevisionError):
        books.sort(if_revision=revision - 1)
    with pytest.raises(InvalidInputError, match="colour"):
        books.sort("colour")
    with small_chunks():
        books.sort(if_revision=revision, edit_id="once")
        books.sort("-order")
        books.sort(if_revision=revision, edit_id="once")

    assert (books.revision, books[0].item) == (revision + 2, iri(11))
    repo.lists.create("empty").sort()


@pytest.mark.parametrize("edits", [1, 3])
@only_on("memory")
def test_an_edit_made_while_the_order_is_worked_out_is_not_lost(repo, monkeypatch, edits):
    books = repo.lists.load("books", ((iri(key), {"dc:title": key}) for key in "cb"))
    repo.resources.put(iri("a"), {"dc:title": "a"})
    write, waiting = reorder._write, [iri("a")] * edits

    def overtaken(*arguments):
        if waiting:
            books.append(waiting.pop())
        write(*arguments)

    monkeypatch.setattr(reorder, "_write", overtaken)
    if edits == 1:
        books.sort()
    else:
        with pytest.raises(ConflictError, match="no one else"):
            books.sort()

    assert letters(books) == ("abc" if edits == 1 else "cbaaa")


@only_on("disk", "oxigraph")
def test_no_reader_sees_a_half_sorted_list(repo):
    books = shuffled(repo, 40)
    old, new = list(books), paged(books, sort="title")
    readers = [
        lambda: list(books),
        lambda: books[:],
        lambda: books[:12],
        lambda: list(books.window(12)),
    ]
    reads, first = [], threading.Lock()

    def read_meanwhile(call, sparql):
        call()
        if "/relation/prev" in sparql and first.acquire(blocking=False):
            reads.extend(pool.submit(reader) for reader in readers)

    with ThreadPoolExecutor(len(readers)) as pool:
        with small_chunks(), intercepting(repo._db.store, WRITES, read_meanwhile):
            books.sort()
        seen = [read.result(60) for read in reads]

    assert len(seen) == len(readers)
    assert [each for each in seen if each not in (old[: len(each)], new[: len(each)])] == []
