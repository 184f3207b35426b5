"""What the family tree costs in Solr, and that workers keep it whatever comes late."""

import json

import pysolr
import pytest
from rdflib import URIRef

import orelist
from orelist.core.model import silent
from tests.contract.helpers import iri, numbered, only_on
from tests.contract.test_family import A, B, C, D, fedora, islandora, put_in
from tests.support import wait_until


def written(relay):
    """The ids of the family's documents that were sent since the last call."""
    bodies = [json.loads(request.body) for request in relay.requests if request.writes]
    relay.requests.clear()
    ids = [doc["id"] for body in bodies if isinstance(body, list) for doc in body]
    return [name for name in ids if name.endswith("!node") or "!container:" in name]


def test_a_query_is_one_request_and_a_move_writes_no_leaf(make_folder, solr, relayed):
    relay, folder = relayed(make_folder("oxigraph"), solr)
    with orelist.open(folder) as repo:
        islandora(repo)
        books = repo.lists.create("books")
        books.extend(numbered(300))
        parts = {"dcterms:hasPart": [URIRef(iri(f"part{n}")) for n in range(300)]}
        repo.resources.put(A, parts)
        put_in(repo, books.uri, B, C)
        put_in(repo, B, C)
        repo.wait_for_index()

        for change, documents in (
            (lambda: books.append(D), 1),
            (lambda: books.move(D, to=0), 0),
            (lambda: repo.resources.update(D, {"dc:title": "Renamed"}), 0),
            (lambda: put_in(repo, books.uri, fedora("islandora:133")), 2),
            (lambda: repo.resources.put(A, parts | {"dcterms:isPartOf": URIRef(B)}), 2),
        ):
            relay.requests.clear()
            change()
            repo.wait_for_index()
            assert len(written(relay)) == documents

        assert len(repo.family.ancestors(D)) == 8
        assert repo.family.contains("islandora:root", D)
        assert len(repo.family.ancestors_many(numbered(200))) == 200
        assert len(relay.requests) == 3


def test_workers_keep_the_tree_which_needs_only_solr(make_folder, worker, oxigraph_server, relayed):
    folder = make_folder("oxigraph", broker=True)
    worker(folder)
    relay, folder = relayed(folder, oxigraph_server)
    with orelist.open(folder) as repo:
        repo.lists.create("books").extend(numbered(2100))
        put_in(repo, "urn:orelist:list:books", A)

        wait_until(lambda: repo.family.descendants(A).total == 2101)

        relay.answer = lambda request: None
        assert repo.family.ancestors(iri(7)) == ["urn:orelist:list:books", A]
        assert repo.family.ancestors(A) == []


@only_on("memory", "oxigraph")
@pytest.mark.parametrize("pause_at", range(2))
def test_an_indexer_that_wakes_late_spoils_nothing(repo, monkeypatch, pause_at):
    """It is overtaken before each write in turn: the node, and its parent's container."""
    put_in(repo, B, C)
    repo.wait_for_index()
    put_in(repo, A, B)
    index, writes = repo._indexing.backend.family, iter(range(100))
    write = index.write

    def overtaken(nodes, containers):
        if next(writes) == pause_at:
            put_in(repo, B, D)
            put_in(repo, A, B, iri("e"))
            repo.wait_for_index()
        write(nodes, containers)

    monkeypatch.setattr(index, "write", overtaken)
    repo._indexing.indexer.family.catch_up(None, bulk=True, progress=silent)

    assert repo.family.ancestors(A, fresh=True) == [B, iri("e"), D]


def test_destroying_a_repository_removes_its_tree(make_folder):
    with orelist.open(make_folder("oxigraph")) as repo:
        islandora(repo)
        repo.wait_for_index()
        repo.destroy()

    assert pysolr.Solr(repo.config.solr.url).search("*:*").hits == 0
