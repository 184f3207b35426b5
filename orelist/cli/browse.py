"""Commands that read: ls, page and check."""

from dataclasses import asdict

import click

from orelist import Page, PageEntry
from orelist.cli import opening, options
from orelist.cli.output import counted, print_json, print_table, remark, say


@click.command()
@options.as_json
def ls(as_json: bool) -> None:
    """Show every list, with its size and title."""
    lists = opening.repository().lists.summaries()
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
@click.option("--sort", metavar="FIELD", help="Sort by title, creator or date.")
@click.option("--reverse", is_flag=True, help="Turn the order round.")
@click.option("--search", metavar="TEXT", help="Keep only the entries that match.")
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
    cursor: str | None,
    fresh: bool,
    as_json: bool,
) -> None:
    """Show page N of a list, counting from 1.

    \b
      orelist page reading 2500 --sort date --reverse --search venice
    """
    if cursor is not None and number is not None:
        raise click.UsageError("Give a page number or --cursor, not both.")
    found = opening.ordered_list(name).page(
        1 if number is None else number,
        size=size,
        sort=_reversed(sort) if reverse else sort,
        search=search,
        cursor=cursor,
        fresh=fresh,
    )
    if as_json:
        print_json(asdict(found))
    else:
        # Only in plain list order is this the position that the edits take.
        place = "Rank" if sort or reverse or search or cursor else "Position"
        print_table((place, "Title", "Creator", "Date", "Item"), map(_row, found.entries))
        remark(_footer(found))


def _reversed(sort: str | None) -> str:
    field = sort or "order"
    return field[1:] if field.startswith("-") else f"-{field}"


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


@click.command()
@options.any_list_name
@click.pass_context
def check(ctx: click.Context, name: str | None) -> None:
    """Check the links of one list, or of all.

    Prints each problem, and exits with status 1 if there are any.
    """
    lists = opening.repository().lists
    checked = problems = 0
    for each in lists if name is None else [lists[name]]:
        checked += 1
        for problem in each.check():
            problems += 1
            say(f"{each.name}: {problem.kind}: {problem.message}")
    found = counted(problems, "problem", "problems") if problems else "no problems"
    say(f"Checked {counted(checked, 'list', 'lists')}: {found}.")
    ctx.exit(1 if problems else 0)


COMMANDS = (ls, page, check)
