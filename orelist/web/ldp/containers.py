"""Containment. It is a mark on the child, so that adding one neither grows nor locks its parent.

Each child also lies on one of its parent's shelves, chosen by its hash. A page is a run of
shelves, which the store finds without sorting all the children.
"""

import zlib
from collections.abc import Iterable

from orelist.core.database import SHELF, WITHIN
from orelist.core.scope import Scope
from orelist.core.terms import text
from orelist.web.ldp.names import parent_of

PAGE = 1000
"""A container with more children than this is paged."""

SHELVES = 4096


def marks(child: str) -> list[tuple[str, str]]:
    if (parent := parent_of(child)) is None:
        return []
    return [(WITHIN, parent), (SHELF, f"{zlib.crc32(child.encode()) % SHELVES} {parent}")]


def few_children(scope: Scope, container: str) -> list[str] | None:
    """All of them, or None if they need pages."""
    found = _marked(scope, WITHIN, [container], PAGE + 1)
    return found if found is not None and len(found) <= PAGE else None


def page_of_children(scope: Scope, container: str, shelf: int) -> tuple[list[str], int | None]:
    """The children from one shelf on, and the shelf at which the next page starts."""
    found, count = list[str](), 1
    while shelf < SHELVES and len(found) < PAGE // 2:
        shelves = range(shelf, min(shelf + count, SHELVES))
        found += _marked(scope, SHELF, [f"{each} {container}" for each in shelves]) or ()
        shelf, count = shelves.stop, min(2 * count, 1000)
    return found, shelf if shelf < SHELVES else None


def _marked(
    scope: Scope, mark: str, values: Iterable[str], limit: int | None = None
) -> list[str] | None:
    """None if the store has `limit` of them."""
    scope.settle()
    wanted = set(values)
    pattern = f"VALUES ?v {{ {' '.join(map(text, wanted))} }} {scope.db.has(f'?s {mark} ?v')}"
    rows = scope.db.store.stream(
        f"SELECT ?s {{ {pattern} }}" + (f" LIMIT {limit}" if limit else "")
    )
    found = {child.value for (child,) in rows}
    if len(found) == limit:
        return None
    for uri, drafted in scope.drafts():
        (found.add if drafted.marks.get(mark) in wanted else found.discard)(uri)
    return sorted(found)
