"""Starts a worker from a folder's settings."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial

from orelist.config import Config
from orelist.core.database import Database
from orelist.core.errors import InvalidInputError
from orelist.core.feed import Feed
from orelist.core.scope import Scope
from orelist.core.writing.jobs import Jobs
from orelist.core.writing.ledger import Ledger
from orelist.indexer.indexer import Indexer
from orelist.upkeep import Upkeep
from orelist.wiring.connect import broker_url, connect, open_indexer
from orelist.wiring.folder import open_contents
from orelist.workers.publisher import Publisher


def run_worker(folder: str | os.PathLike[str]) -> None:
    """Keep a repository's index up to date, and run its jobs, until SIGTERM or SIGINT."""
    from orelist.workers.supervisor import supervise

    config = Config.load(folder)
    if not config.broker.url:
        raise InvalidInputError(
            f"{config.folder} has no broker.url, so it needs no worker. "
            "`orelist up` starts the services and a worker."
        )
    openers = partial(_opened, config), partial(_opened_for_jobs, config)
    supervise(*openers, partial(_prune_if_due, config), broker_url(config.broker))


def _prune_if_due(config: Config) -> None:
    with _connected(config) as (db, indexer):
        Upkeep(db, indexer, open_contents(db, config)).prune_if_due()


@contextmanager
def _opened(config: Config) -> Iterator[Indexer]:
    with _connected(config) as (_, indexer):
        yield indexer


@contextmanager
def _connected(config: Config) -> Iterator[tuple[Database, Indexer]]:
    with closing(connect(config)) as db:
        indexer = open_indexer(Feed(db), config)
        with closing(indexer.backend):
            yield db, indexer


@contextmanager
def _opened_for_jobs(config: Config) -> Iterator[Callable[[str], bool]]:
    from orelist.ingest.pipeline.running import Runner

    with closing(connect(config)) as db, closing(Publisher(broker_url(config.broker))) as publisher:
        ledger = Ledger(db)
        ledger.on_change = publisher.wake
        scope, contents = Scope(Jobs(ledger)), open_contents(db, config)
        yield Runner(scope, contents, publisher.broker.kept_lease).advance
