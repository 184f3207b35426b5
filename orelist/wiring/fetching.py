"""Decides when this process asks the sources itself, and how long it waits for them."""

import logging
import threading
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from functools import partial

from orelist.core.errors import OrelistError, UnavailableError
from orelist.core.model import Progress, silent
from orelist.indexer.fields.contents import Gathered, gather
from orelist.indexer.fields.recipe import Recipe
from orelist.indexer.indexer import Indexer, renewing
from orelist.indexer.sources.fetcher import Fetcher
from orelist.indexer.sources.reader import SourceError
from orelist.indexer.sources.rounds import Rounds
from orelist.status import Service

_log = logging.getLogger(__name__)

_GLANCE = 1.0
"""Seconds that a page in list order waits for a source."""
_PROBE = 5.0
"""Seconds in which a source must answer about one item, to count as up."""
_REST = 10
"""Pages leave a source alone for this many times as long as its failure took."""
_POLL = 0.5

Lease = Callable[[str], AbstractContextManager[Callable[[], None] | None]]


class Fetching:
    """Unless a method says otherwise, it passes over a source that is down."""

    def __init__(self, indexer: Indexer, lease: Lease) -> None:
        self._indexer, self._backend, self._lease = indexer, indexer.backend, lease
        self._resting: dict[str, float] = {}
        self._closed = threading.Event()
        self._clock: threading.Thread | None = None

    def for_items(self, recipe: Recipe, items: Collection[str]) -> bool:
        """Fetch what a few items lack, if that is quick. Returns whether anything came."""
        return self._each(recipe, lambda fetcher: fetcher.fill(items, silent, _GLANCE).asked > 0)

    def for_list(self, recipe: Recipe, uri: str) -> bool:
        """Fetch what a list's indexed entries lack. Returns whether any did."""
        return self._each(recipe, lambda fetcher: self._fill(fetcher, uri, silent))

    def for_all(self, recipe: Recipe, progress: Progress) -> bool:
        """As `for_list` for every list, trying even a source that has just failed."""
        self._resting.clear()
        return self._each(recipe, lambda fetcher: self._fill(fetcher, None, progress))

    def require(self, recipe: Recipe, fields: Collection[str], items: Iterable[str]) -> None:
        """Fetch what the items lack for these fields, or raise UnavailableError."""
        for fetcher in self._indexer.fetchers(recipe):
            if any(field.name in fields for field in recipe.selectors[fetcher.source.name].fields):
                fetcher.fill(items, silent)

    def preview(self, recipe: Recipe, item: str) -> Gathered:
        """An item's values, with those that are yet to be fetched. Nothing is stored."""
        gathered = gather(self._indexer.feed, recipe, [item])[item]
        for fetcher in self._indexer.fetchers(recipe):
            if (name := fetcher.source.name) in gathered.awaits:
                with suppress(SourceError):
                    gathered.values[name] = fetcher.look_up(item, _PROBE).values
                    gathered.awaits.remove(name)
        return gathered

    def services(self, recipe: Recipe) -> Iterator[Service]:
        for fetcher in self._indexer.fetchers(recipe):
            source, waiting = fetcher.source, self._backend.awaited(fetcher.source.name)
            detail = f"Entries that wait for its values: {waiting:,}." if waiting else ""
            try:
                fetcher.look_up(fetcher.example(), _PROBE)
            except SourceError as error:
                up, detail = False, f"{error} {detail}"
            else:  # It may answer here, and yet not a worker, or not a whole batch.
                trouble = fetcher.trouble()
                up, detail = (
                    True,
                    f"{detail} The last fetch failed: {trouble}" if trouble else detail,
                )
            yield Service(f"Source {source.name}", source.address, up, detail.strip())

    def keep_schedule(self, recipe: Recipe) -> None:
        """Where there are no workers: refresh in the background for as long as this is open."""
        if self._clock is None and any(source.refresh for source in recipe.sources.values()):
            self._clock = threading.Thread(target=self._tick, name="orelist-schedule", daemon=True)
            self._clock.start()

    def close(self) -> None:
        self._closed.set()
        if self._clock:
            self._clock.join(_GLANCE)

    def _each(self, recipe: Recipe, fetch: Callable[[Fetcher], bool]) -> bool:
        fetched = False
        for fetcher in self._indexer.fetchers(recipe):
            name, began = fetcher.source.name, time.monotonic()
            if began >= self._resting.get(name, began):
                try:
                    fetched |= fetch(fetcher)
                except SourceError as error:
                    _log.log(
                        logging.INFO if name in self._resting else logging.WARNING, "%s", error
                    )
                    self._resting[name] = began + _REST * min(time.monotonic() - began, _PROBE)
                    fetched = True  # Earlier batches may have come.
        return fetched

    def _fill(self, fetcher: Fetcher, uri: str | None, progress: Progress) -> bool:
        """Work that someone else has in hand is waited for, while the source answers."""
        awaiting = partial(self._backend.awaiting, fetcher.source.name, uri)
        waited = False
        while (item := next(awaiting(), None)) is not None:
            fetcher.look_up(item, _PROBE)
            with self._lease(fetcher.lease) as renew:
                if renew:
                    fetcher.fill(awaiting(), renewing(renew, progress))
                    return True
            progress(f"Asking {fetcher.source.name}", 0, None)
            time.sleep(_POLL)
            waited = True
        return waited

    def _tick(self) -> None:
        def stop_if_closed(*_: object) -> None:
            if self._closed.is_set():
                raise UnavailableError("The repository was closed.")

        rounds = Rounds(lambda fetcher: fetcher.is_due() and fetcher.refresh_all(stop_if_closed))
        while not self._closed.wait(2 * _POLL):
            with suppress(OrelistError):
                rounds.start(self._indexer.fetchers(self._indexer.recipes.current()))
