"""Within a transaction a list reads and edits as it does outside one."""

import json
from io import BytesIO

import pytest
import rdflib

from orelist import InvalidInputError, StaleRevisionError
from tests.contract.helpers import (
    assert_holds,
    assert_stored,
    chiefly_on,
    iri,
    iris,
    items,
    letters,
    numbered,
    only_on,
)
from tests.contract.long_writes import small_chunks
from tests.contract.probes import requests_to_store
from tests.contract.test_random_edits import POOL, Mirror
from tests.contract.transactions import leftovers

pytestmark = chiefly_on("memory", "disk", "oxigraph", "virtuoso")


def assert_reads_agree(mirror):
    books, entries = mirror.books, mirror.entries
    assert (len(books), list(books)) == (len(entries), entries)
    item = mirror.item()
    assert (item in books) == (item in items(entries))
    if entries:
        at = mirror.random.randrange(len(entries))
        assert books[at : at + 9] == entries[at : at + 9]
        assert books.index(entries[at]) == at
        assert books.index(entries[at].item) == items(entries).index(entries[at].item)


def run(repo, seed, steps, *, whole_edits):
    mirror = Mirror(repo, seed)
    plain = mirror.books
    plain.extend(POOL * 10)
    mirror.entries = list(plain)
    before = list(plain)

    with small_chunks(), repo.transaction() as tx:
        mirror.repo, mirror.books = tx, tx.lists["books"]
        for step in range(steps):
            mirror.step()
            if whole_edits and step == steps // 3:
                mirror.books.sort("title")
                mirror.entries = mirror.by_title(reverse=False)
            if whole_edits and step == 2 * steps // 3:
                del tx.lists["books"]
                tx.lists.create("books").extend(POOL * 5)
                mirror.entries = list(mirror.books)
            assert_reads_agree(mirror)
        assert list(repo.transaction(tx.id).lists["books"]) == mirror.entries
        assert list(plain) == before
        revision = mirror.books.revision

    assert plain.revision == revision
    assert_stored(repo, plain, mirror.entries)
    assert_holds(plain, items(mirror.entries))
    assert leftovers(repo) == []


def test_random_edits_agree_with_a_python_list(repo):
    run(repo, seed=0, steps=12, whole_edits=True)


@only_on("memory")
@pytest.mark.parametrize(("seed", "whole_edits"), [(1, False), (2, False), (3, True), (4, True)])
def test_longer_runs_agree(repo, seed, whole_edits):
    run(repo, seed, steps=60, whole_edits=whole_edits)


@only_on("memory")
def test_positions_in_a_long_list_come_from_the_index(repo, books):
    books.extend(numbered(3000))
    expected = numbered(3000)

    with repo.transaction() as tx:
        staged = tx.lists["books"]
        with requests_to_store(repo, ["stream"]) as whole_reads:
            for position, item in zip((1500, 1500, 1501, 700), iris("abcd"), strict=True):
                staged.insert(position, item)
                expected.insert(position, item)
            assert staged.pop(1499).item == expected.pop(1499)
            assert [staged[at].item for at in range(1497, 1506)] == expected[1497:1506]
            assert items(staged[690:2100]) == expected[690:2100]
            assert staged.index(iri("c")) == expected.index(iri("c"))
        assert len(whole_reads) <= 1  # The first build of the index.

    assert items(books) == expected


@only_on("memory")
def test_revisions_guard_edits_within_a_transaction(repo, abcde):
    with repo.transaction() as tx:
        books = tx.lists["books"]
        books.remove(iri("a"), if_revision=abcde.revision)
        revision = books.revision
        books.remove(iri("b"), if_revision=revision)
        with pytest.raises(StaleRevisionError):
            books.remove(iri("c"), if_revision=revision)

    assert letters(abcde) == "cde"


@only_on("memory")
def test_sort_export_and_summaries_use_the_transactions_values(repo, abcde):
    def by(name):
        graph, agent = rdflib.Graph(), rdflib.BNode()
        graph.add((rdflib.URIRef(iri(name[0])), rdflib.DCTERMS.creator, agent))
        graph.add((agent, rdflib.FOAF.name, rdflib.Literal(name[1:])))
        return iri(name[0]), graph

    with repo.transaction() as tx:
        tx.resources.put_many(map(by, ["aZola", "dAusten", "cMann"]))
        books = tx.lists["books"]
        books.retitle("By author")
        books.sort("creator")
        books.remove(iri("e"))
        books.export(out := BytesIO(), format="json")

        assert letters(books) == "dcab"
        assert "Austen" in json.dumps(json.loads(out.getvalue()))
        assert [(each.title, each.size) for each in tx.lists.summaries()] == [("By author", 4)]
        assert [len(tx.lists.holding(iri(name))) for name in "ae"] == [1, 0]
        assert len(repo.lists.holding(iri("e"))) == 1


@only_on("memory")
def test_what_needs_the_committed_list_says_so(repo, abcde):
    with repo.transaction() as tx:
        books = tx.lists["books"]
        assert books.page().total == 5
        books.append(iri("f"))
        for use in (books.page, books.check):
            with pytest.raises(InvalidInputError, match="Commit it first"):
                use()
        with pytest.raises(InvalidInputError, match="cannot be part of a transaction"):
            books.repair()
