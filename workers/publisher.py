"""Wakes the workers from a background thread, so that an edit never waits for Redis."""

import logging
import threading
from typing import TYPE_CHECKING

from orelist.core.errors import UnavailableError

if TYPE_CHECKING:
    from orelist.workers.broker import Broker

_log = logging.getLogger(__name__)
_FLUSH_TIMEOUT = 3.0


class Publisher:
    """Sends at most one wake-up for each list at a time. The sweeper makes up for any it drops."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._broker: Broker | None = None
        self._connecting = threading.Lock()
        self._due: dict[tuple[str | None, bool], None] = {}
        self._ready = threading.Condition()
        self._thread: threading.Thread | None = None
        self._closed = False

    @property
    def broker(self) -> "Broker":
        # Celery is slow to import, and a process that only reads never needs it.
        from orelist.workers.broker import Broker

        with self._connecting:
            self._broker = self._broker or Broker(self._url)
            return self._broker

    def wake(self, uri: str | None, *, recount: bool = False) -> None:
        with self._ready:
            self._due[uri, recount] = None
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, name="orelist-wake", daemon=True)
                self._thread.start()
            self._ready.notify()

    def close(self) -> None:
        """Send what is due, if that is quick."""
        with self._ready:
            self._closed = True
            self._ready.notify()
        if self._thread:
            self._thread.join(_FLUSH_TIMEOUT)
        if self._broker:
            self._broker.close()

    def _run(self) -> None:
        from orelist.workers.broker import CATCH_UP, RECOUNT

        while True:
            with self._ready:
                self._ready.wait_for(lambda: self._due or self._closed)
                due, self._due = self._due, {}
            if not due:
                return
            try:
                for uri, recount in due:
                    self.broker.send(RECOUNT if recount else CATCH_UP, uri)
            except UnavailableError as error:
                _log.info("wake-up dropped: %s", error)
