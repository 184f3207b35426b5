"""Commands about items' values: fields, explain and refresh."""

from dataclasses import asdict

import click

from orelist.cli import opening, options
from orelist.cli.output import counted, print_json, print_table, remark, say
from orelist.cli.progress import progress_bar


@click.command()
@options.as_json
def fields(as_json: bool) -> None:
    """Show the fields that pages can be sorted and filtered by."""
    declared = list(opening.repository().fields)
    if as_json:
        print_json([asdict(field) for field in declared])
    else:
        print_table(
            ("Field", "Kind", "Source", "Languages", "Paths"),
            (
                (f.name, f.kind, f.source, " ".join(f.languages), " ".join(f.paths))
                for f in declared
            ),
        )


@click.command()
@click.argument("item", metavar="IRI")
@options.as_json
def explain(item: str, as_json: bool) -> None:
    """Show the document that an item would get, and where each value came from."""
    found = opening.repository().fields.explain(item)
    if as_json:
        print_json(asdict(found))
        return
    print_table(
        ("Field", "Value", "Language", "Use", "Read as", "Source", "Path"),
        ((o.field, o.text, o.language, o.use, o.read_as, o.source, o.path) for o in found.origins),
    )
    print_json(found.document)
    if not found.origins:
        remark("No source has a value for this item, so it would be listed by its IRI.")
    for source in found.awaits:
        remark(f"The source {source} did not answer; see 'orelist status'.")


@click.command()
@click.argument("iris", metavar="[IRI]...", nargs=-1)
@click.option("--list", "name", metavar="LIST", help="The items of this list.")
@click.option("--source", metavar="NAME", help="Only this source. Default: all.")
@click.option("--due", is_flag=True, help="Only the sources whose schedule calls for it.")
def refresh(iris: tuple[str, ...], name: str | None, source: str | None, due: bool) -> None:
    """Ask the sources again about some items, a list, or everything.

    Only changes are written. Returns once the index has caught up.
    """
    if bool(iris) + (name is not None) + due > 1:
        raise click.UsageError("Give only one of IRIs, --list and --due.")
    repo = opening.repository()
    if not repo.sources:
        raise click.ClickException(
            "No source is declared; add one under [sources] in orelist.toml."
        )
    with progress_bar() as progress:
        done = repo.sources.refresh(
            source, items=iris or None, list=name, due=due, progress=progress
        )
        repo.wait_for_index(None, progress=progress)
    say(f"Asked about {counted(done.asked, 'item', 'items')}; {done.changed:,} changed.")


COMMANDS = (fields, explain, refresh)
