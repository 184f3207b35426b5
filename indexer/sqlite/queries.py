"""A view in SQL. Names come from declared fields and are safe; all else is a parameter."""

import hashlib
from functools import lru_cache
from typing import NamedTuple, Self

from orelist.indexer.directory import END, START
from orelist.indexer.fields.layout import columns
from orelist.indexer.view import THEN, View


class Query(NamedTuple):
    """SQL for a view's key, for its order, and from FROM to WHERE for a range of it."""

    key: str
    order: str
    source: str
    given: list[str]

    @classmethod
    def of(cls, view: View, low: str = START, high: str = END, *, joined: str = "") -> Self:
        prefix, skip = view.prefix, len(view.prefix) + 1
        *leading, last = (f'"{key.column}"' for key in view.keys)
        bare = (f'substr({name}, {skip}, length({name}) - length("order"))' for name in leading)
        key = f" || '{THEN}' || ".join([*bare, f"substr({last}, {skip})"])
        # The first field's index finds the runs of ties that the range touches.
        first, (stop, ends_within, _) = [*leading, last][0], high.partition(THEN)
        tests = [f"{first} >= ?", f"{first} < ?"]
        given = [prefix + low.partition(THEN)[0], prefix + stop + END * bool(ends_within)]
        if leading:
            tests += [f"{key} >= ?", f"{key} < ?"]
            given += [low, high]
        for field, start, stop, end in view.ranges:
            # The plus keeps SQLite from choosing this column's index over the first key's.
            tests.append(f'+"{columns(field).ascending}" BETWEEN ? AND ?')
            given += [prefix + start, prefix + stop]
            if end is not None:
                tests.append(f'"{columns(field).end}" >= ?')
                given.append(end)
        tables = "entries"
        if view.words or view.filters:
            # CROSS JOIN makes SQLite start from the matches rather than from the whole range.
            tables = "words CROSS JOIN entries ON entries.id = words.rowid"
            tests.append("words MATCH ?")
            given.append(_match(view))
        source = f"FROM {tables} {joined} WHERE {' AND '.join(tests)}"
        return cls(key, key if leading else last, source, given)


def columns_of(view: View) -> list[str]:
    """The columns that a view's queries name."""
    ranged = (columns(each.field) for each in view.ranges)
    return [*(key.column for key in view.keys), *(n for c in ranged for n in (c.ascending, c.end))]


@lru_cache(maxsize=20_000)
def facet_word(field: str, value: str) -> str:
    """A word that stands for a facet value, so that the full-text index serves filters too."""
    return "f" + hashlib.blake2b(f"{field} {value}".encode(), digest_size=10).hexdigest()


def _match(view: View) -> str:
    choices = (" OR ".join(facet_word(f, value) for value in values) for f, values in view.filters)
    words = (f'"{word}"' for word in (view.prefix, *view.words))
    return " AND ".join([*words, *(f"({each})" for each in choices)])
