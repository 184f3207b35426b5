"""Printing. Data goes to stdout and remarks to stderr; no text can drive the terminal."""

import json
import re
import sys
from collections.abc import Iterable, Sequence

import click

# Control characters, line separators, and the marks that reorder the text around them.
_UNSAFE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    r"""Spell out control characters, as in "\x1b", so that `text` is one harmless line."""
    return _UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def counted(number: int, one: str, many: str) -> str:
    """A number with its noun: "1 entry" or "1,200 entries"."""
    return f"{number:,} {one if number == 1 else many}"


def say(text: str) -> None:
    """Print a line of the command's result."""
    click.echo(printable(text))


def remark(text: str) -> None:
    """Print a line that a pipe should not receive."""
    click.echo(printable(text), err=True)


def print_json(value: object) -> None:
    """Print `value` as JSON, in ASCII."""
    click.echo(json.dumps(value, indent=2))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print columns under `headings` on a terminal, and bare tab-separated lines elsewhere."""
    lines = (["" if cell is None else printable(str(cell)) for cell in row] for row in rows)
    if not sys.stdout.isatty():
        for cells in lines:
            click.echo("\t".join(cells))
        return

    from rich.console import Console
    from rich.table import Column, Table

    columns = (Column(heading, overflow="fold") for heading in headings)
    table = Table(*columns, box=None, pad_edge=False)
    for cells in lines:
        table.add_row(*cells)
    if table.rows:
        Console(markup=False, emoji=False, highlight=False).print(table)
