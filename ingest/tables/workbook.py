"""One sheet of an xlsx workbook."""

import datetime
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from itertools import chain, islice
from typing import IO, Any

from orelist.core.errors import InvalidInputError
from orelist.ingest import limits
from orelist.ingest.source import Source
from orelist.ingest.summary import Remarks
from orelist.ingest.tables.rows import HEADER_WITHIN, Records, Row, find_header


def is_workbook(source: Source) -> bool:
    with _reading(source), _seekable(source) as file, zipfile.ZipFile(file) as archive:
        if limits.is_bomb(source.size, sum(part.file_size for part in archive.infolist())):
            raise source.error(None, f"{limits.BOMB}. If that is right, save it as CSV.")
        return any(name.startswith("xl/") for name in archive.namelist())


def read_workbook(
    source: Source, sheet: str | None, is_heading: Callable[[str], bool], remarks: Remarks
) -> Records:
    """The sheet of that name, or the first that has a cell. A row's number stands for its line."""
    import openpyxl  # Slow to import.

    with _reading(source), _seekable(source) as file:
        with warnings.catch_warnings(action="ignore"):  # About styles and such, which are not read.
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            sheets = {each.title: each for each in book.worksheets if any(_rows(each))}
            if (sheet := sheet or next(iter(sheets), "")) not in sheets:
                known = ", ".join(map(repr, sheets)) or "none"
                raise source.error(None, f"it has no sheet {sheet!r} with data; it has {known}.")
            for other in (name for name in sheets if name != sheet):
                remarks.skipped("another sheet, which --sheet can name", f"{source.name}: {other}")
            rows = _rows(sheets[sheet])
            top = list(islice(rows, HEADER_WITHIN))
            line = find_header(source, top, is_heading)
            header = next(tuple(map(str, row.cells)) for row in top if row.line == line)
            for number, cells in (row for row in chain(top, rows) if row.line > line):
                names = header + ("",) * (len(cells) - len(header))
                yield names, Row(number, [*cells, *[""] * (len(header) - len(cells))])


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = list(map(_text, values))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(number, cells)


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value).strip()


@contextmanager
def _seekable(source: Source) -> Iterator[IO[bytes]]:
    with source.binary() as (content, file):
        if content is file:
            yield file
            return
        with tempfile.TemporaryFile() as copy:
            while not limits.is_bomb(source.size, copy.tell()) and (piece := content.read(1 << 16)):
                copy.write(piece)
            yield copy


@contextmanager
def _reading(source: Source) -> Iterator[None]:
    try:
        yield
    except InvalidInputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part causes.
        cause = f"this is not a sound xlsx workbook ({error!r:.100}). Save it again, or as CSV."
        raise source.error(None, cause) from error
