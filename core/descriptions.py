"""Descriptions: the triples of one resource, with the blank nodes that it owns.

Blank nodes are stored as IRIs, and listed in the bookkeeping, so that a write can find them.
"""

import uuid
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import rdflib

from orelist.core import terms
from orelist.core.batching import batches
from orelist.core.database import DELETED, KEY, MARK, OWNS, Database, Delta
from orelist.core.errors import InvalidInputError
from orelist.core.heads import Heads
from orelist.core.terms import STRUCTURE, Term, check_iri, expand, iri, values_of
from orelist.core.values import to_rdflib, to_term

Properties = Mapping[Any, object] | rdflib.Graph
"""A description as users give it."""

Statement = tuple[str, str, str]
"""A triple, as three SPARQL terms."""

_NODES = "urn:orelist:node:"
_TYPE, _PROXY, _AGGREGATION = str(terms.TYPE), str(terms.PROXY), str(terms.AGGREGATION)


class Description(NamedTuple):
    """Checked triples, and the predicates whose old values they replace: with None, all."""

    uri: str
    statements: list[Statement]
    replaces: list[str] | None = None

    @property
    def identity(self) -> object:
        """Equal whenever the same thing is asked for, though blank nodes get new names."""
        named = sorted(s for s in self.statements if _NODES not in s[0] and _NODES not in s[2])
        return self.uri, named, len(self.statements), self.replaces


def describe(uri: str, properties: Properties, *, partial: bool = False) -> Description:
    """Check what a user gave. A `partial` description replaces only the predicates it names."""
    uri = check_iri(uri)
    if isinstance(properties, rdflib.Graph):
        statements = _from_graph(uri, properties)
        named = [predicate for subject, predicate, _ in statements if subject == iri(uri)]
    elif isinstance(properties, Mapping):
        named = [f"<{expand(name)}>" for name in properties]
        statements = [
            (f"<{uri}>", predicate, str(to_term(value)))
            for predicate, values in zip(named, properties.values(), strict=True)
            for value in (values if isinstance(values, list | tuple | set) else [values])
            if value is not None
        ]
    else:
        raise InvalidInputError(
            f"Describe <{uri}> with a dict or an rdflib Graph, not a {type(properties).__name__}."
        )
    for predicate in {*named, *(p for _, p, _ in statements)}.intersection(STRUCTURE):
        raise InvalidInputError(
            f"{predicate} is part of a list's structure, so it cannot be set on <{uri}>. "
            "Edit the list instead."
        )
    return Description(uri, statements, named if partial else None)


def describe_list(uri: str, texts: Mapping[str, str | None]) -> Description:
    """What makes `uri` an aggregation, and sets or removes its "title" or "description"."""
    properties = {
        f"dc:{name}": None if value is None else terms.check_text(value, name)
        for name, value in texts.items()
    }
    description = describe(uri, properties, partial=True)
    description.statements.append((iri(uri), _TYPE, _AGGREGATION))
    return description


def rewrite(heads: Heads, delta: Delta, descriptions: Iterable[Description]) -> None:
    """Add to `delta` what makes the store say `descriptions`. Of two for one IRI, the last wins."""
    wanted = {description.uri: description for description in descriptions}
    stored: dict[str, set[Statement]] = defaultdict(set)
    scope = {uri: description.replaces for uri, description in wanted.items()}
    for owner, subject, predicate, value in _read(heads.db, scope):
        stored[owner].add((str(subject), str(predicate), str(value)))
    for uri, description in wanted.items():
        root, old = f"<{uri}>", stored[uri]
        new = set(description.statements)
        if description.replaces is not None:
            kept = {s for s in old if s[0] != root or s[1] not in description.replaces}
            new |= _reachable(root, kept)
        # The types of lists and of their proxies are structure too.
        if (root, _TYPE, _AGGREGATION) in old - new and heads.read(uri).header.exists:
            new.add((root, _TYPE, _AGGREGATION))
        if (root, _TYPE, _PROXY) in old - new and heads.db.values(root, KEY):
            new.add((root, _TYPE, _PROXY))
        for statement in old - new:
            delta.data.remove(*statement)
        for statement in new - old:
            delta.data.add(*statement)
        if old and not new and description.replaces is None:  # Unlike never having been described.
            delta.book.add(root, DELETED, MARK)
        had, has = ({s[0] for s in statements} - {root} for statements in (old, new))
        for node in had - has:
            delta.book.remove(root, OWNS, node)
        for node in has - had:
            delta.book.add(root, OWNS, node)


