"""Pauses that give every writer its turn.

A writer that has just won knows the head, so it would beat a rival who must first read it, again
and again. A writer in a tight loop therefore stands back: now and then, and after every write
while it knows of rivals.
"""

import math
import random
import threading
import time
from collections.abc import Iterator, Sequence

_LONGEST_BACK_OFF = 0.05
_SLOWEST_BACK_OFF = 0.5
_ATTEMPTS = 8
_ROOM = 2 * _LONGEST_BACK_OFF
"""Seconds in which a waiting rival wakes, reads and writes."""
_STREAK = 2.0

_jitter = random.SystemRandom()  # Unlike `random`, it differs between forked processes.


def back_offs() -> Iterator[float]:
    """Ever longer random pauses, for a writer that keeps losing.

    On a slow store they grow to several times an attempt, or rivals would go on colliding.
    """
    longest = 0.001
    while True:
        pause = _jitter.uniform(0, longest)
        resumed = time.monotonic() + pause
        yield pause
        room = min(_ATTEMPTS * (time.monotonic() - resumed), _SLOWEST_BACK_OFF)
        longest = min(longest * 2, max(room, _LONGEST_BACK_OFF))


class Pace(threading.local):
    """One thread's run of writes to the same subjects."""

    def __init__(self) -> None:
        self._subjects: Sequence[str] = ()
        self._began = self._ended = self._contested = -math.inf

    def before(self, subjects: Sequence[str]) -> None:
        now = time.monotonic()
        if subjects != self._subjects or now - self._ended > _ROOM:
            self._subjects, self._began = subjects, now
        elif now - self._contested < _STREAK:
            time.sleep(_jitter.uniform(0, _ROOM))
        elif now - self._began > _STREAK:
            time.sleep(_ROOM)
            self._began = now

    def after(self, *, contested: bool) -> None:
        self._ended = time.monotonic()
        if contested:
            self._contested = self._ended
