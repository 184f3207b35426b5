"""What the rest of orelist takes for granted of a store, tried with no list in between."""

from datetime import UTC, datetime
from decimal import Decimal

import pytest
from rdflib import RDF, Literal, Namespace, URIRef

from orelist.core.database import Delta
from orelist.core.terms import text, values_of
from orelist.core.upkeep.existence import drop_graphs
from tests.contract.helpers import (
    bookkeeping,
    chiefly_on,
    iri,
    numbered,
    only_on,
    stored,
)
from tests.support import exhaustive

S, P = "<urn:x:s>", "<urn:x:p>"
XSD = Namespace("http://www.w3.org/2001/XMLSchema#")
EMMA = iri("emma")

# Each is in its canonical form, which no store may change.
LITERALS = [
    Literal(lexical, datatype=datatype, normalize=False)
    for datatype, lexicals in {
        XSD.boolean: ["true", "false"],
        XSD.integer: ["1", "0", "-7", "9223372036854775807", "many"],
        XSD.decimal: ["1.5", "-0.05", "1.123456789012345678"],
        XSD.date: ["1815-01-01", "1816-02-29", "-0044-03-15", "1815-02-31", "c. 1800"],
        XSD.gYear: ["1815", "-0044"],
        XSD.dateTime: [
            "1815-01-01T00:00:00Z",
            "1815-01-01T10:30:00Z",
            "1815-01-01T10:30:00",
            "1815-01-01T00:00:00",
            "2020-01-02T03:04:05.25+05:30",
            "-0044-03-15T12:00:00Z",
        ],
        XSD.time: ["03:04:05"],
        XSD.duration: ["PT1H"],
        XSD.anyURI: ["http://example.org/"],
        RDF.XMLLiteral: ["<a>b"],
        URIRef("http://www.opengis.net/ont/geosparql#wktLiteral"): ["POINT(1 2)"],
        URIRef("urn:orelist:verbatim:urn:x:type"): ["x"],
    }.items()
    for lexical in lexicals
]


@pytest.fixture
def db(repo):
    return repo._db


def swap(old, new):
    delta = Delta()
    for value in old:
        delta.book.remove(S, P, text(value))
    for value in new:
        delta.book.add(S, P, text(value))
    return delta


def test_an_update_applies_only_if_its_whole_guard_holds(db):
    has_a, has_b = (db.has(f'{S} {P} "{value}"') for value in "ab")
    lacks_a, lacks_b = (db.lacks(f'{S} {P} "{value}"') for value in "ab")
    db.apply(swap("", "a"), db.lacks(f"{S} {P} ?any"))

    for guard in (has_b, lacks_a, has_a + has_b, has_a + lacks_a, lacks_b + lacks_a):
        assert not db.store.ask(f"ASK {{ {guard} }}"), guard
        db.apply(swap("a", "x"), guard)
        assert db.values(S, P) == ["a"], guard

    db.apply(swap("a", "x"), has_a + lacks_b)
    assert db.values(S, P) == ["x"]


def test_a_guard_can_have_many_parts(db):
    values = [str(number) for number in range(40)]
    guard = " ".join(db.has(f'{S} {P} "{v}"') + db.lacks(f'{S} {P} "no {v}"') for v in values)
    db.apply(swap("", values[:-1]))

    db.apply(swap(values, ["early"]), guard)
    db.apply(swap("", values[-1:]))
    db.apply(swap(values, ["due"]), guard)

    assert db.values(S, P) == ["due"]


def test_a_triple_both_removed_and_added_stays(db):
    db.apply(swap("", "ab"))

    db.apply(swap("ab", "a"))

    assert db.values(S, P) == ["a"]


@only_on("memory", "oxigraph", "virtuoso", exhaustive("fuseki"), exhaustive("rdflib"))
def test_updates_and_results_can_be_longer_than_a_server_takes_at_once(repo, db):
    subjects, delta = numbered(10_100), swap("a", "b")
    for subject in subjects:
        delta.data.add(f"<{subject}>", P, S)
    db.apply(swap("", "a"))
    pattern = f"GRAPH {db.data} {{ ?s {P} ?o }}"

    db.apply(delta, db.has(f'{S} {P} "a"'))

    assert db.values(S, P) == ["b"]
    found = db.store.stream(f"SELECT ?s ?unbound {{ {pattern} }}")
    assert sorted(s.value for s, _ in found) == sorted(subjects)
    found = db.store.select(f"SELECT ?s {{ VALUES ?s {values_of(subjects[:4200])} {pattern} }}")
    assert sorted(row["s"].value for row in found) == sorted(subjects[:4200])
    assert len(db.store.select(f"SELECT ?s {{ {pattern} }} LIMIT 10050")) == 10_050
    found = repo.triples.select(f"SELECT DISTINCT ?s (STRLEN(STR(?s)) AS ?n) {{ ?s {P} ?o }}")
    assert sorted((str(row["s"]), row["n"]) for row in found) == [
        (s, len(s)) for s in sorted(subjects)
    ]


