"""A view: some of a list's entries, in the order of a key that no two of them share.

In list order that key is the order key. Sorted by a field, it is the field's key and then the
order key. Sorted by several, each field but the last puts its key and a full stop in front.
"""

from typing import NamedTuple

from orelist.core.terms import list_id
from orelist.indexer.fields.layout import ORDER, columns

THEN = "."


class Key(NamedTuple):
    field: str = ORDER
    descending: bool = False

    @property
    def column(self) -> str:
        """Where the index has the list's id, this field's key and the order key, in one."""
        if self.field == ORDER:
            return ORDER
        return columns(self.field).descending if self.descending else columns(self.field).ascending


class Filter(NamedTuple):
    """Keeps the entries that have any of these facet values."""

    field: str
    values: tuple[str, ...]


class Range(NamedTuple):
    """Keeps the entries with an ascending key from `low` up to `high`, that last until `end`."""

    field: str
    low: str
    high: str
    end: str | None = None


class View(NamedTuple):
    """The entries of a list that have all the words and pass all the filters and ranges."""

    uri: str
    keys: tuple[Key, ...] = (Key(),)
    words: tuple[str, ...] = ()
    filters: tuple[Filter, ...] = ()
    ranges: tuple[Range, ...] = ()

    @property
    def prefix(self) -> str:
        return list_id(self.uri)

    @property
    def narrowed(self) -> bool:
        return bool(self.words or self.filters or self.ranges)
