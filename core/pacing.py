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
_ROOM = 2 * _LONGEST_BACK_OFF
"""Seconds in which a waiting rival wakes, reads and writes."""
_STREAK = 2.0

_jitter = random.SystemRandom()  # Unlike `random`, it differs between forked processes.


def back_offs() -> Iterator[float]:
    """Ever longer random pauses, for a writer that keeps losing."""
    longest = 0.001
    while True:
        yield _jitter.uniform(0, longest)
        longest = min(longest * 2, _LONGEST_BACK_OFF)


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
