"""Commands that make and remove a repository: init and destroy."""

from contextlib import closing
from pathlib import Path

import click

import orelist
from orelist.cli import opening
from orelist.cli.output import printable, say
from orelist.config import Config
from orelist.wiring.connect import connect

_yes = click.option("--yes", is_flag=True, help="Do not ask before deleting.")


@click.command()
@click.option("--renew", is_flag=True, help="First destroy the repository, if there is one.")
@_yes
def init(renew: bool, yes: bool) -> None:
    """Make an empty repository, unless there is one."""
    folder = opening.folder(create=True)
    if renew:
        _confirm(folder, yes)
        orelist.open(folder, policy="renew").close()
    if renew or orelist.initialize(folder):
        say(f"Made an empty repository at {folder}.")
    else:
        say(f"There is a repository at {folder} already.")


@click.command()
@_yes
def destroy(yes: bool) -> None:
    """Delete the repository's lists, resources, index and stored files.

    Other graphs, documents and files stay, and so does orelist.toml.
    """
    folder = opening.folder(create=True)
    _confirm(folder, yes)
    if orelist.destroy(folder):
        say(f"Destroyed the repository at {folder}.")
    else:
        say(f"There is no repository at {folder}, so nothing was deleted.")


def _confirm(folder: Path, yes: bool) -> None:
    if not yes:
        config = Config.load(folder)  # A variable may point far from the folder, so say where.
        where = str(config.folder)
        if config.store.query_url:
            with closing(connect(config)) as db:
                where += f" (graph {db.data} at {db.store.address})"
        question = f"Delete every list, resource and stored file of {where}?"
        click.confirm(printable(question), abort=True, err=True)


COMMANDS = (init, destroy)
