"""Indexing runs that overlap, arrive late or rebuild a list leave the index right."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import orelist
from tests.contract.helpers import assert_holds, iri, iris, items, numbered, only_on, titles
from tests.services.solr_view import client, documents_sent, in_solr


def retitle(title):
    return lambda repo, books: repo.resources.put(iri("b"), {"dc:title": title})


# Version 1, whose run is held up; version 2; and the titles that the index must end with.
RACES = {
    "two titles": (retitle("Old"), retitle("New"), ["A", "New", "C"]),
    "two moves": (
        lambda repo, books: books.move(iri("c"), before=iri("a")),
        lambda repo, books: books.move(iri("c"), after=iri("a")),
        ["A", "C", "B"],
    ),
    "an append and its removal": (
        lambda repo, books: books.append(iri("x")),
        lambda repo, books: books.remove(iri("x")),
        ["A", "B", "C"],
    ),
    "a title and a removal": (retitle("Old"), lambda _, books: books.remove(iri("b")), ["A", "C"]),
    "a move and a title": (
        lambda repo, books: books.move(iri("b"), before=iri("a")),
        retitle("New"),
        ["New", "A", "C"],
    ),
    "a rebuild and a removal": (
        None,
        lambda repo, books: books.remove(iri("b")),
        ["A", "C"],
    ),
    "an append and a new list of the same name": (
        lambda repo, books: books.append(iri("x")),
        lambda repo, _: (repo.lists.delete("books"), repo.lists.create("books").append(iri("c"))),
        ["C"],
    ),
}


@pytest.mark.parametrize("race", RACES)
@only_on("oxigraph")
def test_a_run_for_version_1_that_ends_after_version_2_changes_nothing(repo, solr, relayed, race):
    first, second, expected = RACES[race]
    books = repo.lists.load("books", ((iri(key), {"dc:title": key.upper()}) for key in "abc"))
    repo.wait_for_index()
    relay, folder = relayed(repo.config.folder, solr)
    held, released = threading.Event(), threading.Event()

    def answer(request):
        if any("proxy" in document for document in documents_sent([request])):
            held.set()
            released.wait(60)
        return relay.forward(request)

    relay.answer = answer
    with orelist.open(folder) as slow, ThreadPoolExecutor(1) as pool:
        if first:
            first(repo, books)
        run = pool.submit(slow.wait_for_index if first else slow.reindex)
        try:
            assert held.wait(30)
            second(repo, books)
            repo.wait_for_index()
            assert in_solr(repo, books, "title") == expected
        finally:
            released.set()
        run.result()

    assert in_solr(repo, books, "title") == expected
    assert titles(books) == expected
    assert_holds(books, items(books))


@only_on("disk", "oxigraph")
def test_browsing_and_editing_go_on_during_a_reindex(repo):
    expected = numbered(1200)
    books = repo.lists.create("books")
    books.extend(expected)
    repo.wait_for_index()
    looks = []

    def edit_and_look():
        books.move(expected[-1], before=expected[0])
        books.remove(expected.pop(600))
        expected.insert(0, expected.pop())
        for number in (1, 30, 59):
            page = books.page(number, fresh=True)
            assert items(page.entries) == expected[(number - 1) * 20 :][:20]
            assert page.total == len(expected)

    with ThreadPoolExecutor(1) as pool:

        def meanwhile(stage, done, total):
            if len(looks) < 4:
                looks.append(pool.submit(edit_and_look).result(60))

        repo.reindex("books", progress=meanwhile)

    assert looks
    assert_holds(books, expected)


@only_on("oxigraph")
def test_reindex_mends_documents_that_were_changed_by_hand(repo):
    books = repo.lists.create("books")
    books.extend(iris("abc"))
    repo.wait_for_index()
    solr, (first, *_) = client(repo), in_solr(repo, books, "id")
    solr.delete(id=first)
    solr.add([{"id": f"{first}x", "list": books.uri, "item": iri("x"), "order": "z"}])
    solr.commit(softCommit=True)
    assert in_solr(repo, books) == iris("bcx")

    repo.reindex()

    assert in_solr(repo, books) == iris("abc")
    assert_holds(books, iris("abc"))


@only_on("oxigraph")
def test_a_page_added_to_a_book_in_a_large_collection_writes_a_few_documents(repo, solr, relayed):
    book = repo.lists.create("book", title="Book")
    book.extend(iris("abc"))
    collection = repo.lists.create("collection")
    collection.extend([*numbered(2500), book.uri, *iris(range(2501, 5000))])
    repo.wait_for_index()
    relay, folder = relayed(repo.config.folder, solr)

    with orelist.open(folder) as watched:
        for edit in (
            lambda: watched.lists["book"].append(iri("d")),
            lambda: watched.lists["book"].retitle("Atlas"),
            lambda: watched.lists["collection"].move(iri(4999), to=0),
        ):
            relay.requests.clear()
            edit()
            watched.wait_for_index()
            assert 1 <= len(documents_sent(relay.requests)) <= 8

    assert in_solr(repo, book) == iris("abcd")
    assert in_solr(repo, collection, "title")[2501] == "Atlas"
    assert in_solr(repo, collection)[:2] == iris([4999, 0])
