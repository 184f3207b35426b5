"""Starts a worker from a folder's settings."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial

from orelist.config import Config
from orelist.connect import connect, open_indexer
from orelist.core.errors import InvalidInputError
from orelist.core.feed import Feed
from orelist.indexer.indexer import Indexer


def run_worker(folder: str | os.PathLike[str]) -> None:
    """Keep a repository's index up to date until SIGTERM or SIGINT."""
    from orelist.workers.supervisor import supervise

    config = Config.load(folder)
    if not config.broker.url:
        raise InvalidInputError(
            f"{config.folder} has no broker.url, so it needs no worker. "
            "`orelist up` starts the services and a worker."
        )
    supervise(partial(_opened, config), config.broker.url)


@contextmanager
def _opened(config: Config) -> Iterator[Indexer]:
    with closing(connect(config)) as db:
        indexer = open_indexer(Feed(db), config)
        with closing(indexer.backend):
            yield indexer
