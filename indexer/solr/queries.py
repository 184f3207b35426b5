"""A view in Solr's query syntax.

IRIs, keys and search words can hold neither a quotation mark nor a backslash, so they are only
quoted. Facet values are users' text, and are escaped.
"""

import re
from collections.abc import Iterator, Sequence

from orelist.indexer.directory import END, START
from orelist.indexer.fields.layout import ORDER, columns
from orelist.indexer.view import THEN, Key, View

_SPECIAL = re.compile(r'["\\]')


def within(view: View, low: str = START, high: str = END) -> str:
    """The query for a range of a view. A whole list is one term, which is cheaper than a range."""
    if (low, high) == (START, END):
        entries = f'+list:"{view.uri}"'
    else:
        entries = f"+{_range(view.prefix, view.keys, low, high)}"
    return " ".join([entries, *_conditions(view)])


def sort(view: View, *, backwards: bool = False) -> str:
    """Only the last key may break ties, so those before it go by their bare fields."""
    *leading, last = view.keys
    clauses = [f"{last.column} {'desc' if backwards else 'asc'}"]
    for key in reversed(leading):
        bare = columns(key.field).bare
        clauses.insert(0, f"{bare} {'desc' if key.descending != backwards else 'asc'}")
        if backwards:  # Solr puts missing values last in both directions.
            clauses.insert(0, f"exists({bare}) asc")
    if backwards and leading:  # The list's own document has no key, and must still come last.
        clauses.insert(0, f"exists({ORDER}) desc")
    return ",".join(clauses)


def _conditions(view: View) -> Iterator[str]:
    # While a list is rebuilt for a new field, some of its documents lack that field's keys.
    yield from (f"+{key.column}:*" for key in view.keys if key.field != ORDER)
    yield from (f'+text:"{word}"' for word in view.words)
    for field, values in view.filters:
        quoted = (_SPECIAL.sub(r"\\\g<0>", value) for value in values)
        yield "+(" + " ".join(f'{columns(field).facet}:"{value}"' for value in quoted) + ")"
    for field, low, high, end in view.ranges:
        yield f'+{columns(field).bare}:["{low}" TO "{high}"}}'
        if end is not None:
            yield f'+{columns(field).end}:["{end}" TO *]'


def _range(prefix: str, keys: Sequence[Key], low: str, high: str) -> str:
    """With several keys: the end of one run of ties, whole runs, and the start of another."""
    first, *rest = keys

    def between(start: str, stop: str) -> str:
        return f'{first.column}:["{prefix}{start}" TO "{prefix}{stop}"}}'

    def among_ties(key: str, start: str, stop: str) -> str:
        if (start, stop) == (START, END):
            return between(key, key + END)
        return f"(+{between(key, key + END)} +{_range(prefix, rest, start, stop)})"

    (start, opens_within, after), (stop, ends_within, before) = (
        bound.partition(THEN) for bound in (low, high)
    )
    if opens_within and ends_within and start == stop:
        return among_ties(start, after, before)
    if opens_within and stop == start + END:
        return among_ties(start, after, END)
    pieces = [between(start + END if opens_within else start, stop)]
    if opens_within:
        pieces.append(among_ties(start, after, END))
    if ends_within:
        pieces.append(among_ties(stop, START, before))
    return f"({' '.join(pieces)})"
