"""The directory, which turns a position into a short range of keys."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple, Self

BLOCK = 1000
"""The entries that a block should hold. It is split at twice as many."""

START, END = "", "~"
"""Bounds below and above every key."""


class Span(NamedTuple):
    """The keys from `low` up to but not including `high`: `size` entries, after `before` others."""

    low: str
    high: str
    before: int
    size: int


class Directory:
    """Fence keys in ascending order, and the number of entries from each fence to the next.

    It never changes, so threads may share it.
    """

    def __init__(self, fences: Sequence[str] = (START,), counts: Sequence[int] = (0,)) -> None:
        self.fences, self.counts = fences, counts
        self._before = [0, *accumulate(counts)]

    @classmethod
    def of(cls, keys: Iterable[str], low: str = START) -> Self:
        """The directory of ascending keys, none of them below `low`."""
        fences, counts = [low], [0]
        for key in keys:
            if counts[-1] == BLOCK:
                fences.append(key)
                counts.append(0)
            counts[-1] += 1
        return cls(fences, counts)

    @property
    def total(self) -> int:
        return self._before[-1]

    def covering(self, start: int, stop: int) -> Span:
        """The blocks that hold the positions from `start` up to `stop`."""
        return self._span(self._block_at(start), self._block_at(max(start, stop - 1)))

    def around(self, key: str) -> Span:
        """The block where `key` belongs."""
        block = bisect_right(self.fences, key) - 1
        return self._span(block, block)

    def crowded(self) -> Iterator[Span]:
        """The blocks that are due to be split."""
        return (self._span(n, n) for n, count in enumerate(self.counts) if count > 2 * BLOCK)

    def patched(self, moves: Iterable[tuple[str | None, str | None]]) -> Self:
        """The directory after entries left their old keys and took new ones. None is no key."""
        fences, counts = list(self.fences), list(self.counts)
        shrunk: set[int] = set()
        for old, new in moves:
            if old is not None:
                block = bisect_right(fences, old) - 1
                counts[block] -= 1
                shrunk.update((block, block + 1))
            if new is not None:
                counts[bisect_right(fences, new) - 1] += 1
        for block in sorted(shrunk, reverse=True):
            if 0 < block < len(counts) and counts[block - 1] + counts[block] <= BLOCK:
                counts[block - 1] += counts[block]
                del fences[block], counts[block]
        return type(self)(fences, counts)

    def split(self, parts: "Directory") -> Self:
        """The directory with `parts` in place of the block that starts where they do."""
        block = bisect_right(self.fences, parts.fences[0]) - 1
        return type(self)(
            [*self.fences[:block], *parts.fences, *self.fences[block + 1 :]],
            [*self.counts[:block], *parts.counts, *self.counts[block + 1 :]],
        )

    def _block_at(self, position: int) -> int:
        return min(bisect_right(self._before, position), len(self.counts)) - 1

    def _span(self, first: int, last: int) -> Span:
        high = self.fences[last + 1] if last + 1 < len(self.fences) else END
        before = self._before[first]
        return Span(self.fences[first], high, before, self._before[last + 1] - before)
