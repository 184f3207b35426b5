"""Opening the repository that `--repo` names."""

from pathlib import Path

import click

import orelist
from orelist import NotFoundError, OrderedList, Repository
from orelist.config import Config


def folder(*, create: bool = False) -> Path:
    """The repository's folder, which must exist unless `create`: a typo should not make one."""
    path: Path = click.get_current_context().obj
    if create or path.is_dir():
        return path
    config = Config.load(path)
    if config.store.query_url and config.solr.url:
        return path  # The environment names the services, so nothing is kept in the folder.
    raise NotFoundError(
        f"There is no repository at {path}. Name one with --repo or ORELIST_REPO, "
        "or start one with 'orelist import', 'orelist create' or 'orelist up'."
    )


def repository(*, create: bool = False) -> Repository:
    """Open the repository until the running command ends."""
    return click.get_current_context().with_resource(orelist.open(folder(create=create)))


def ordered_list(name: str) -> OrderedList:
    """Open one list until the running command ends."""
    return repository().lists[name]
