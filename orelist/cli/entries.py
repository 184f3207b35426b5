"""Commands that edit a list's entries: append, insert, move, replace and remove."""

import re
import shutil
import sys
import tempfile
from collections.abc import Iterator

import click

from orelist import Entry, OrderedList
from orelist.cli import opening, options
from orelist.cli.output import counted, say

_ENTRY_HELP = (
    "ENTRY is a position (from 0; -1 is the last), the IRI of an entry's proxy, "
    "or the IRI of an item, for its first entry."
)
_POSITION = re.compile(r"-?[0-9]{1,18}")
# Lets a negative position through as an argument.
_NEGATIVE_POSITIONS = {"ignore_unknown_options": True}


def _parse_entry(text: str) -> int | str:
    if _POSITION.fullmatch(text):
        return int(text)
    if ":" in text:
        return text
    raise ValueError(f"{text!r} is neither a position nor an IRI.")


_entry = click.argument("entry", type=_parse_entry)
_before = click.option("--before", type=_parse_entry, metavar="ENTRY", help="Before this entry.")
_after = click.option("--after", type=_parse_entry, metavar="ENTRY", help="After this entry.")


def _find(entries: OrderedList, entry: int | str) -> Entry | str:
    if isinstance(entry, int):
        return entries[entry]
    # A proxy is left for the edit to look up, so that a removal can be repeated with its id.
    return entry if entry in entries else Entry(proxy=entry, item="")


def _piped_lines() -> Iterator[str]:
    """Standard input, taken to its end first: its writer may have the embedded folder open."""
    spool = click.get_current_context().with_resource(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(sys.stdin.buffer, spool)
    spool.seek(0)
    # Bytes that are not UTF-8 reach the check of IRIs, which shows the line that has them.
    return filter(None, (line.decode("utf-8-sig", "surrogateescape").strip() for line in spool))


def _require_one(**places: object) -> None:
    if sum(place is not None for place in places.values()) != 1:
        raise click.UsageError(f"Give exactly one of {', '.join(f'--{key}' for key in places)}.")


@click.command()
@options.list_name
@click.argument("iris", metavar="IRI...", nargs=-1, required=True)
@options.if_revision
@options.edit_id
def append(name: str, iris: tuple[str, ...], if_revision: int | None, edit_id: str | None) -> None:
    """Add items to the end of a list, all or none.

    Prints the proxy's IRI for one item, and the count for several. A single - reads one IRI a
    line from standard input.

    \b
      orelist append reading http://example.org/emma
    """
    items = _piped_lines() if iris == ("-",) else iris
    entries = opening.ordered_list(name)
    if items is iris and len(iris) == 1:
        say(entries.append(iris[0], if_revision=if_revision, edit_id=edit_id).proxy)
        return
    count = entries.extend(items, if_revision=if_revision, edit_id=edit_id)
    say(f"Appended {counted(count, 'entry', 'entries')}.")


@click.command(epilog=_ENTRY_HELP)
@options.list_name
@click.argument("iri")
@click.option("--at", type=int, metavar="POSITION", help="At this position.")
@_before
@_after
@options.if_revision
@options.edit_id
def insert(
    name: str,
    iri: str,
    at: int | None,
    before: int | str | None,
    after: int | str | None,
    if_revision: int | None,
    edit_id: str | None,
) -> None:
    """Insert an item, and print its proxy's IRI.

    \b
      orelist insert reading http://example.org/emma --at 0
    """
    _require_one(at=at, before=before, after=after)
    entries = opening.ordered_list(name)
    if at is not None:
        new = entries.insert(at, iri, if_revision=if_revision, edit_id=edit_id)
    elif before is not None:
        anchor = _find(entries, before)
        new = entries.insert_before(anchor, iri, if_revision=if_revision, edit_id=edit_id)
    elif after is not None:
        anchor = _find(entries, after)
        new = entries.insert_after(anchor, iri, if_revision=if_revision, edit_id=edit_id)
    say(new.proxy)


@click.command(context_settings=_NEGATIVE_POSITIONS, epilog=_ENTRY_HELP)
@options.list_name
@_entry
@click.option("--to", type=int, metavar="POSITION", help="So that it ends at this position.")
@_before
@_after
@options.if_revision
@options.edit_id
def move(
    name: str,
    entry: int | str,
    to: int | None,
    before: int | str | None,
    after: int | str | None,
    if_revision: int | None,
    edit_id: str | None,
) -> None:
    """Move an entry, and print its proxy's IRI.

    \b
      orelist move reading -1 --to 0
    """
    _require_one(to=to, before=before, after=after)
    entries = opening.ordered_list(name)
    moved = entries.move(
        _find(entries, entry),
        to=to,
        before=None if before is None else _find(entries, before),
        after=None if after is None else _find(entries, after),
        if_revision=if_revision,
        edit_id=edit_id,
    )
    say(moved.proxy)


@click.command(context_settings=_NEGATIVE_POSITIONS, epilog=_ENTRY_HELP)
@options.list_name
@_entry
@click.argument("iri")
@options.if_revision
@options.edit_id
def replace(
    name: str, entry: int | str, iri: str, if_revision: int | None, edit_id: str | None
) -> None:
    """Point an entry at another item, and print its proxy's IRI."""
    entries = opening.ordered_list(name)
    say(entries.replace(_find(entries, entry), iri, if_revision=if_revision, edit_id=edit_id).proxy)


@click.command(context_settings=_NEGATIVE_POSITIONS, epilog=_ENTRY_HELP)
@options.list_name
@_entry
@options.if_revision
@options.edit_id
def remove(name: str, entry: int | str, if_revision: int | None, edit_id: str | None) -> None:
    """Remove an entry from a list. Its resource stays."""
    entries = opening.ordered_list(name)
    if isinstance(entry, int):
        entries.pop(entry, if_revision=if_revision, edit_id=edit_id)
    else:
        entries.remove(_find(entries, entry), if_revision=if_revision, edit_id=edit_id)


COMMANDS = (append, insert, move, replace, remove)
