"""Resources: the descriptions of the things that lists hold."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from rdflib import DC, BNode, Graph, Literal, Namespace, URIRef
from rdflib.compare import isomorphic

from orelist import InvalidInputError, NotFoundError
from tests.contract.helpers import ORE, assert_holds, iri, iris, numbered, stored, titles

EX = Namespace("http://example.org/terms/")
EMMA = iri("emma")


def with_author(subject, name):
    """A description whose author, and the author's home, are blank nodes."""
    graph, author, home = Graph(), BNode("author"), BNode("home")
    graph.add((URIRef(subject), DC.creator, author))
    graph.add((author, EX.name, Literal(name)))
    graph.add((author, EX.home, home))
    graph.add((home, EX.name, Literal("Chawton")))
    return graph


def test_python_values_come_back_as_they_went_in(repo):
    values = {
        "dc:title": "Emma",
        "pages": 474,
        "price": Decimal("1.5"),
        "weight": 0.25,
        "in print": True,
        "dcterms:issued": date(1815, 12, 23),
        "dcterms:modified": datetime(2020, 1, 2, 3, 4, 5, tzinfo=UTC),
        "rdfs:seeAlso": URIRef(iri("persuasion")),
        str(EX.note): iri("only-text"),
    }

    repo.resources.put(EMMA, values)

    emma = repo.resources[EMMA]
    assert emma.uri == EMMA
    for name, value in values.items():
        assert [(type(found), found) for found in emma[name]] == [(type(value), value)]
    assert (URIRef(EMMA), URIRef("urn:orelist:property:in%20print"), Literal(True)) in emma.graph


def test_terms_and_repeated_values_are_kept(repo):
    names = [Literal("Emma", lang="en"), Literal("Эмма", lang="ru"), Literal("e", datatype=EX.code)]

    repo.resources.put(URIRef(EMMA), {DC.title: names, "dc:subject": ["love", "class"]})

    emma = repo.resources[URIRef(EMMA)]
    assert set(emma.graph.objects(URIRef(EMMA), DC.title)) == set(names)
    assert sorted(emma["dc:subject"]) == ["class", "love"]


def test_put_replaces_everything_and_update_only_what_it_names(repo):
    repo.resources.put(EMMA, {"dc:title": "Old", "dc:rights": "None"})
    repo.resources.put(EMMA, {"dc:title": "Ema", "dc:date": "1815", "dc:type": "x", "shelf": 4})

    repo.resources.update(EMMA, {"dc:title": "Emma", "dc:type": None, "shelf": []})

    assert set(repo.resources[EMMA].graph.predicate_objects()) == {
        (DC.title, Literal("Emma")),
        (DC.date, Literal("1815")),
    }


def test_an_unknown_resource_is_a_key_error(repo):
    assert EMMA not in repo.resources
    assert repo.resources.get(EMMA) is None
    with pytest.raises(NotFoundError, match=EMMA) as caught:
        repo.resources[EMMA]
    assert isinstance(caught.value, KeyError)


def test_deleting_a_resource_leaves_its_entries(repo, books):
    repo.resources.put(EMMA, {"dc:title": "Emma"})
    books.append(EMMA)
    assert titles(books) == ["Emma"]

    del repo.resources[EMMA]

    assert EMMA not in repo.resources
    assert titles(books) != ["Emma"]
    assert_holds(books, [EMMA], deleted=1)


def test_blank_nodes_come_back_with_their_resource(repo):
    repo.resources.put(EMMA, with_author(EMMA, "Austen"))

    assert isomorphic(repo.resources[EMMA].graph, with_author(EMMA, "Austen"))


def test_blank_nodes_belong_to_one_resource_and_go_with_it(repo):
    other = iri("evelina")
    repo.resources.put(other, with_author(other, "Burney"))
    only_other = stored(repo)

    for drop in (
        lambda: repo.resources.delete(EMMA),
        lambda: repo.resources.put(EMMA, {}),
        lambda: repo.resources.update(EMMA, {"dc:creator": None}),
    ):
        repo.resources.put(EMMA, with_author(EMMA, "Austen"))
        drop()
        assert stored(repo) == only_other


def test_update_keeps_the_blank_nodes_of_other_properties(repo):
    repo.resources.put(EMMA, with_author(EMMA, "Austen"))

    repo.resources.update(EMMA, {"dc:title": "Emma"})

    expected = with_author(EMMA, "Austen").add((URIRef(EMMA), DC.title, Literal("Emma")))
    assert isomorphic(repo.resources[EMMA].graph, expected)


def test_a_graph_that_was_read_can_be_put_back(repo):
    repo.resources.put(EMMA, with_author(EMMA, "Austen"))
    graph = repo.resources[EMMA].graph

    repo.resources.put(EMMA, graph)

    assert isomorphic(repo.resources[EMMA].graph, graph)
    assert len(stored(repo)) == 4


def test_many_resources_are_written_and_read_together(repo):
    repo.resources.put(iri(0), {"dc:title": "Old", "dc:rights": "None"})

    repo.resources.put_many((item, {"dc:title": f"On {item}"}) for item in numbered(30))

    assert set(repo.resources.graph_of([*numbered(20), iri("unknown")])) == {
        (URIRef(item), DC.title, Literal(f"On {item}")) for item in numbered(20)
    }


def test_writing_a_list_as_a_resource_leaves_its_structure(repo, abcde):
    repo.resources.put(abcde.uri, {"dc:title": "Novels", "dc:creator": "Austen"})
    assert abcde.title == "Novels"
    assert repo.resources[abcde.uri]["dc:creator"] == ["Austen"]
    assert_holds(abcde, iris("abcde"))

    repo.resources.put(abcde.uri, repo.resources[abcde.uri].graph)
    assert_holds(abcde, iris("abcde"))

    repo.resources.delete(abcde.uri)
    assert_holds(abcde, iris("abcde"))


def test_a_resource_write_cannot_forge_or_break_links(repo, abcde):
    first, last = abcde[0], abcde[-1]
    before = stored(repo)

    for subject, properties in (
        (abcde.uri, {"iana:first": URIRef(last.proxy)}),
        (abcde.uri, {ORE.aggregates: URIRef(iri("x"))}),
        (first.proxy, {"iana:next": URIRef(last.proxy)}),
        (first.proxy, {"ore:proxyFor": None}),
        (iri("x"), {"ore:proxyIn": URIRef(abcde.uri)}),
    ):
        with pytest.raises(InvalidInputError):
            repo.resources.update(subject, properties)
    assert stored(repo) == before

    repo.resources.put(first.proxy, {"dc:description": "A note on this entry"})
    assert_holds(abcde, iris("abcde"))


def test_a_list_can_be_an_item(repo, abcde):
    shelf = repo.lists.create("shelf", title="Shelf")
    shelf.append(abcde.uri)
    assert titles(shelf) == ["Books"]

    del repo.lists["books"]

    assert "Books" not in titles(shelf)
    assert_holds(shelf, [abcde.uri], deleted=1)
