"""Walks up a graph of parents, which may have cycles."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

Graph = Mapping[str, Sequence[str]]
"""The sorted parents of some objects."""


def ancestors(uri: str, parents_of: Callable[[Collection[str]], Graph]) -> list[str]:
    """Each once, nearest first, and by IRI at one distance. Never the object itself."""
    found, level = {uri: None}, [uri]
    while level:
        graph = parents_of(level)
        level = sorted({parent for each in level for parent in graph.get(each, ())} - found.keys())
        found |= dict.fromkeys(level)
    return list(found)[1:]


def paths(uri: str, graph: Graph) -> Iterator[list[str]]:
    """Each route from the object to a root. In a cycle, a route ends before it would repeat."""
    route: dict[str, None] = {}
    pending = [(0, uri)]
    while pending:
        depth, node = pending.pop()
        while len(route) > depth:
            route.popitem()
        route[node] = None
        if onward := [parent for parent in graph.get(node, ()) if parent not in route]:
            pending += ((depth + 1, parent) for parent in reversed(onward))
        else:
            yield list(route)


def cycles(graph: Graph) -> Iterator[list[str]]:
    """Cycles that share no step. In each, an object is in the next, and the last in the first."""
    left = {child: set(parents) for child, parents in sorted(graph.items())}
    while True:
        try:
            TopologicalSorter({child: sorted(each) for child, each in left.items()}).prepare()
        except CycleError as error:
            ring: list[str] = error.args[1][::-1]
        else:
            return
        for child, parent in pairwise(ring):
            left[child].discard(parent)
        first = ring.index(min(ring))
        yield ring[first:-1] + ring[:first]
