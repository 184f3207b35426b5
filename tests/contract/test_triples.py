"""Triples one by one, and read-only SPARQL."""

from datetime import UTC, datetime
from decimal import Decimal
from itertools import product

import pytest
from click.testing import CliRunner
from rdflib import DC, RDF, BNode, Graph, Literal, URIRef
from rdflib.compare import isomorphic

import orelist
from orelist import InvalidInputError
from orelist.cli import main
from tests.contract.helpers import (
    IANA,
    MANY,
    ORE,
    assert_holds,
    iri,
    iris,
    only_on,
    stored,
    titles,
)
from tests.contract.probes import requests_to_store
from tests.contract.test_hostile_text import TEXTS
from tests.contract.test_resources import EX, with_author

in_memory = only_on("memory")

A, B, C = map(URIRef, iris("abc"))
NOON = datetime(2020, 1, 1, 12, tzinfo=UTC)
FACTS = {
    (A, DC.title, Literal("Emma")),
    (A, DC.title, Literal("Emma", lang="en")),
    (A, DC.relation, B),
    (B, DC.title, Literal("Emma")),
    (B, URIRef("x-local:pages"), Literal(474)),
}


def graph_of(triples):
    graph = Graph()
    graph += triples
    return graph


def assert_matches(triples, expected, examples):
    """Every pattern that can be made of the examples gives what it would of `expected`."""
    for pattern in {p for each in examples for p in product(*((None, term) for term in each))}:
        fitting = sorted(graph_of(expected).triples(pattern))
        assert sorted(triples.match(*pattern)) == fitting, pattern
        assert triples.count(*pattern) == len(fitting), pattern


def test_every_pattern_is_matched_and_counted(repo):
    repo.triples.add(FACTS)
    repo.triples.add([(str(A), "dc:title", "Emma")])

    assert_matches(repo.triples, FACTS, [(A, DC.title, Literal("Emma"))])


def test_values_are_removed_however_the_store_spells_them(repo):
    triples = [(A, "v", value) for value in (1.0, 1e22, Decimal("1.50"), Decimal(2), NOON, *TEXTS)]
    repo.triples.add([*triples, (A, "v", 1), (A, "v", NOON.replace(tzinfo=None))])
    assert [repo.triples.count(*triple) for triple in triples] == [1] * len(triples)

    repo.triples.remove([*triples, (C, "v", "never there")])
    assert repo.resources[A]["v"] == [1, NOON.replace(tzinfo=None)]

    repo.triples.add(triples)
    repo.triples.remove(repo.triples.match(A))
    assert stored(repo) == set()


@only_on("memory", "oxigraph")
def test_writes_reach_the_index(repo, books):
    books.extend([A, B])
    repo.triples.add([(A, "dc:title", "Emma"), (B, "dc:title", "Kim")])
    assert titles(books) == ["Emma", "Kim"]

    repo.triples.remove([(B, "dc:title", "Kim")])
    assert titles(books, search="kim") == []


@in_memory
def test_list_structure_can_be_read_but_not_written(repo, abcde):
    first, before = abcde[0].proxy, stored(repo)
    assert repo.triples.count(None, "ore:proxyIn", URIRef(abcde.uri)) == 5

    for write, triple in product(
        (repo.triples.add, repo.triples.remove),
        (
            (first, IANA.next, URIRef(abcde[1].proxy)),
            (abcde.uri, "ore:aggregates", A),
            (first, RDF.type, ORE.Proxy),
            (abcde.uri, RDF.type, ORE.Aggregation),
        ),
    ):
        with pytest.raises(InvalidInputError, match="structure"):
            write([(abcde.uri, "dc:title", "Books"), (A, "dc:title", "A"), triple])
    assert stored(repo) == before

    repo.triples.add([(first, "dc:description", "A note")])
    repo.triples.remove([(abcde.uri, "dc:title", "Books")])
    assert abcde.title is None
    assert_holds(abcde, iris("abcde"))


@in_memory
def test_a_long_write_is_batched_and_all_or_nothing(repo):
    triples = [(item, "n", n) for n, item in enumerate(MANY)]
    for bad, message in (
        ("abc", "not a triple"),
        ((A, "n"), "not a triple"),
        ((A, "n", None), r"match\(\)"),
        (("a", "n", 1), "not a valid IRI"),
        ((A, "n", [1]), "one value"),
        ((BNode(), "n", 1), "No resource refers"),
    ):
        with pytest.raises(InvalidInputError, match=message):
            repo.triples.add([*triples, bad])
    assert repo.triples.count() == 0

    with requests_to_store(repo) as requests:
        repo.triples.add(iter(triples))
        assert repo.triples.count() == len(MANY)
        repo.triples.remove(repo.triples.match(predicate="n"))
    assert len(requests) < 100
    assert repo.triples.count() == 0


