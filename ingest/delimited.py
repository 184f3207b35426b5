"""CSV text as rows of cells, each with the line on which it starts."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from orelist.ingest.source import MAX_LINE, Source

_DELIMITERS = ",;\t"
_HEADER_WITHIN = 20  # Lines.
_QUOTED = re.compile(r'"[^"]*"')
# How JSON, XML, N-Triples and Turtle begin. Any of them would pass for a table of one column.
_OTHER_FORMAT = re.compile(r'\s*(?:[{<]|\[\s*(?:[{"\[\]]|$)|@?(?:prefix|base)\s+\S*\s*<)', re.I)


class Row(NamedTuple):
    """The cells of one row, without the space around them."""

    line: int
    cells: list[str]


def read_rows(source: Source, is_heading: Callable[[str], bool]) -> Iterator[Row]:
    """Yield the rows that are not blank, header first, in constant memory.

    `is_heading` knows the usual names of columns, which tell the header from a title above it.
    """
    # The limit is process-wide, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
    lines = source.lines()
    top = list(islice(lines, _HEADER_WITHIN))
    header = _find_header(source, top, is_heading)
    reader = csv.reader(
        chain(top[header - 1 :], lines),
        delimiter=_delimiter(top[header - 1]),
        skipinitialspace=True,
        strict=True,
    )
    line = header
    try:
        for cells in reader:
            row = Row(line, [cell.strip() for cell in cells])
            line = header + reader.line_num
            if any(row.cells):
                yield row
    except csv.Error as error:
        cause = (
            f"the quotation marks do not pair up ({error}). "
            'Close each quoted cell, and write a " inside one as "".'
        )
        raise source.error(line, cause) from error


def _find_header(source: Source, top: Sequence[str], is_heading: Callable[[str], bool]) -> int:
    """The header's line: the first, unless a line below it names more of the usual columns."""
    rows = [Row(n, cells) for n, line in enumerate(top, start=1) if (cells := _filled(line))]
    if not rows:
        raise source.error(1, "there is no header row. Name the columns on the first line.")
    first = rows[0]
    if _OTHER_FORMAT.match(top[first.line - 1]):
        raise source.error(first.line, "this looks like JSON, XML or RDF, and not like CSV.")

    def headings(row: Row) -> int:
        return sum(map(is_heading, row.cells))

    best = max(rows, key=headings)
    above = rows[: rows.index(best)]
    if len(best.cells) > 1 and all(len(row.cells) == 1 for row in above):
        return best.line
    if above and headings(best) >= min(2, len(best.cells)):
        cause = f"the header seems to be on line {best.line}. Remove the lines above it."
        raise source.error(first.line, cause)
    return first.line


def _delimiter(line: str) -> str:
    return max(_DELIMITERS, key=_QUOTED.sub("", line).count)


def _filled(line: str) -> list[str]:
    """The cells of one line that are not empty, read leniently."""
    cells = next(csv.reader([line], delimiter=_delimiter(line), skipinitialspace=True))
    return [text for cell in cells if (text := cell.strip())]
