"""Cutting a stream into batches, and working on two at a time."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

_T = TypeVar("_T")
_R = TypeVar("_R")

_AHEAD = 2

BATCH = 1000
"""IRIs in one query, or entries in one update."""


def batches(things: Iterable[_T], size: int = BATCH) -> Iterator[list[_T]]:
    iterator = iter(things)
    while batch := list(islice(iterator, size)):
        yield batch


def overlapped(work: Callable[[_T], _R], things: Iterable[_T]) -> Iterator[_R]:
    """As `map`, but on two threads, so that one computes while the other waits for a server.

    Unlike `Executor.map`, it reads `things` only as they are needed.
    """
    with ThreadPoolExecutor(2) as pool:
        running: deque[Future[_R]] = deque()
        for thing in things:
            running.append(pool.submit(work, thing))
            if len(running) > _AHEAD:
                yield running.popleft().result()
        yield from (future.result() for future in running)
