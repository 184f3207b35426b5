"""Descriptions: what a write says of one resource and of the blank nodes that it owns.

Blank nodes are stored as IRIs, and listed in the bookkeeping, so that a write can find them.
"""

import uuid
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import rdflib

from orelist.core import terms
from orelist.core.database import DELETED, MARKS
from orelist.core.errors import InvalidInputError
from orelist.core.terms import STRUCTURE, check_iri, expand, iri
from orelist.core.values import to_term

Properties = Mapping[Any, object] | rdflib.Graph
"""A description as users give it."""

Statement = tuple[str, str, str]
"""A triple, as three SPARQL terms."""

NODES = "urn:orelist:node:"


class Description(NamedTuple):
    """A checked change to one resource, which adds `statements`."""

    uri: str
    statements: list[Statement]
    replaces: list[str] | None = None
    """The predicates whose old values go; with None, all."""
    removes: Sequence[Statement] = ()
    marks: Sequence[tuple[str, str | None]] = ()
    """Bookkeeping predicates to set, or with None to clear."""
    spares_curated: bool = False

    @classmethod
    def from_json(cls, packed: Sequence[Any]) -> Self:
        uri, statements, replaces, removes, marks, spares_curated = packed
        statements, removes, marks = (list(map(tuple, x)) for x in (statements, removes, marks))
        return cls(uri, statements, replaces, removes, marks, spares_curated)

    @property
    def identity(self) -> object:
        """Equal whenever the same thing is asked for, though blank nodes get new names."""
        named = sorted(s for s in self.statements if NODES not in s[0] and NODES not in s[2])
        return self.uri, named, len(self.statements), *self[2:]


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


def describe_graph(graph: rdflib.Graph) -> Iterator[Description]:
    """One for each IRI that a graph says something of, with the blank nodes that it leads to."""
    unclaimed = {node for node in graph.subjects() if isinstance(node, rdflib.BNode)}
    for subject in set(graph.subjects()) - unclaimed:
        own = graph.cbd(subject, include_reifications=False)
        unclaimed.difference_update(own.subjects())
        yield describe(check_iri(subject), own)
    if unclaimed:
        raise InvalidInputError(
            "The graph describes a blank node that no resource leads to. Give that node an IRI."
        )


def describe_list(uri: str, texts: Mapping[str, str | None]) -> Description:
    """What makes `uri` an aggregation, and sets or removes its "title" or "description"."""
    properties = {
        f"dc:{name}": None if value is None else terms.check_text(value, name)
        for name, value in texts.items()
    }
    description = describe(uri, properties, partial=True)
    description.statements.append((iri(uri), str(terms.TYPE), str(terms.AGGREGATION)))
    return description


def marking(uri: str, mark: str, value: str | None) -> Description:
    """What sets or clears one mark, and leaves the triples as they are."""
    return Description(check_iri(uri), [], [], marks=[(mark, value)])


def deletion(uri: str) -> Description:
    """What removes a resource's triples and its file."""
    marks = [(mark, "" if mark == DELETED else None) for mark in MARKS]
    return Description(check_iri(uri), [], marks=marks)


def new_node() -> str:
    """A SPARQL term to store a blank node as."""
    return f"<{NODES}{uuid.uuid4().hex}>"


def is_skolem(uri: str) -> bool:
    """Whether the IRI stands for a blank node."""
    return uri.startswith(NODES)


def _from_graph(uri: str, graph: rdflib.Graph) -> list[Statement]:
    nodes: dict[rdflib.BNode, str] = defaultdict(new_node)

    def term(node: rdflib.term.Node) -> str:
        return nodes[node] if isinstance(node, rdflib.BNode) else str(to_term(node))

    statements = {(term(s), iri(check_iri(p)), term(o)) for s, p, o in graph}
    owned = {f"<{uri}>", *nodes.values()}
    for stray, _, _ in statements - reachable(f"<{uri}>", {s for s in statements if s[0] in owned}):
        shown = "a blank node that it does not refer to" if stray in owned else stray
        raise InvalidInputError(
            f"The graph for <{uri}> also describes {shown}. Give each resource its own graph."
        )
    return list(statements)


def reachable(root: str, statements: set[Statement]) -> set[Statement]:
    """The statements about `root`, and about whatever those lead to."""
    by_subject = defaultdict(list)
    for statement in statements:
        by_subject[statement[0]].append(statement)
    reached, frontier = set(), [root]
    while frontier:
        for statement in by_subject.pop(frontier.pop(), ()):
            reached.add(statement)
            frontier.append(statement[2])
    return reached
