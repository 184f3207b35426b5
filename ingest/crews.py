"""Who carries out an import's writes: the caller's thread, or many threads in one transaction."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import TypeVar

from orelist.core.errors import LockedError, OrelistError
from orelist.core.lists.positions import MovedError
from orelist.core.model import Progress
from orelist.core.scope import Scope
from orelist.core.transactions import endings, states
from orelist.core.transactions.scope import StagedScope
from orelist.core.writing.jobs import Jobs
from orelist.core.writing.pacing import back_offs

_T = TypeVar("_T")

_ATTEMPTS = 3
_POLL = 0.1


class _GiveWayError(Exception):
    """An older transaction has a lock that is needed, and may in turn be waiting for ours."""

    def __init__(self, refusal: LockedError) -> None:
        self.refusal = refusal


class Crew:
    """Threads that write in one transaction, and wait for the locks that they meet.

    With `yields` they wait only for younger transactions, so that no two wait for each other.
    """

    def __init__(self, scope: StagedScope, size: int, *, yields: bool) -> None:
        self.scope, self._size, self._yields = scope, size, yields
        self._failed = threading.Event()

    def each(self, work: Callable[[_T], object], things: Iterable[_T]) -> Iterator[_T]:
        """Give each thing back once its work is done. They are read as threads become free."""
        running: dict[Future[None], _T] = {}

        def finished(left: int) -> Iterator[_T]:
            while len(running) > left:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    future.result()
                    yield running.pop(future)

        with ThreadPoolExecutor(self._size) as pool:
            try:
                for thing in things:
                    running[pool.submit(self._persist, work, thing)] = thing
                    yield from finished(2 * self._size)
                yield from finished(0)
            except BaseException:
                self._failed.set()
                raise

    def _persist(self, work: Callable[[_T], object], thing: _T) -> None:
        def going() -> bool:
            self.scope.keep_alive()
            return not self._failed.is_set()

        while not self._failed.is_set():
            try:
                work(thing)
            except LockedError as error:
                if error.holder is None or error.holder == self.scope.transaction:
                    raise
                if self._yields and error.holder < self.scope.transaction:
                    raise _GiveWayError(error) from error
                _outwait(self.scope.jobs, error, going)
            else:
                return


def in_transaction(scope: Scope, size: int, work: Callable[[Crew], _T], progress: Progress) -> _T:
    """Run `work` in the scope's transaction, or else in a new one, where it may start again."""
    if isinstance(scope, StagedScope):
        return work(Crew(scope, size, yields=False))
    jobs, overtaken = scope.jobs, 0

    def waiting() -> bool:
        progress("waiting for another transaction", 0, None)
        return True

    while True:
        own = StagedScope(scope, states.begin(jobs.db), private=True)
        try:
            result = work(Crew(own, size, yields=True))
        except BaseException as error:
            with suppress(OrelistError):  # Then it expires.
                endings.roll_back(jobs, own.transaction)
            if isinstance(error, _GiveWayError):
                _outwait(jobs, error.refusal, waiting)
            elif not isinstance(error, MovedError) or (overtaken := overtaken + 1) == _ATTEMPTS:
                raise
        else:
            endings.commit(jobs, own.transaction, progress)
            return result


def _outwait(jobs: Jobs, refusal: LockedError, going: Callable[[], bool]) -> None:
    """Wait until the holder ends. Raise the refusal once it has been idle for `store.timeout`."""
    pauses, seen, since = back_offs(), None, 0.0
    while (status := states.current(jobs, refusal.holder or "")).state == states.OPEN and going():
        if status != seen:
            seen, since = status, time.monotonic()
        elif time.monotonic() - since > jobs.db.timeout:
            raise refusal from None
        time.sleep(_POLL / 2 + next(pauses))