@only_on(exhaustive("virtuoso"))
def test_a_long_result_may_have_no_iri_in_it(db):
    values = [f"value {number}" for number in range(10_100)]

    db.apply(swap("", values))

    assert sorted(db.values(S, P)) == sorted(values)


def test_a_long_update_whose_guard_fails_changes_nothing(db):
    old, new = ([f"{name}{number}" for number in range(300)] for name in ("old", "new"))
    db.apply(swap("", old))

    db.apply(swap(old, new), db.lacks(f'{S} {P} "old7"'))
    assert sorted(db.values(S, P)) == sorted(old)

    db.apply(swap(old, new), db.has(f'{S} {P} "old7"'))
    assert sorted(db.values(S, P)) == sorted(new)


def test_text_of_any_length_can_be_removed_from_both_graphs_at_once(repo, db):
    lengths = (0, 1, 19, 20, 21, 200, 1023, 1024, 1025, 1900, 4000, 20_000)
    adding, removing = Delta(), Delta()
    for value in (text(letter * length) for letter in "aé" for length in lengths):
        for triples in (adding.data, adding.book):
            triples.add(S, P, value)
        for triples in (removing.data, removing.book):
            triples.remove(S, P, value)
    db.apply(adding)
    assert len(db.values(S, P)) == len(stored(repo)) == 2 * len(lengths) - 1

    db.apply(removing)

    assert (db.values(S, P), stored(repo)) == ([], set())


@chiefly_on("memory", "oxigraph", "virtuoso")
def test_a_literal_can_be_megabytes_long(db):
    long = 'a "quoted" \\u0041 line, 漢字 👧\x07\n' * 1000 + "x" * 2_000_000

    db.apply(swap("", [long]))
    assert db.values(S, P) == [long]

    db.apply(swap([long], "a"))
    assert db.values(S, P) == ["a"]


@chiefly_on("memory", "rdflib", "oxigraph", "fuseki", "virtuoso")
@pytest.mark.parametrize("padding", [0, 250], ids=["short update", "long update"])
def test_values_come_back_as_they_are_and_can_be_removed(repo, padding):
    given = {
        *LITERALS,
        *(Literal(f"filler {number}") for number in range(padding)),
        Literal("漢字 é", lang="ja"),
        Literal("é" * 20_000, lang="fr"),
        Literal("é" * 20_000, datatype=URIRef("urn:x:type")),
        URIRef("nodeID://b1"),
        URIRef(iri("é" * 1000)),
    }

    repo.resources.put(EMMA, {"value": list(given), "weight": 0.1234567890123})

    graph = repo.resources[EMMA].graph
    assert set(graph.objects(None, URIRef("urn:orelist:property:value"))) == given
    assert repo.resources[EMMA]["weight"] == [0.1234567890123]
    repo.resources.update(EMMA, {"value": [v for v in given if v.startswith("filler")]})
    repo.resources.put(EMMA, {})
    assert stored(repo) == set()


def test_a_query_tests_names_booleans_numbers_and_times(repo):
    when = datetime(1815, 12, 23, 10, 30, tzinfo=UTC)
    repo.resources.put(
        iri("漢é%20_1"), {"read": True, "pages": 474, "price": Decimal("1.5"), "when": when}
    )

    for pattern, expected in {
        '?s :read ?v FILTER(STRSTARTS(STR(?s), ""))': True,
        f'?s :read ?v FILTER(STRSTARTS(STR(?s), "{iri("漢é%20_")}"))': True,
        f'?s :read ?v FILTER(STRSTARTS(STR(?s), "{iri("漢_")}"))': False,
        "?s :read true": True,
        "?s :read false": False,
        "?s :read ?v FILTER(?v = true)": True,
        "?s :pages ?v FILTER(?v > 99)": True,
        "?s :price ?v FILTER(?v < 1.25)": False,
        '?s :when ?v FILTER(?v > "1815-01-01T00:00:00Z"^^xsd:dateTime)': True,
        '?s :when ?v FILTER(?v > "1816-01-01T00:00:00Z"^^xsd:dateTime)': False,
    }.items():
        assert repo.triples.ask(f"ASK {{ {pattern} }}") is expected, pattern


def test_a_list_can_have_a_long_iri(repo):
    books = repo.lists.create("漢" * 300)
    entry = books.append(EMMA)

    assert [each.uri for each in repo.lists] == [books.uri]
    assert (books.index(EMMA), books.entry(entry.proxy), books.check()) == (0, entry, [])


def test_clearing_leaves_no_triple_in_any_graph(repo, db, abcde):
    abcde.append(iri("x" * 3000))
    graphs = db.graphs()
    assert stored(repo)
    assert bookkeeping(repo)

    drop_graphs(db)

    assert all(graph.startswith(f"<{repo.config.store.graph}") for graph in graphs)
    assert [g for g in graphs if db.store.ask(f"ASK {{ GRAPH {g} {{ ?s ?p ?o }} }}")] == []
