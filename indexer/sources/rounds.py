"""Work on sources in the background. Each has its own thread, so one that hangs delays nothing."""

import logging
import threading
import time
from collections.abc import Callable, Iterable

from orelist.core.errors import OrelistError
from orelist.indexer.sources.fetcher import Fetcher

_log = logging.getLogger(__name__)
_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 60.0


class Rounds:
    """Runs `work` for each source. After a failure it waits ever longer, up to a minute."""

    def __init__(self, work: Callable[[Fetcher], object]) -> None:
        self._work = work
        self._threads: dict[str, threading.Thread] = {}
        self._failures: dict[str, tuple[float, float]] = {}
        """For each source that failed: when to try again, and the pause before that."""

    def start(self, fetchers: Iterable[Fetcher]) -> None:
        """Begin a round for each source that is neither in one nor being left alone."""
        for fetcher in fetchers:
            name = fetcher.source.name
            running = name in self._threads and self._threads[name].is_alive()
            if not running and time.monotonic() >= self._failures.get(name, (0, 0))[0]:
                self._threads[name] = threading.Thread(
                    target=self._run, args=(fetcher,), name=f"orelist-{name}", daemon=True
                )
                self._threads[name].start()

    def _run(self, fetcher: Fetcher) -> None:
        name = fetcher.source.name
        try:
            self._work(fetcher)
        except Exception as error:
            if name not in self._failures:  # Once for each outage.
                unexpected = not isinstance(error, OrelistError)
                _log.warning("fetch source=%s failed: %s", name, error, exc_info=unexpected)
            pause = min(2 * self._failures.get(name, (0, 0))[1] or _FIRST_PAUSE, _LONGEST_PAUSE)
            self._failures[name] = time.monotonic() + pause, pause
        else:
            if self._failures.pop(name, None):
                _log.info("fetch source=%s works again", name)
