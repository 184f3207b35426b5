"""A repository: a triplestore and its index, opened together."""

import os
from contextlib import ExitStack
from typing import Self

from orelist import ingest
from orelist.config import Config
from orelist.connect import connect
from orelist.core.feed import Feed
from orelist.core.jobs import Jobs
from orelist.core.ledger import Ledger
from orelist.core.model import Progress
from orelist.core.stores import Isolation
from orelist.fields import Fields
from orelist.indexing import Indexing
from orelist.lists import Lists
from orelist.resources import Resources
from orelist.sources import Sources
from orelist.status import Status


class Repository:
    """Holds `lists`, `resources`, `fields` and `sources`.

    Threads may share one; each process opens its own.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        with ExitStack() as opened:
            self._db = connect(config)
            opened.callback(self._db.close)
            ledger = Ledger(self._db)
            jobs = Jobs(ledger)
            if self._db.store.isolation is Isolation.EXCLUSIVE:
                self._db.check_format()
                jobs.recover(alone=True)
            self._indexing = Indexing(Feed(self._db, jobs), config)
            opened.callback(self._indexing.close)
            ledger.on_change = self._indexing.changed
            if self._db.store.isolation is Isolation.EXCLUSIVE:
                self._indexing.recipe()  # A server is not contacted until it is needed.
            self._opened = opened.pop_all()
        self.lists = Lists(jobs, self._indexing)
        self.resources = Resources(jobs)
        self.fields = Fields(self._indexing)
        self.sources = Sources(self._indexing, self.lists)

    def __repr__(self) -> str:
        return f"<Repository {self.config.folder or ':memory:'}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the folder and the connections. Closing twice does nothing."""
        self._opened.close()

    def import_file(
        self,
        path: str | os.PathLike[str],
        *,
        name: str | None = None,
        progress: Progress | None = None,
    ) -> ingest.ImportSummary:
        """Import a CSV file as a new list, with a resource for each row; all or nothing."""
        return ingest.import_file(self.lists.load, path, name=name, progress=progress)

    def wait_for_index(
        self, timeout: float | None = 60, *, progress: Progress | None = None
    ) -> None:
        """Return once the index holds every change so far; UnavailableError after `timeout`.

        That includes new items' values from every source that is up.
        """
        self._indexing.wait(timeout, progress)

    def reindex(self, name: str | None = None, *, progress: Progress | None = None) -> None:
        """Rebuild the index of one list, or of all, from the triples. Browsing goes on."""
        self._indexing.reindex(None if name is None else self.lists[name].uri, progress)

    def status(self) -> Status:
        """Whether each service answers, and how far the index is behind."""
        return self._indexing.status()


def open(folder: str | os.PathLike[str]) -> Repository:
    """Open the repository in a folder, which is made if need be, or a new one in ":memory:".

    It is embedded unless orelist.toml in the folder, or an ORELIST_* variable, names services.
    """
    return Repository(Config.load(folder))
