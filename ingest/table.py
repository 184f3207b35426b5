"""What the columns of a table mean: each row becomes a resource with an IRI and properties."""

import re
from collections.abc import Iterator, Mapping, Sequence
from urllib.parse import quote

from orelist.core.errors import InvalidInputError
from orelist.core.terms import PREFIXES, check_iri
from orelist.ingest.delimited import read_rows
from orelist.ingest.source import Source

Record = tuple[str, Mapping[str, list[str]] | None]
"""An item's IRI, and its properties if the file gives any."""

_IRI_COLUMNS = ("iri", "uri", "url")

# A property takes the first of its names that the table has.
_USUAL_NAMES = {
    "dc:identifier": ("id", "identifier"),
    "dc:title": ("title", "name", "label"),
    "dc:creator": ("creator", "creators", "author", "authors", "artist", "artists"),
    "dc:contributor": ("contributor", "contributors"),
    "dc:date": (
        "date",
        "date created",
        "publication date",
        "year",
        "publication year",
        "original publication year",
    ),
    "dc:description": ("description", "abstract", "summary"),
    "dc:subject": ("subject", "subjects", "keywords", "tags"),
    "dc:publisher": ("publisher",),
    "dc:language": ("language", "language code"),
    "dc:type": ("type",),
    "dc:format": ("format",),
    "dc:source": ("source",),
    "dc:relation": ("relation",),
    "dc:coverage": ("coverage",),
    "dc:rights": ("rights", "licence", "license"),
}

# Catalogues join these with vertical bars. In any other cell a bar is just text.
_REPEATABLE = frozenset({"dc:creator", "dc:contributor", "dc:subject"})

_HEADINGS = frozenset(_IRI_COLUMNS).union(*_USUAL_NAMES.values())
_TERM_STARTS = (*PREFIXES.values(), *(f"{prefix}:" for prefix in PREFIXES))
_DATA = re.compile(r"(https?://|urn:)\S+|[0-9.]+")


def read_records(source: Source, list_name: str) -> Iterator[Record]:
    """Yield a record for each row below the header; an error names the row's line."""
    rows = read_rows(source, _is_heading)
    header = next(rows)
    if not any(map(_is_heading, header.cells)) and any(map(_DATA.fullmatch, header.cells)):
        cause = "this is data, not a header. Add a line that names the columns, such as url,title."
        raise source.error(header.line, cause)
    columns = _Columns(header.cells, list_name)
    for number, row in enumerate(rows, start=1):
        try:
            yield columns.record(row.cells, number)
        except InvalidInputError as error:
            raise source.error(row.line, str(error)) from error


class _Columns:
    """A header, read once into the property that each column fills."""

    def __init__(self, header: Sequence[str], list_name: str) -> None:
        names = [_plain(cell) for cell in header]
        usual = {_first(options, names): term for term, options in _USUAL_NAMES.items()}
        iri_name = _first(_IRI_COLUMNS, names)
        self._width = len(header)
        self._iri_column = None if iri_name is None else names.index(iri_name)
        self._properties = {
            column: usual.get(name) or header[column] or f"column {column + 1}"
            for column, name in enumerate(names)
            if column != self._iri_column
        }
        self._namespace = f"urn:orelist:item:{quote(list_name, safe='')}:"

    def record(self, cells: Sequence[str], number: int) -> Record:
        if len(cells) < self._width or any(cells[self._width :]):
            raise InvalidInputError(
                f"the count of cells is {len(cells)} here and {self._width} in the header. "
                "Give each column one cell, and quote a cell that holds the separator."
            )
        properties: dict[str, list[str]] = {}
        for column, term in self._properties.items():
            if values := _values(term, cells[column]):
                properties.setdefault(term, []).extend(values)
        return self._iri(cells, properties, number), properties or None

    def _iri(self, cells: Sequence[str], properties: Mapping[str, list[str]], number: int) -> str:
        if self._iri_column is not None and cells[self._iri_column]:
            return check_iri(cells[self._iri_column])
        if identifiers := properties.get("dc:identifier"):
            return check_iri(self._namespace + quote(identifiers[0], safe=""))
        # A quoted id has no colon, so this cannot collide with one.
        return f"{self._namespace}row:{number}"


def _is_heading(cell: str) -> bool:
    return _plain(cell) in _HEADINGS or cell.startswith(_TERM_STARTS)


def _plain(heading: str) -> str:
    """Reduce "Date_Created" to "date created", and "dc.title" to "title"."""
    return re.sub(r"[\s_-]+", " ", re.sub(r"^dc[.:]", "", heading.casefold()))


def _first(options: Sequence[str], names: Sequence[str]) -> str | None:
    return next((option for option in options if option in names), None)


def _values(term: str, cell: str) -> list[str]:
    parts = cell.split("|") if term in _REPEATABLE else [cell]
    return [value for part in parts if (value := part.strip())]
