"""Joins a repository to its index, and decides who does the indexing and when."""

import logging
import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import TypeVar

from orelist.config import Config
from orelist.connect import connect
from orelist.core.batching import batches
from orelist.core.errors import (
    DamagedListError,
    InvalidInputError,
    MissingKeyError,
    OrelistError,
    UnavailableError,
)
from orelist.core.feed import Feed
from orelist.core.model import Entry, Header, Progress
from orelist.indexer import Page
from orelist.indexer.backend import Backend
from orelist.indexer.backlog import find_backlog, sweep
from orelist.indexer.fields import RECIPE
from orelist.indexer.indexer import STAGE, Indexer, silent
from orelist.indexer.pager import Pager
from orelist.indexer.request import Request
from orelist.indexer.sqlite import SqliteBackend
from orelist.indexer.state import State
from orelist.status import Lag, Service, Status
from orelist.workers.publisher import Publisher

_log = logging.getLogger(__name__)
_POLL = 0.1
_LISTS = 100

_T = TypeVar("_T")


class Indexing:
    """With a broker, workers index. Without one, this process does, when it reads, waits or closes.

    In both cases a caller who needs the index to be current does what no one else is doing.
    """

    def __init__(self, feed: Feed, config: Config) -> None:
        self.backend = _open_backend(config)
        self._feed, self._config = feed, config
        self._indexer = Indexer(feed, self.backend)
        self._pager = Pager(self.backend, self._doubt)
        self._publisher = Publisher(config.broker.url) if config.broker.url else None
        self._leased: set[str | None] = set()
        self._written = False
        self._doubted: set[str] = set()
        # Where no other process can write, a list stays current until this one changes something.
        self._alone = not (config.store.query_url or config.solr.url)
        self._current: set[str] = set()

    def changed(self, uri: str | None) -> None:
        """Hear that a list, or with None a resource, was written."""
        self._written, self._current = True, set()
        if self._publisher:
            self._publisher.wake(uri)

    def page(
        self,
        uri: str,
        number: int = 1,
        *,
        size: int | None = None,
        sort: str | None = None,
        search: str | None = None,
        cursor: str | None = None,
        containing: Entry | str | None = None,
        fresh: bool = False,
    ) -> Page:
        request = Request.of(
            uri, number, size=size, sort=sort, search=search, cursor=cursor, containing=containing
        )
        if fresh or self._alone:
            self._freshen(uri)
        elif not self._publisher:
            with suppress(UnavailableError):  # Browsing needs only the index.
                self._freshen(uri)
        page = self._pager.page(request)
        if uri in self._doubted:
            with suppress(UnavailableError):
                self._mend(uri)
                return self._pager.page(request)
        return page

    def entries_at(self, uri: str, header: Header, start: int, count: int) -> list[Entry] | None:
        """Entries by position at exactly this header, or None if the index cannot tell promptly."""
        return self._at(uri, header, lambda: self._pager.entries(uri, start, count))

    def position_of(self, uri: str, header: Header, proxy: str) -> int | None:
        """As `entries_at`, for an entry's position."""
        return self._at(uri, header, lambda: self._pager.position(uri, proxy))

    def holds(self, uri: str) -> bool:
        state = self.backend.published([uri]).get(uri)
        return state is not None and not state.deleted

    def wait(self, timeout: float | None, progress: Progress | None = None) -> None:
        """Return once the index holds every change so far, or raise UnavailableError."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)

        def report(stage: str, done: int, total: int | None) -> None:
            if time.monotonic() > deadline:
                raise UnavailableError(
                    f"The index is still behind after {timeout:g} seconds. What is done so far "
                    "is kept: wait again, or see `orelist status`."
                )
            (progress or silent)(stage, done, total)

        self._feed.settle(deadline)
        self._finish_backlog(report)

    def reindex(self, uri: str | None, progress: Progress | None = None) -> None:
        """Write one list's documents again, or every list's. Browsing goes on meanwhile."""
        self._finish(None, progress or silent)
        uris = [uri] if uri else [*{*dict(self._feed.lists()), *self.backend.lists()}]
        for each in uris:
            self._indexer.restart(each)
        self._finish_all(uris, progress or silent)

    def status(self) -> Status:
        store = _probe("Triplestore", self._feed.address, self._feed.ping)
        index = _probe(self.backend.name, self.backend.address, lambda: self.backend.note("ping"))
        services, lag = [store, index], None
        if self._publisher:
            broker = self._publisher.broker
            try:
                running = broker.workers()
            except UnavailableError as error:
                services.append(Service("Redis", broker.address, False, str(error)))
            else:
                detail = f"{running} running" if running else "Start one with `orelist worker`."
                services.append(Service("Redis", broker.address, True))
                services.append(Service("Workers", "", running > 0, detail))
        if store.up and index.up:
            with suppress(UnavailableError):
                backlog = find_backlog(self._indexer)
                lag = Lag(len(backlog.edits), sum(backlog.edits.values()), backlog.resource_writes)
        return Status(services, lag)

    def close(self) -> None:
        try:
            if self._publisher:
                self._publisher.close()
            elif self._written and self._config.folder:
                self._written = False
                self._finish_backlog(silent)
        except OrelistError as error:
            _log.warning("The index is behind, and will catch up when next used: %s", error)
        finally:
            self.backend.close()

    def _freshen(self, uri: str) -> None:
        """Let searches see every change so far to one list and to the resources."""
        current = self._current  # Taken first, so that a write from now on discards the entry.
        if uri in current:
            return
        self._finish(None, silent)
        header = self._feed.header(uri)
        if not header.exists:
            raise MissingKeyError(f"There is no list <{uri}>.")
        state = self.backend.published([uri]).get(uri)
        if not (state and state.at(header) and state.complete and state.recipe == RECIPE):
            followed = self._indexer.follow(uri, bulk=False)
            state = self.backend.published([uri]).get(uri)
            # A reindex that is under way is not waited for: its list is complete all along.
            if not (followed and state and state.complete and state.revision >= header.revision):
                self._finish(uri, silent)
                self.backend.commit()
        if self._alone:
            current.add(uri)

    def _at(
        self, uri: str, header: Header, read: Callable[[], tuple[State | None, _T]]
    ) -> _T | None:
        with suppress(UnavailableError, MissingKeyError):
            if uri not in self._current:
                state = self.backend.published([uri]).get(uri)
                if not (state and state.complete and state.at(header)):
                    self._hasten(uri)
            state, answer = read()
            # Documents may be ahead of their list's state, but never ahead of the triples.
            if state and state.at(header) and state.at(self._feed.header(uri)):
                return answer
        return None

    def _hasten(self, uri: str) -> None:
        if self._publisher:
            self._indexer.catch_up(uri, bulk=False)
        else:
            self._freshen(uri)

    def _finish_backlog(self, progress: Progress) -> None:
        self._finish(None, progress)  # First, as it may find that lists need a build.
        self._finish_all(list(find_backlog(self._indexer).edits), progress)

    def _finish_all(self, uris: list[str], progress: Progress) -> None:
        damage = None
        for number, batch in enumerate(batches(uris, _LISTS)):
            done = self._indexer.build_short(batch)
            for uri in (uri for uri in batch if uri not in done):
                try:
                    self._finish(uri, progress)
                except DamagedListError as error:  # It must not keep the other lists waiting.
                    damage = error
            if len(uris) > _LISTS:
                progress("Indexing lists", number * _LISTS + len(batch), len(uris))
        self.backend.commit()
        sweep(self._indexer)
        if damage:
            raise damage

    def _finish(self, uri: str | None, progress: Progress) -> None:
        """Catch up. Bulk work that someone else has in hand is waited for."""
        while not self._indexer.catch_up(uri, bulk=False, progress=progress):
            with self._lease(uri) as renew:
                if renew:
                    self._indexer.catch_up(uri, bulk=True, progress=partial(_both, renew, progress))
                    return
            progress(STAGE, 0, None)
            time.sleep(_POLL)

    @contextmanager
    def _lease(self, uri: str | None) -> Iterator[Callable[[], None] | None]:
        if self._publisher:
            with self._publisher.broker.lease(uri) as renew:
                yield renew
        elif uri in self._leased:  # Two threads may both pass; that only repeats work.
            yield None
        else:
            self._leased.add(uri)
            try:
                yield lambda: None
            finally:
                self._leased.discard(uri)

    def _doubt(self, uri: str) -> None:
        if self._publisher:
            self._publisher.wake(uri, recount=True)
        else:
            self._doubted.add(uri)

    def _mend(self, uri: str) -> None:
        self._doubted.discard(uri)
        self._indexer.recount(uri)
        self._finish(uri, silent)


def run_worker(folder: str | os.PathLike[str]) -> None:
    """Keep a repository's index up to date until SIGTERM or SIGINT."""
    from orelist.workers.supervisor import supervise

    config = Config.load(folder)
    if not config.broker.url:
        raise InvalidInputError(
            f"{config.folder} has no broker.url, so it needs no worker. "
            "`orelist up` starts the services and a worker."
        )
    supervise(partial(_open_indexer, config), config.broker.url)


@contextmanager
def _open_indexer(config: Config) -> Iterator[Indexer]:
    with closing(connect(config)) as db, closing(_open_backend(config)) as backend:
        yield Indexer(Feed(db), backend)


def _open_backend(config: Config) -> Backend:
    if not config.solr.url:
        return SqliteBackend(config.folder and config.folder / "index.sqlite")
    from orelist.indexer.solr import SolrBackend  # Slow to import, and not needed embedded.

    return SolrBackend(config.solr.url, config.solr.timeout)


def _both(
    renew: Callable[[], None], progress: Progress, stage: str, done: int, total: int | None
) -> None:
    renew()
    progress(stage, done, total)


def _probe(name: str, address: str, ping: Callable[[], object]) -> Service:
    try:
        ping()
    except OrelistError as error:
        return Service(name, address, False, str(error))
    return Service(name, address, True)
