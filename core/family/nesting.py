"""An object's ancestors straight from the triples, for edits, which must not need the index."""

from collections.abc import Collection, Iterable, Iterator
from functools import partial

from pyoxigraph import NamedNode

from orelist.core.batching import batches
from orelist.core.errors import InvalidInputError
from orelist.core.family import lineage
from orelist.core.family.kinship import has_children, read_parents
from orelist.core.model import Problem
from orelist.core.resources.descriptions import is_skolem
from orelist.core.scope import Scope
from orelist.core.terms import list_name
from orelist.core.writing.staging import Record


def ancestors(scope: Scope, uri: str) -> list[str]:
    """It takes a request or two for each level."""
    return lineage.ancestors(uri, partial(_parents, scope, scope.changed_lists()))


def refuse_cycle(scope: Scope, uri: str, items: Collection[str]) -> None:
    """Raise if the list is, or lies inside, one of a batch of items."""
    if not items:
        return
    above: Collection[str] = ()
    if scope.transaction and any(header.exists for _, header in scope.headers(items)):
        above = ancestors(scope, uri)
    elif len(items) > 1 or has_children(scope.db, scope.kinship(), *items):
        above = lineage.ancestors(uri, partial(_parents, scope, ()))
    for item in {uri, *above}.intersection(items):
        raise InvalidInputError(
            f"List {list_name(uri)!r} cannot hold <{item}>, as it would then be inside itself. "
            f"`orelist paths {uri}` shows what it lies in."
        )


def refusing_cycles(scope: Scope, uri: str, records: Iterable[Record]) -> Iterator[Record]:
    """The same records, for as long as their items may go into the list."""
    for batch in batches(records):
        refuse_cycle(scope, uri, {item for item, _ in batch if item})
        yield from batch


def check_nesting(scope: Scope, uri: str) -> list[Problem]:
    """The cycles that a list is part of."""
    graph: dict[str, list[str]] = {}

    def noted(uris: Collection[str]) -> lineage.Graph:
        graph.update(_parents(scope, (), uris))
        return graph

    lineage.ancestors(uri, noted)
    return [cycle_problem(cycle) for cycle in lineage.cycles(graph) if uri in cycle]


def cycle_problem(cycle: list[str]) -> Problem:
    route = " is in ".join(f"<{each}>" for each in [*cycle, cycle[0]])
    return Problem("cycle", f"{route}. Remove one of these links.")


def _parents(scope: Scope, changed: Collection[str], uris: Collection[str]) -> dict[str, list[str]]:
    """`changed` are the lists to read as the scope's transaction has left them."""
    heads, kinship = scope.jobs.heads, scope.kinship()
    if scope.transaction is None:
        return {uri: each.all for uri, each in read_parents(heads, kinship, uris).items()}
    found = read_parents(heads, kinship._replace(parents=()), uris)
    for child, _, parent in scope.properties(uris, kinship.parents) if kinship.parents else ():
        if isinstance(parent, NamedNode) and not is_skolem(parent.value):
            found[child].linked.add(parent.value)
    for each in found.values():
        each.lists.difference_update(changed)
    for holder in changed:
        for child in scope.chain(holder).held_by_others(set(uris), set()):
            found[child].lists.add(holder)
    return {uri: each.all for uri, each in found.items()}
