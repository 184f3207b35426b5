"""Commands that read: ls and page."""

from collections import defaultdict
from dataclasses import asdict

import click

from orelist import Page, PageEntry
from orelist.cli import opening, options
from orelist.cli.output import counted, print_json, print_table, remark
from orelist.indexer.selection import parse_filter, parse_range, reversed_sort


@click.command()
@click.option("--holding", metavar="IRI", help="Only the lists that hold this item.")
@options.as_json
def ls(holding: str | None, as_json: bool) -> None:
    """Show every list, with its size and title."""
    every = opening.repository().lists
    lists = every.summaries(None if holding is None else every.holding(holding))
    if as_json:
        print_json([{"uri": each.uri, "title": each.title, "size": each.size} for each in lists])
    else:
        print_table(
            ("List", "Entries", "Title"), ((each.name, each.size, each.title) for each in lists)
        )


@click.command()
@options.list_name
@click.argument("number", metavar="[N]", type=int, required=False)
@click.option("--size", type=int, metavar="N", help="Entries on a page: 20, or up to 1,000.")
@click.option("--sort", metavar="FIELDS", help="Sort by fields, such as title or creator,-date.")
@options.reverse
@click.option("--search", metavar="TEXT", help="Keep only the entries that match.")
@click.option(
    "--filter",
    "filters",
    type=parse_filter,
    multiple=True,
    metavar="FIELD=VALUE",
    help="Keep only the entries with this value, or with another given for its field.",
)
@click.option(
    "--range",
    "ranges",
    type=parse_range,
    multiple=True,
    metavar="FIELD=FROM..TO",
    help="Keep only the entries with a date or number in this range.",
)
@click.option("--facet", "facets", multiple=True, metavar="FIELD", help="Count a field's values.")
@click.option("--jump", metavar="VALUE", help="Start at a letter, number or date of the sort.")
@click.option("--cursor", metavar="CURSOR", help="Go to a next_cursor or prev_cursor of --json.")
@click.option("--fresh", is_flag=True, help="Wait until the index holds every edit so far.")
@options.as_json
def page(
    name: str,
    number: int | None,
    size: int | None,
    sort: str | None,
    reverse: bool,
    search: str | None,
    filters: tuple[tuple[str, str], ...],
    ranges: tuple[tuple[str, tuple[str | None, str | None]], ...],
    facets: tuple[str, ...],
    jump: str | None,
    cursor: str | None,
    fresh: bool,
    as_json: bool,
) -> None:
    """Show page N of a list, counting from 1.

    \b
      orelist page reading 2500 --sort date --reverse --search venice
      orelist page reading --sort title --jump M --range date=1800..1850 --facet creator
    """
    if sum(place is not None for place in (number, cursor, jump)) > 1:
        raise click.UsageError("Give only one of a page number, --cursor and --jump.")
    if len(dict(ranges)) < len(ranges):
        raise click.UsageError("Give one --range for each field.")
    choices = defaultdict(list)
    for field, value in filters:
        choices[field].append(value)
    found = opening.ordered_list(name).page(
        1 if number is None else number,
        size=size,
        sort=reversed_sort(sort) if reverse else sort,
        search=search,
        filters=choices or None,
        ranges=dict(ranges) or None,
        facets=facets,
        cursor=cursor,
        jump=jump,
        fresh=fresh,
    )
    if as_json:
        print_json(asdict(found))
        return
    # Only in plain list order is this the position that the edits take.
    place = "Rank" if any((sort, reverse, search, filters, ranges, cursor)) else "Position"
    print_table((place, "Title", "Creator", "Date", "Item"), map(_row, found.entries))
    remark(_footer(found))
    for field, counts in found.facets.items():
        remark(f"{field}: " + "; ".join(f"{value} ({count:,})" for value, count in counts.items()))


def _row(entry: PageEntry) -> tuple[object, ...]:
    creator, date = ("; ".join(entry.values.get(field, ())) for field in ("creator", "date"))
    return entry.position, entry.title, creator, date, entry.item


def _footer(found: Page) -> str:
    entries = counted(found.total, "entry", "entries")
    if found.number > found.pages:
        place = f"Nothing on page {found.number:,}; {counted(found.pages, 'page', 'pages')}"
    else:
        place = f"Page {found.number:,} of {found.pages:,}"
    footer = f"{place}; {entries}; revision {found.revision}."
    return footer if found.complete else f"{footer} The index is still being built."


COMMANDS = (ls, page)