def read_graph(db: Database, uris: Iterable[str]) -> rdflib.Graph:
    """The descriptions of `uris`, without list structure, and with their blank nodes blank."""
    graph = rdflib.Graph()
    for batch in batches(uris):
        for owner, *triple in read_triples(db, batch):
            subject, predicate, value = (_unskolemised(term, owner) for term in triple)
            graph.add((subject, predicate, value))
    return graph


def read_triples(db: Database, uris: Iterable[str]) -> Iterator[tuple[str, Term, Term, Term]]:
    """As `read_graph` for one batch, but as they are stored, and each after its owner."""
    return _read(db, dict.fromkeys(uris))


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


def new_node() -> str:
    """A SPARQL term to store a blank node as."""
    return f"<{_NODES}{uuid.uuid4().hex}>"


def is_skolem(uri: str) -> bool:
    """Whether the IRI stands for a blank node."""
    return uri.startswith(_NODES)


def _read(
    db: Database, scope: Mapping[str, list[str] | None]
) -> Iterator[tuple[str, Term, Term, Term]]:
    """The owner, subject, predicate and value of the triples of each resource in `scope`.

    Where it names predicates, only they and the blank nodes are read.
    """
    db.check_format()
    owned = f"VALUES ?r {values_of(scope)} GRAPH {db.book} {{ ?r {OWNS} ?s }}"
    branches = [f"{owned} GRAPH {db.data} {{ ?s ?p ?o }}"]
    if whole := [uri for uri, predicates in scope.items() if predicates is None]:
        branches.append(
            f"VALUES ?r {values_of(whole)} GRAPH {db.data} {{ ?r ?p ?o }} "
            f"FILTER(?p NOT IN ({', '.join(STRUCTURE)}))"
        )
    if pairs := [
        f"({iri(uri)} {p})" for uri, predicates in scope.items() for p in predicates or ()
    ]:
        branches.append(f"VALUES (?r ?p) {{ {' '.join(pairs)} }} GRAPH {db.data} {{ ?r ?p ?o }}")
        branches.append(
            f"VALUES ?r {values_of(scope)} GRAPH {db.book} {{ ?r {OWNS} ?o }} "
            f"GRAPH {db.data} {{ ?r ?p ?o }}"
        )
    union = " UNION ".join(f"{{ {branch} }}" for branch in branches)
    for row in db.store.select(f"SELECT ?r ?s ?p ?o {{ {union} }}"):
        # A true blank node was put there by other software, and no update could name it.
        if isinstance(row["o"], Term):
            yield row["r"].value, row["s"] or row["r"], row["p"], row["o"]


def _from_graph(uri: str, graph: rdflib.Graph) -> list[Statement]:
    nodes: dict[rdflib.BNode, str] = defaultdict(new_node)

    def term(node: rdflib.term.Node) -> str:
        return nodes[node] if isinstance(node, rdflib.BNode) else str(to_term(node))

    statements = {(term(s), iri(check_iri(p)), term(o)) for s, p, o in graph}
    owned = {f"<{uri}>", *nodes.values()}
    for stray, _, _ in statements - _reachable(
        f"<{uri}>", {s for s in statements if s[0] in owned}
    ):
        shown = "a blank node that it does not refer to" if stray in owned else stray
        raise InvalidInputError(
            f"The graph for <{uri}> also describes {shown}. Give each resource its own graph."
        )
    return list(statements)


def _reachable(root: str, statements: set[Statement]) -> set[Statement]:
    by_subject = defaultdict(list)
    for statement in statements:
        by_subject[statement[0]].append(statement)
    reached, frontier = set(), [root]
    while frontier:
        for statement in by_subject.pop(frontier.pop(), ()):
            reached.add(statement)
            frontier.append(statement[2])
    return reached


def _unskolemised(term: Term, owner: str) -> rdflib.term.Node:
    node = to_rdflib(term)
    if isinstance(node, rdflib.URIRef) and node.startswith(_NODES) and str(node) != owner:
        return rdflib.BNode(node.removeprefix(_NODES))
    return node
