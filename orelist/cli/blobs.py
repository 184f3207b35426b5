"""Commands about stored files: blob put, get, ls, rm and verify."""

import json
import shutil
import sys
from dataclasses import asdict
from pathlib import Path

import click

from orelist.cli import opening, options
from orelist.cli.output import counted, print_table, say
from orelist.cli.progress import progress_bar


@click.group()
def blob() -> None:
    """Store, read and verify files by IRI.

    \b
      orelist blob put http://example.org/scan/1 page1.tif
      orelist blob get http://example.org/scan/1 > copy.tif
    """


@blob.command()
@click.argument("iri")
@click.argument(
    "path", metavar="FILE", type=click.Path(exists=True, dir_okay=False, allow_dash=True)
)
@click.option(
    "--type", "media_type", metavar="TYPE", help="The media type. Default: by FILE's name."
)
@options.edit_id
def put(iri: str, path: str, media_type: str | None, edit_id: str | None) -> None:
    """Store FILE or, with -, standard input, and print its SHA-256."""
    content = opening.piped() if path == "-" else Path(path)
    say(opening.repository(create=True).blobs.put(iri, content, media_type, edit_id=edit_id).sha256)


@blob.command()
@click.argument("iri")
def get(iri: str) -> None:
    """Write a file to standard output."""
    with opening.repository().blobs.open(iri) as file:
        shutil.copyfileobj(file, sys.stdout.buffer)
    sys.stdout.buffer.flush()  # A full disk is then reported here, and not lost at exit.


@blob.command()
@options.as_json
def ls(as_json: bool) -> None:
    """Show each file's IRI, media type, size and SHA-256, in no order."""
    blobs = opening.repository().blobs
    if as_json:
        click.echo("[", nl=False)
        for number, each in enumerate(blobs):  # One by one, as there may be millions.
            click.echo(f"{',' * bool(number)}\n  {json.dumps(asdict(each))}", nl=False)
        click.echo("\n]")
    else:
        rows = ((each.uri, each.media_type, each.size, each.sha256) for each in blobs)
        print_table(("IRI", "Media type", "Bytes", "SHA-256"), rows)


@blob.command()
@click.argument("iri")
@options.edit_id
def rm(iri: str, edit_id: str | None) -> None:
    """Remove a file. What else is said of the resource stays."""
    opening.repository().blobs.delete(iri, edit_id=edit_id)


@blob.command()
@click.argument("iris", metavar="[IRI]...", nargs=-1)
@click.pass_context
def verify(ctx: click.Context, iris: tuple[str, ...]) -> None:
    """Compare some files, or all, with their size and SHA-256 in the triples.

    Exits with status 1 if any is missing or differs.
    """
    blobs, read = opening.repository().blobs, 0
    with progress_bar() as progress:

        def count(stage: str, done: int, total: int | None) -> None:
            nonlocal read
            read = done
            progress(stage, done, total)

        problems = blobs.verify(iris or None, progress=count)
    for problem in problems.values():
        say(f"{problem.kind}: {problem.message}")
    found = counted(len(problems), "problem", "problems") if problems else "no problems"
    say(f"Verified {counted(read, 'file', 'files')}: {found}.")
    ctx.exit(1 if problems else 0)


COMMANDS = (blob,)
