"""Writing a list to a file, in one pass and constant memory."""

from typing import IO

from orelist.core.errors import InvalidInputError
from orelist.ingest.exports import rdf, tables
from orelist.ingest.exports.export import Export

_WRITERS = {**rdf.WRITERS, **tables.WRITERS}
FORMATS = tuple(_WRITERS)

MEDIA_TYPES = {
    "ntriples": "application/n-triples",
    "nquads": "application/n-quads",
    "turtle": "text/turtle",
    "rdfxml": "application/rdf+xml",
    "jsonld": "application/ld+json",
    "pcdm": "text/turtle",
    "csv": "text/csv",
    "json": "application/json",
    "iiif": "application/ld+json",
}

__all__ = ["FORMATS", "MEDIA_TYPES", "Export", "check_format", "write"]


def check_format(format: str) -> None:
    if format not in FORMATS:
        raise InvalidInputError(f"Unknown format {format!r}; use one of {', '.join(FORMATS)}.")


def write(export: Export, out: IO[bytes], format: str) -> None:
    _WRITERS[format](export, out)
