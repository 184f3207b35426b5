"""What the columns of a table mean."""

import hashlib
import re
from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import quote

from orelist.core.errors import InvalidInputError
from orelist.core.terms import PREFIXES, check_iri
from orelist.ingest.options import Options
from orelist.ingest.tables.rows import Cell

IRI, POSITION, NOTHING = "iri", "position", "-"

# A meaning takes the first of its names that the table has.
_USUAL_NAMES = {
    IRI: ("iri", "uri", "@id", "url", "link", "permalink"),
    POSITION: ("position", "sequence", "seq", "sequence number", "sort order"),
    "dc:identifier": (
        *("id", "identifier", "item id", "object id", "record id", "book id", "pid"),
        *("accession number", "object number"),
    ),
    "dc:title": ("title", "name", "label"),
    "dc:creator": (
        *("creator", "creators", "author", "authors", "artist", "artists", "maker"),
        *("creator name", "author name", "artist name"),
    ),
    "dc:contributor": ("contributor", "contributors"),
    "dc:date": (
        *("date", "date displaydate", "date created", "publication date", "date issued"),
        *("year", "publication year", "original publication year"),
    ),
    "dc:description": ("description", "abstract", "summary"),
    "dc:subject": ("subject", "subjects", "subject name", "keywords", "tags"),
    "dc:publisher": ("publisher",),
    "dc:language": ("language", "language code", "language name"),
    "dc:type": ("type",),
    "dc:format": ("format",),
    "dc:source": ("source",),
    "dc:relation": ("relation",),
    "dc:coverage": ("coverage",),
    "dc:rights": ("rights", "licence", "license"),
}
_MEANINGS = {name: meaning for meaning, names in _USUAL_NAMES.items() for name in names}

# Catalogues join these with vertical bars. In any other cell a bar is just text.
_REPEATABLE = frozenset({"dc:creator", "dc:contributor", "dc:subject"})

_TERM_STARTS = (*PREFIXES.values(), *(f"{prefix}:" for prefix in PREFIXES))
# Dublin Core's prefix, and the objects around the values in DPLA's JSON and in orelist's.
_OUTER = re.compile(r"^(dc[.:]|(sourceresource|values)\.(?![@]?id$))")
_ADDRESS = re.compile(r"(https?://|urn:|info:)\S+")


class Record(NamedTuple):
    item: str
    properties: dict[str, list[str]]
    position: str | None
    group: str | None
    group_title: str | None


def is_heading(cell: str) -> bool:
    return plain(cell) in _MEANINGS or cell.startswith(_TERM_STARTS)


def usual_property(heading: str) -> str | None:
    """The Dublin Core property that a heading usually stands for."""
    meaning = _MEANINGS.get(plain(heading))
    return None if meaning in (IRI, POSITION) else meaning


def plain(heading: str) -> str:
    """Reduce "Date_Created" to "date created", and "dc.title" to "title"."""
    return re.sub(r"[\s_.-]+", " ", _OUTER.sub("", heading.strip().casefold())).strip()


def named_by(options: Options) -> list[str]:
    """The columns that the options name."""
    roles = (options.group_by, options.group_title, options.order_by)
    return [*options.columns, *options.split, *filter(None, roles)]


class Columns:
    """A header, read once into the meaning of each column."""

    def __init__(self, header: Sequence[str], options: Options, table: str) -> None:
        self._names = names = [plain(cell) for cell in header]
        given = {plain(column): _meaning(meaning) for column, meaning in options.columns.items()}
        usual = {
            next((name for name in choices if name in names and name not in given), None): meaning
            for meaning, choices in _USUAL_NAMES.items()
            if meaning not in given.values() or meaning in _REPEATABLE
        }
        meanings = [given.get(name) or usual.get(name) for name in names]
        splits = {plain(column): separator for column, separator in options.split.items()}
        self._iri = meanings.index(IRI) if IRI in meanings else None
        self.position = meanings.index(POSITION) if POSITION in meanings else None
        self.position = self._find(options.order_by) if options.order_by else self.position
        self._group, self._group_title = map(self._find, (options.group_by, options.group_title))
        self._properties = []
        for column, (name, meaning) in enumerate(zip(names, meanings, strict=True)):
            if column != self._iri and meaning != NOTHING:
                own = meaning in (None, IRI, POSITION)
                term = (header[column] if own else meaning) or f"column {column + 1}"
                separator = splits.get(name) or ("|" if term in _REPEATABLE else None)
                self._properties.append((column, term, separator))
        self._namespace = f"urn:orelist:item:{quote(table, safe='')}:"

    def record(self, cells: Sequence[Cell]) -> Record:
        properties: dict[str, list[str]] = {}
        for column, term, separator in self._properties:
            if cell := cells[column]:
                values = [cell] if isinstance(cell, str) else cell
                if separator:
                    parts = (part.strip() for value in values for part in value.split(separator))
                    values = [part for part in parts if part]
                properties.setdefault(term, []).extend(values)
        roles = (_text(cells, column) for column in (self.position, self._group, self._group_title))
        return Record(self._item(cells, properties), properties, *roles)

    def _item(self, cells: Sequence[Cell], properties: dict[str, list[str]]) -> str:
        if address := _text(cells, self._iri):
            try:
                return check_iri(address)
            except InvalidInputError as error:
                name = self._names[self._iri or 0]
                hint = f" If the column holds no IRIs, say so with --map '{name}=source'."
                raise InvalidInputError(f"{error}{hint * (len(cells) > 1)}") from None
        if identifiers := properties.get("dc:identifier"):
            own = _ADDRESS.fullmatch(identifiers[0])
            return check_iri(own[0] if own else self._namespace + quote(identifiers[0], safe=""))
        # By content, so that another file's rows do not take these IRIs. A quoted id has no colon.
        digest = hashlib.blake2b(repr(sorted(properties.items())).encode(), digest_size=8)
        return f"{self._namespace}row:{digest.hexdigest()}"

    def _find(self, column: str | None) -> int | None:
        return self._names.index(plain(column)) if column and plain(column) in self._names else None


def _meaning(given: str) -> str:
    return NOTHING if given == NOTHING else _MEANINGS.get(plain(given), given)


def _text(cells: Sequence[Cell], column: int | None) -> str | None:
    cell = None if column is None else cells[column]
    return (cell[0] if isinstance(cell, list) else cell) if cell else None
