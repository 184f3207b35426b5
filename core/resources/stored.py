"""Reading what the store holds of resources."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import rdflib

from orelist.core.batching import batches
from orelist.core.database import LOCKS, MARKS, OWNS, Database
from orelist.core.resources.descriptions import NODES, is_skolem
from orelist.core.terms import STRUCTURE, Term, iri, values_of
from orelist.core.values import to_rdflib

Triple = tuple[Term, Term, Term]
PropertyReader = Callable[[Iterable[str], Collection[str]], Iterator[tuple[str, str, Term]]]

IS_LOCK = f'STRSTARTS(STR(?mark), "{LOCKS}")'

_MARKS = ", ".join(MARKS)


@dataclass(slots=True)
class Stored:
    """One resource's triples, with those of its blank nodes, and its marks in the bookkeeping."""

    triples: list[Triple] = field(default_factory=list)
    marks: dict[str, str] = field(default_factory=dict)
    locks: list[tuple[str, str]] = field(default_factory=list)
    """The name of each lock on it, with the draft that the lock holds."""


def read_stored(db: Database, wanted: Mapping[str, Collection[str] | None]) -> dict[str, Stored]:
    """A batch of resources, without list structure, in one query. Unknown ones come empty.

    Where `wanted` names predicates, only they and the blank nodes are read.
    """
    db.check_format()
    given = f"VALUES ?r {values_of(wanted)}"
    branches = [
        f"{given} GRAPH {db.book} {{ ?r {OWNS} ?s }} GRAPH {db.data} {{ ?s ?p ?o }}",
        f"{given} GRAPH {db.book} {{ ?r ?mark ?o }} FILTER(?mark IN ({_MARKS}) || {IS_LOCK})",
    ]
    if whole := [uri for uri, predicates in wanted.items() if predicates is None]:
        branches.append(
            f"VALUES ?r {values_of(whole)} GRAPH {db.data} {{ ?r ?p ?o }} "
            f"FILTER(?p NOT IN ({', '.join(STRUCTURE)}))"
        )
    if len(whole) < len(wanted):
        branches.append(
            f"{given} GRAPH {db.book} {{ ?r {OWNS} ?o }} GRAPH {db.data} {{ ?r ?p ?o }}"
        )
    if pairs := [
        f"({iri(uri)} {p})" for uri, predicates in wanted.items() for p in predicates or ()
    ]:
        branches.append(f"VALUES (?r ?p) {{ {' '.join(pairs)} }} GRAPH {db.data} {{ ?r ?p ?o }}")
    union = " UNION ".join(f"{{ {branch} }}" for branch in branches)
    found: dict[str, Stored] = defaultdict(Stored)
    for owner, subject, name, mark, value in db.store.select(
        f"SELECT ?r ?s ?p ?mark ?o {{ {union} }}"
    ):
        if mark is not None and mark.value.startswith(LOCKS):
            found[owner.value].locks.append((mark.value, value.value))
        elif mark is not None:
            found[owner.value].marks[str(mark)] = value.value
        # A true blank node was put there by other software, and no update could name it.
        elif isinstance(value, Term):
            found[owner.value].triples.append((subject or owner, name, value))
    return {uri: found[uri] for uri in wanted}


def read_marked(db: Database, mark: str) -> Iterator[tuple[str, str]]:
    """Every resource that has a mark, with its value. There may be millions."""
    db.check_format()
    for subject, value in db.store.stream(f"SELECT ?s ?v {{ {db.has(f'?s {mark} ?v')} }}"):
        yield subject.value, value.value


def read_properties(
    db: Database, uris: Iterable[str], predicates: Collection[str]
) -> Iterator[tuple[str, str, Term]]:
    for batch in batches(uris):
        # With one predicate, look it up: a list has as many triples as it has items. Given as
        # pairs, since with two VALUES clauses Oxigraph starts from the predicate.
        if len(predicates) == 1:
            pairs = " ".join(f"({iri(uri)} {iri(p)})" for uri in batch for p in predicates)
            given, kept = f"(?s ?p) {{ {pairs} }}", ""
        else:
            given = f"?s {values_of(batch)}"
            kept = f"FILTER(?p IN ({', '.join(map(iri, predicates))}))"
        query = f"SELECT ?s ?p ?o {{ VALUES {given} GRAPH {db.data} {{ ?s ?p ?o }} {kept} }}"
        for subject, predicate, value in db.store.select(query):
            yield subject.value, predicate.value, value


def read_referrers(
    db: Database, uris: Iterable[str], predicates: Collection[str]
) -> Iterator[tuple[str, str]]:
    """The subject and object of each triple that points to one of `uris`. There may be millions."""
    kept = f"FILTER(?p IN ({', '.join(map(iri, predicates))}) && isIRI(?s))"
    for batch in batches(uris):
        pattern = f"VALUES ?o {values_of(batch)} GRAPH {db.data} {{ ?s ?p ?o }} {kept}"
        for subject, value in db.store.stream(f"SELECT ?s ?o {{ {pattern} }}"):
            yield subject.value, value.value


def is_referred_to(db: Database, uri: str) -> bool:
    return db.store.ask(f"ASK {{ GRAPH {db.data} {{ ?s ?p {iri(uri)} }} }}")


def to_graph(resources: Iterable[tuple[str, Stored]]) -> rdflib.Graph:
    """Their triples, with their blank nodes blank again."""
    graph = rdflib.Graph()
    for owner, stored in resources:
        for triple in stored.triples:
            subject, predicate, value = (_unskolemised(term, owner) for term in triple)
            graph.add((subject, predicate, value))
    return graph


def _unskolemised(term: Term, owner: str) -> rdflib.term.Node:
    node = to_rdflib(term)
    if isinstance(node, rdflib.URIRef) and is_skolem(node) and str(node) != owner:
        return rdflib.BNode(node.removeprefix(NODES))
    return node