@only_on("memory", "oxigraph")
def test_blank_nodes_belong_to_the_resource_that_leads_to_them(repo):
    repo.triples.add(with_author(A, "Austen"))
    assert isomorphic(repo.resources[A].graph, with_author(A, "Austen"))
    ((author, _, home),) = repo.triples.match(predicate=EX.home)

    repo.triples.add([(home, "county", "Hampshire")])
    repo.triples.remove([(author, EX.name, "Austen")])

    assert (repo.triples.count(author), repo.triples.count(home)) == (1, 2)
    assert set(repo.triples.match()) == set(repo.resources[A].graph)
    with pytest.raises(InvalidInputError, match="only one resource"):
        repo.triples.add([(B, DC.creator, author)])
    repo.triples.remove([(A, DC.creator, author)])
    assert stored(repo) == set()


@in_memory
def test_a_blank_node_without_triples_can_be_given_some(repo):
    repo.triples.add([(A, DC.creator, BNode())])
    ((_, _, author),) = repo.triples.match(A)

    repo.triples.add([(author, EX.name, "Austen")])

    assert (author, EX.name, Literal("Austen")) in repo.resources[A].graph


@in_memory
def test_a_transaction_matches_and_counts_its_own_writes(repo, books):
    books.append(A)
    repo.triples.add([*FACTS, *with_author(C, "Austen"), (B, "v", 1.0), (B, "w", 1.0)])
    before, scope = set(repo.triples.match()), repo.transaction()
    drafted = scope.triples
    added = [(A, DC.title, Literal("New")), (URIRef(books.uri), DC.creator, Literal("Me"))]

    drafted.add([*added, (B, "w", 1.0), *with_author(iri("d"), "Burney")])
    drafted.remove([(A, DC.title, "Emma"), (B, "v", 1.0), *drafted.match(C)])
    ((author, _, _),) = drafted.match(None, EX.name, "Burney")
    drafted.add([(author, "born", 1752)])

    assert set(repo.triples.match()) == before
    assert not drafted.ask("ASK { ?s dc:title 'New' }")
    assert drafted.count(B, "w", 1.0) == 1
    drafted.remove([(B, "w", 1.0)])
    seen = set(drafted.match())
    assert_matches(drafted, seen, [added[0], (URIRef(books.uri), ORE.aggregates, A)])
    assert (drafted.count(None, EX.name), drafted.count(None, EX.name, "Austen")) == (2, 0)
    scope.commit()
    assert set(repo.triples.match()) == seen


def test_select_ask_and_construct(repo):
    triples = repo.triples
    assert list(triples.select("SELECT (COUNT(*) AS ?n) { ?s ?p ?o }")) == [{"n": 0}]
    triples.add([*FACTS, (C, "page count", 10), *((C, "text", text) for text in TEXTS)])

    rows = triples.select(
        f"""# SERVICE in a comment
        BASE <{iri("")}> PREFIX from: <x-local:>
        select DISTINCT ?from (EXISTS {{ ?from dc:relation <b> }} AS ?related) $pages
        where {{ ?from dc:title "Emma", ?t OPTIONAL {{ ?from from:pages ?pages }}
          FILTER(?t != '''FROM
          "graph"''' || 1.5e0<2 && "1"^^xsd:integer -1 = 0) }} ORDER BY ?from LIMIT 5"""
    )
    assert list(rows) == [
        {"from": A, "related": True, "pages": None},
        {"from": B, "related": False, "pages": 474},
    ]
    assert list(triples.select("SELECT * { ?s dc:title 'Emma'@en. }")) == [{"s": A}]
    assert triples.ask("ASK { [] :page%20count 10 }")
    assert triples.ask(f"ASK {{ VALUES ?n {{ {' '.join(map(str, range(1500)))} }} ?s ?p ?n }}")
    assert not triples.ask("ASK WHERE { ?s :text ?t }", {"t": "absent"})
    assert all(triples.ask("ASK { $s :text ?t }", {"s": C, "t": text}) for text in TEXTS)

    assert set(triples.construct("CONSTRUCT WHERE { ?s dc:relation ?o }")) == {(A, DC.relation, B)}
    built = triples.construct(
        """CONSTRUCT { ?s dc:format [ rdf:value ?n ; rdfs:label ?unbound ] }
        { ?s ?p ?n FILTER(isNumeric(?n)) } ORDER BY DESC(?n) LIMIT 1"""
    )
    node = BNode()
    expected = [(B, DC["format"], node), (node, RDF.value, Literal(474))]
    assert isomorphic(graph_of(built), graph_of(expected))
    assert list(triples.construct(f"CONSTRUCT {{ <{A}> a <{B}> }} {{}}")) == [(A, RDF.type, B)]


