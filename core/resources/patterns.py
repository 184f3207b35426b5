"""Triple patterns, answered by the store and by the changes that a scope has not yet committed."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

import rdflib
from pyoxigraph import BlankNode, NamedNode

from orelist.core.batching import batches
from orelist.core.database import NAMED, OWNS
from orelist.core.errors import InvalidInputError
from orelist.core.resources.descriptions import NODES, is_skolem
from orelist.core.resources.stored import Stored, Triple
from orelist.core.scope import Scope
from orelist.core.terms import STRUCTURE, Term, check_iri, expand, text, values_of
from orelist.core.values import comparable, is_instant, to_rdflib, to_term

RdflibTriple = tuple[rdflib.term.Node, rdflib.term.Node, rdflib.term.Node]

Condition = tuple[NamedNode, Term | None]
"""A predicate and a value that it must have; with None, it must have none."""


def as_subject(given: object) -> NamedNode:
    """An IRI, or the one that a blank node from `as_node` is stored as."""
    return NamedNode(check_iri(NODES + str(given) if isinstance(given, rdflib.BNode) else given))


def as_predicate(name: str) -> NamedNode:
    return NamedNode(expand(name))


def as_value(given: object) -> Term:
    if isinstance(given, list | tuple | set | frozenset):
        raise InvalidInputError(f"Give one value here, not a {type(given).__name__} of them.")
    return as_subject(given) if isinstance(given, rdflib.BNode) else to_term(given)


def as_node(term: object) -> rdflib.term.Node:
    """A term as users see it, with a blank node blank again."""
    if isinstance(term, BlankNode):  # Put there by other software, or made by a query.
        return rdflib.BNode(term.value)
    if isinstance(term, NamedNode) and is_skolem(term.value):
        return rdflib.BNode(term.value.removeprefix(NODES))
    if not isinstance(term, Term):
        raise InvalidInputError(f"<<( {term} )>> is a triple term; select its parts instead.")
    return to_rdflib(term)


class Pattern(NamedTuple):
    """None stands for anything."""

    subject: NamedNode | None
    predicate: NamedNode | None
    value: Term | None

    def matching(self, stored: Stored) -> list[Triple]:
        """A draft may hold one value in two spellings, which the store will make one."""
        wanted = self.value and comparable(self.value)
        found = {
            (s, p, comparable(o)): (s, p, o)
            for s, p, o in stored.triples
            if self.subject in (None, s) and self.predicate in (None, p)
        }
        return [triple for key, triple in found.items() if wanted in (None, key[2])]

    def sparql(self, graph: str, variable: str = "?o") -> str:
        """Its variables are ?s, ?p and `variable`."""
        start = f"GRAPH {graph} {{ {self.subject or '?s'} {self.predicate or '?p'}"
        if self.value is None or not is_instant(self.value):
            return f"{start} {self.value or variable} }}"
        # The moment may be stored in any zone. Some stores would take no zone as their own.
        zoned = f'REGEX(STR({variable}), "(Z|[+-]..:..)$")'  # Virtuoso's TZ fails on other values.
        return (
            f"{start} {variable} }} "
            f"FILTER(isLiteral({variable}) && {variable} = {self.value} && {zoned})"
        )


def match(scope: Scope, pattern: Pattern) -> Iterator[Triple]:
    scope.settle()
    drafted, hidden = _drafted(scope, pattern)
    yield from drafted
    query = f"SELECT ?s ?p ?o {{ {pattern.sparql(scope.db.data)} }}"
    for row in scope.db.store.stream(query):
        s, p, o = (cast(Term, found or given) for found, given in zip(row, pattern, strict=True))
        if s.value not in hidden or str(p) in STRUCTURE:
            yield s, p, o


def count(scope: Scope, pattern: Pattern) -> int:
    def counted(where: str) -> int:
        return int(scope.db.store.select(f"SELECT (COUNT(*) AS ?n) {{ {where} }}")[0][0].value)

    scope.settle()
    drafted, hidden = _drafted(scope, pattern)
    total = len(drafted) + counted(pattern.sparql(scope.db.data))
    if pattern.subject is not None:
        hidden &= {pattern.subject.value}
    where = pattern._replace(subject=None).sparql(scope.db.data)
    replaced = f"FILTER({pattern.predicate or '?p'} NOT IN ({', '.join(STRUCTURE)}))"
    for batch in batches(hidden):
        total -= counted(f"VALUES ?s {values_of(batch)} {where} {replaced}")
    return total


def find(
    scope: Scope, prefix: str, conditions: Sequence[Condition]
) -> Iterator[list[tuple[str, Stored]]]:
    """In batches, the resources whose IRIs start with `prefix` and that meet every condition."""
    for batch in batches(_candidates(scope, prefix, conditions)):
        # Checked again, since the candidates were chosen at an earlier moment.
        yield [each for each in scope.resources(batch) if _meets(*each, conditions)]


def _candidates(scope: Scope, prefix: str, conditions: Sequence[Condition]) -> Iterator[str]:
    scope.settle()
    db = scope.db
    db.check_format()
    drafts = {uri: _meets(uri, stored, conditions) for uri, stored in scope.drafts()}
    yield from (uri for uri, meets in drafts.items() if meets and uri.startswith(prefix))
    required = [Pattern(None, *condition) for condition in conditions if condition[1] is not None]
    where = " ".join(each.sparql(db.data, f"?o{n}") for n, each in enumerate(required))
    where = where or f"{{ GRAPH {db.data} {{ ?s ?p ?o }} }} UNION {{ {db.has(f'?s {NAMED} ?o')} }}"
    kept = f"FILTER(isIRI(?s) && STRSTARTS(STR(?s), {text(prefix)}))"
    for (subject,) in db.store.stream(f"SELECT DISTINCT ?s {{ {where} {kept} }}"):
        if subject.value not in drafts and not is_skolem(subject.value):
            yield subject.value


def exists(stored: Stored) -> bool:
    """Whether a resource was described, even if with no triples."""
    return bool(stored.triples) or NAMED in stored.marks


def _meets(uri: str, stored: Stored, conditions: Sequence[Condition]) -> bool:
    return exists(stored) and all(
        bool(Pattern(NamedNode(uri), predicate, value).matching(stored)) == (value is not None)
        for predicate, value in conditions
    )


def _drafted(scope: Scope, pattern: Pattern) -> tuple[list[Triple], set[str]]:
    """The drafts' matches, and the subjects whose stored triples they replace."""
    scope.db.check_format()
    found: list[Triple] = []
    hidden = set[str]()
    for batch in batches(scope.drafts()):
        found += (triple for _, stored in batch for triple in pattern.matching(stored))
        uris = [uri for uri, _ in batch]
        owned = f"SELECT ?o {{ VALUES ?s {values_of(uris)} {scope.db.has(f'?s {OWNS} ?o')} }}"
        hidden.update(uris, (node.value for (node,) in scope.db.store.stream(owned)))
    return found, hidden
