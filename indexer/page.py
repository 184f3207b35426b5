"""What browsing returns."""

from collections.abc import Mapping
from dataclasses import dataclass

from orelist.core.model import Entry


@dataclass(frozen=True, slots=True, eq=False)
class PageEntry(Entry):
    """An entry with what a screen shows of it.

    `position` counts from 0 in the page's order, among the entries that match its search.
    `values` holds the text of each field that the item has.
    """

    position: int
    title: str | None
    values: Mapping[str, list[str]]


@dataclass(frozen=True, slots=True)
class Page:
    """One page of a list, as the index held it at `revision`.

    `complete` is false while the list is indexed for the first time, after a long sort or for
    changed fields: entries may then be missing or out of place. `facets` has the commonest values
    of each field that was asked for, with their counts among all matching entries.
    """

    entries: list[PageEntry]
    number: int
    size: int
    total: int
    pages: int
    revision: int
    complete: bool
    next_cursor: str | None
    prev_cursor: str | None
    facets: Mapping[str, Mapping[str, int]]
