"""Commands that read and write files: import and export."""

import sys
from pathlib import Path

import click

from orelist import UnavailableError
from orelist.cli import opening, options
from orelist.cli.output import counted, say
from orelist.cli.progress import progress_bar


@click.command("import")
@click.argument(
    "paths", metavar="FILE...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@click.option("--list", "name", metavar="NAME", help="Name the list. Default: the file's name.")
def import_(paths: tuple[Path, ...], name: str | None) -> None:
    """Import each CSV file, gzipped or not, as a new list.

    Each row becomes a resource, and a url, uri or iri column is its IRI. A file is imported whole
    or not at all. Returns once the index has caught up.

    \b
      orelist import catalogue.csv.gz --list artworks
    """
    if name is not None and len(paths) > 1:
        raise click.UsageError("Each file becomes a list of its own, so --list takes one file.")
    repo = opening.repository(create=True)
    for path in paths:
        with progress_bar() as progress:
            summary = repo.import_file(path, name=name, progress=progress)
        say(f"Imported {counted(summary.entries, 'entry', 'entries')} into {summary.uri}")
    try:
        with progress_bar() as progress:
            repo.wait_for_index(timeout=None, progress=progress)
    except UnavailableError as error:
        raise UnavailableError(f"The import is saved, but not yet indexed. {error}") from error


@click.command()
@options.list_name
@click.option(
    "--format",
    type=click.Choice(["ntriples", "turtle"]),
    default="ntriples",
    help="The RDF syntax. Default: ntriples.",
)
def export(name: str, format: str) -> None:
    """Write a list to standard output as plain OAI-ORE.

    \b
      orelist export reading --format turtle > reading.ttl
    """
    opening.ordered_list(name).export(sys.stdout.buffer, format=format)
    sys.stdout.buffer.flush()  # A full disk is then reported here, and not lost at exit.


COMMANDS = (import_, export)
