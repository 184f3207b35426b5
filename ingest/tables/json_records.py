"""JSON as a table: an array of records, JSON Lines, or an object around such an array."""

from collections.abc import Iterator
from typing import Any

from orelist.ingest import json_text
from orelist.ingest.json_text import Outline
from orelist.ingest.source import Source
from orelist.ingest.tables.rows import Records, Row

_WRAPPERS = ("entries", "items", "docs", "records", "results", "data", "rows", "objects", "members")


def wrapper_of(source: Source, outline: Outline) -> str | None:
    """The member that holds the records. Without one, an object is a record itself."""
    arrays = {k: v for k, v in (outline.members or {}).items() if isinstance(v, list)}
    if usual := [name for name in _WRAPPERS if name in arrays]:
        return usual[0]
    holding = [name for name, sample in arrays.items() if sample and isinstance(sample[0], dict)]
    if len(holding) > 1 and not {"id", "title"} & set(outline.members or ()):
        cause = f"both {holding[0]!r} and {holding[1]!r} may hold the records. Keep only one."
        raise source.error(None, cause)
    return holding[0] if len(holding) == 1 else None


def read_json_records(source: Source, wrapper: str | None) -> Records:
    """A member of a nested object is the column "outer.inner". A bare string is an IRI."""
    parts = json_text.records(source) if wrapper is None else json_text.elements(source, wrapper)
    for line, value in parts:
        if not isinstance(value, dict | str):
            cause = "a record must be an object with named values, or an IRI in quotes."
            raise source.error(line, cause)
        cells: dict[str, list[str]] = {}
        for name, text in _flattened("", {"iri": value} if isinstance(value, str) else value):
            cells.setdefault(name, []).extend(filter(None, [text]))
        if any(cells.values()):
            yield tuple(cells), Row(line, list(cells.values()))


def _flattened(name: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, member in value.items():
            if key != "@context":
                yield from _flattened(f"{name}.{key}" if name else key, member)
    elif isinstance(value, list):
        for member in value:
            yield from _flattened(name, member)
    elif isinstance(value, bool):
        yield name, str(value).lower()
    else:
        yield name, "" if value is None else str(value).strip()
