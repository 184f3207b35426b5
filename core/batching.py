"""Cutting a stream into batches."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

_T = TypeVar("_T")

BATCH = 1000
"""IRIs in one query, or entries in one update."""


def batches(things: Iterable[_T], size: int = BATCH) -> Iterator[list[_T]]:
    iterator = iter(things)
    while batch := list(islice(iterator, size)):
        yield batch
