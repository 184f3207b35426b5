"""Turning loose triples into descriptions, each of the resource that the triples belong to."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import rdflib
from pyoxigraph import Literal

from orelist.core import terms
from orelist.core.batching import batches
from orelist.core.database import OWNS
from orelist.core.errors import InvalidInputError
from orelist.core.resources.descriptions import NODES, Description, Statement, is_skolem, new_node
from orelist.core.resources.patterns import as_predicate, as_subject, as_value
from orelist.core.resources.stored import Triple
from orelist.core.scope import Scope
from orelist.core.terms import STRUCTURE, Term, values_of
from orelist.core.values import comparable

Given = tuple[Any, Any, Any]
"""A triple as users give it."""

_STORED_LABEL = re.compile("[0-9a-f]{32}")


def additions(scope: Scope, given: Iterable[Given]) -> Iterator[Description]:
    """Triples with blank nodes are held to the end, as any later one may say whose they are."""
    held = list[Statement]()
    for batch in batches(_checked(given)):
        plain = defaultdict(list)
        for s, p, o in batch:
            if _is_node(str(s)) or _is_node(str(o)):
                held.append((str(s), str(p), str(o)))
            else:
                plain[s.value].append((str(s), str(p), str(o)))
        yield from (Description(uri, statements, []) for uri, statements in plain.items())
    for owner, statements in _by_owner(scope, held).items():
        yield Description(owner[1:-1], statements, [])


def removals(scope: Scope, given: Iterable[Given]) -> Iterator[Description]:
    for batch in batches(_checked(given)):
        owners = _owners(scope, {str(s) for s, _, _ in batch if is_skolem(s.value)})
        grouped = defaultdict(list)
        for s, p, o in (*batch, *_other_spellings(scope, batch)):
            if str(s) in owners or not is_skolem(s.value):
                grouped[owners.get(str(s), str(s))].append((str(s), str(p), str(o)))
        for owner, statements in grouped.items():
            yield Description(owner[1:-1], [], [], statements)


def _checked(given: Iterable[Given]) -> Iterator[Triple]:
    fresh: dict[str, str] = defaultdict(new_node)

    def labelled(term: object) -> object:
        """A label such as "author" means one node only within one call."""
        if isinstance(term, rdflib.BNode) and not _STORED_LABEL.fullmatch(term):
            return rdflib.URIRef(fresh[term][1:-1])
        return term

    for triple in given if isinstance(given, Iterable) else [given]:
        if not isinstance(triple, tuple | list) or len(triple) != 3:
            raise InvalidInputError(
                f"{repr(triple)[:120]} is not a triple. Give an rdflib Graph, or an iterable such "
                "as [(subject, predicate, value)]."
            )
        if any(part is None for part in triple):
            raise InvalidInputError(
                "A triple to add or remove cannot hold None. To remove by pattern, pass the "
                "result of match()."
            )
        s, p = as_subject(labelled(triple[0])), as_predicate(triple[1])
        o = as_value(labelled(triple[2]))
        if str(p) in STRUCTURE:
            raise InvalidInputError(
                f"{p} is part of a list's structure, so it cannot be changed on {s}. "
                "Edit the list instead."
            )
        if p == terms.TYPE and o in (terms.AGGREGATION, terms.PROXY):
            raise InvalidInputError(
                f"The type {o} is part of a list's structure, so it cannot be changed on {s}. "
                "Edit the list instead; for any other resource, use resources.update()."
            )
        yield s, p, o


def _other_spellings(scope: Scope, triples: list[Triple]) -> Iterator[Triple]:
    """The triples as the scope holds them, where it may spell a value in another way."""
    typed = {
        (s.value, p.value, comparable(o)): (s, p)
        for s, p, o in triples
        if isinstance(o, Literal) and comparable(o) != o
    }
    if typed:
        subjects, predicates = {key[0] for key in typed}, {key[1] for key in typed}
        for s, p, o in scope.properties(subjects, predicates):
            if isinstance(o, Term) and (found := typed.get((s, p, comparable(o)))):
                yield *found, o


def _by_owner(scope: Scope, statements: list[Statement]) -> dict[str, list[Statement]]:
    """A new blank node goes to the resource that leads to it."""
    owners = _owners(scope, {term for s, _, o in statements for term in (s, o) if _is_node(term)})
    by_subject, grouped = defaultdict(list), defaultdict(list)
    for statement in statements:
        by_subject[statement[0]].append(statement)
    frontier = [s for s in by_subject if s in owners or not _is_node(s)]
    while frontier:
        subject = frontier.pop()
        owner = owners.get(subject, subject)
        for statement in by_subject.pop(subject, ()):
            grouped[owner].append(statement)
            if _is_node(node := statement[2]):
                if owners.setdefault(node, owner) != owner:
                    raise InvalidInputError(
                        f"{owner} and {owners[node]} refer to one blank node, which can belong "
                        "to only one resource. Give it an IRI."
                    )
                frontier.append(node)
    for (_, predicate, value), *_ in by_subject.values():
        raise InvalidInputError(
            f"No resource refers to the blank node with {predicate} {value[:120]}. "
            "Add a triple that does, or give it an IRI."
        )
    return grouped


def _owners(scope: Scope, nodes: Collection[str]) -> dict[str, str]:
    """The resource of each blank node that has one. All are SPARQL terms."""
    if not nodes:
        return {}
    scope.settle()
    db, owners = scope.db, dict[str, str]()
    for batch in batches(node[1:-1] for node in nodes):
        query = f"SELECT ?o ?s {{ VALUES ?o {values_of(batch)} {db.has(f'?s {OWNS} ?o')} }}"
        owners.update((str(node), str(owner)) for node, owner in db.store.select(query))
    # A node without triples is not listed in the bookkeeping, but is referred to.
    for batch in batches(node[1:-1] for node in nodes if node not in owners):
        query = f"""SELECT ?o ?s ?owner {{ VALUES ?o {values_of(batch)}
            GRAPH {db.data} {{ ?s ?p ?o }} OPTIONAL {{ {db.has(f"?owner {OWNS} ?s")} }} }}"""
        owners.update((str(node), str(owner or s)) for node, s, owner in db.store.select(query))
    for uri, stored in scope.drafts():
        used = (str(term) for s, _, o in stored.triples for term in (s, o))
        owners.update((node, f"<{uri}>") for node in used if node in nodes)
    return owners


def _is_node(term: str) -> bool:
    return term.startswith(f"<{NODES}")