def test_a_query_sees_only_the_data_graph(repo):
    repo.triples.add([(A, DC.title, "Emma")])
    other = f"{repo.config.store.graph}:other"
    repo._db.store.update(f"INSERT DATA {{ GRAPH <{other}> {{ <{B}> <{DC.title}> 'Kim' }} }}")

    assert list(repo.triples.select("SELECT ?o { { SELECT * { ?s ?p ?o } } }")) == [{"o": "Emma"}]


@in_memory
def test_a_query_that_writes_fetches_or_is_malformed_never_reaches_the_store(repo):
    triples = repo.triples
    with requests_to_store(repo) as requests:
        for query, message in (
            ("INSERT DATA { <urn:x:a> <urn:x:b> 1 }", "only read"),
            ("PREFIX x: <urn:x:> load x:a", "only read"),
            ("SELECT * {} ; DROP ALL", "not valid SPARQL"),
            ("SELECT * { service <urn:x:a> {} }", "SERVICE is not allowed"),
            ("SELECT * { ?s ?p trueSERVICE<urn:x:a>{} }", "SERVICE is not allowed"),
            ("SELECT * { SERVICE:a {} }", "prefix SERVICE: is unknown"),
            ("PREFIX SERVICE: <urn:x:> SELECT * { SERVICE:a {} }", "not valid SPARQL"),
            ("SELECT * { S\\u0045RVICE <urn:x:a> {} }", "cannot be read"),
            ("SELECT * FROM NAMED <urn:x:a> {}", "FROM is not allowed"),
            ("SELECT * { GRAPH ?g { ?s ?p ?o } }", "GRAPH is not allowed"),
            ("SELECT * { ?s <java:x.Y> ?o }", "not allowed"),
            ("SELECT (<urn:x:f>(1) AS ?x) {}", "urn:x:f"),
            ("SELECT * { ?s (iana:next)* ?o }", "ore:proxyIn"),
            ("DESCRIBE <urn:x:a>", "starts with SELECT"),
            ("", "starts with SELECT"),
            ("ASK {}", r"use ask\(\)"),
            ("SELECT * {\n ?s ?p }", "line 2"),
            ("SELECT * { ?s ?p 'open }", "cannot be read"),
            ("SELECT * { <a> ?p ?o }", "absolute IRI"),
            ("SELECT * { ?s ?p 1@en }", "misplaced"),
            ("PREFIX x SELECT * {}", "needs the form"),
            ("SELECT * " + "{" * 20000 + "}" * 20000, "brackets deep"),
            ("SELECT * {" + "{} UNION " * 20000 + "{} }", "in VALUES"),
            (None, "must be text"),
        ):
            with pytest.raises(InvalidInputError, match=message):
                triples.select(query)
        with pytest.raises(InvalidInputError, match=r"no \?titel"):
            triples.ask("ASK { ?s ?p ?title }", {"titel": "Emma"})
    assert requests == []


def test_the_command_prints_each_form(tmp_path):
    with orelist.open(tmp_path) as repo:
        repo.triples.add([(A, "dc:title", "Em\tma")])

    def run(query):
        result = CliRunner().invoke(main, ["--repo", str(tmp_path), "sparql", "-"], input=query)
        return result.exit_code, result.output

    assert run("SELECT ?s ?none ?o { ?s ?p ?o }") == (0, f"{A}\t\tEm\\tma\n")
    assert run("ASK { ?s ?p 1 }") == (0, "false\n")
    assert run("CONSTRUCT WHERE { ?s ?p ?o }") == (0, f'<{A}> <{DC.title}> "Em\\tma" .\n')
    assert run("CLEAR ALL")[0] == 1
