"""Between positions and entries. The index knows; without it, the links are walked."""

from collections.abc import Callable
from itertools import chain, islice
from typing import TypeVar

from orelist.core.batching import BATCH
from orelist.core.errors import ConflictError, DamagedListError, InvalidInputError, PositionError
from orelist.core.lists.draft import not_in_list
from orelist.core.model import Entry, Header
from orelist.core.scope import Index, Scope
from orelist.core.writing.heads import existing

_T = TypeVar("_T")

_ATTEMPTS = 100
_SPAN = 100_000
_NEAR = 16
"""This close to an end, walking is as quick as asking the index."""
_WALK_COST = 16
"""Walking one link costs about as much as reading this many entries in a snapshot."""


class MovedError(ConflictError):
    """The list changed during a read that takes several requests."""


def check_integer(value: object, what: str) -> int:
    if not isinstance(value, int) or isinstance(value, bool):
        raise InvalidInputError(f"The {what} must be a whole number, not {value!r}.")
    return value


def check_count(value: object, what: str, most: int) -> None:
    if not 1 <= check_integer(value, what) <= most:
        raise InvalidInputError(f"The {what} must be 1 to {most:,}, not {value}.")


def resolve(position: int, size: int, *, gap: bool = False) -> int:
    """`position` counted from the start. A `gap`, to insert at, may also be the end."""
    resolved = position + size if check_integer(position, "position") < 0 else position
    if not 0 <= resolved < size + gap:
        valid = f"use {-size} to {size + gap - 1}" if size + gap else "add an entry first"
        raise PositionError(f"There is no position {position} among {size:,} entries; {valid}.")
    return resolved


class Positions:
    """Answers hold at the header that they are given, or raise MovedError."""

    def __init__(self, scope: Scope, uri: str, index: Index) -> None:
        self._scope, self._uri = scope, uri
        self._chain, self._index = scope.chain(uri), scope.index(index)

    def current(self, read: Callable[[Header], _T]) -> _T:
        """What `read` gives on the list's header, again if the list moves under it."""
        for _ in range(_ATTEMPTS):
            try:
                return read(self.header())
            except MovedError:
                while self._scope.peek(self._uri).relinking:
                    self._scope.jobs.wait_for(self._uri)
        raise ConflictError(
            f"List <{self._uri}> changes too fast to be read by position; use page() or snapshot()."
        )

    def header(self) -> Header:
        return existing(self._uri, self._scope.head(self._uri).header)

    def confirm(self, header: Header) -> None:
        if (head := self._scope.peek(self._uri)).header != header or head.relinking:
            raise MovedError(f"List <{self._uri}> changed while it was read; try again.")

    def proxy_at(self, header: Header, position: int) -> str:
        end = {0: header.first, header.size - 1: header.last}.get(position)
        return end or self.entries(header, position, position + 1)[0].proxy

    def select(self, header: Header, wanted: range) -> list[Entry]:
        """The entries at a range of positions, holding few besides them in memory."""
        rising = wanted if wanted.step > 0 else wanted[::-1]
        per_read = max(1, _SPAN // rising.step)
        found: list[Entry] = []
        for at in range(0, len(rising), per_read):
            part = rising[at : at + per_read]
            found += self.entries(header, part[0], part[-1] + 1)[:: part.step]
        return found if wanted.step > 0 else found[::-1]

    def entries(self, header: Header, start: int, stop: int) -> list[Entry]:
        """The entries from `start` to `stop`, which must lie within the list."""
        if start >= stop:
            return []
        distance = min(stop, header.size - start)
        if distance > _NEAR:
            if (found := self._from_index(header, start, stop)) is not None:
                return found
            self.confirm(header)
            if distance * _WALK_COST > header.size:
                with self._scope.snapshot(self._uri) as snapshot:
                    if snapshot.header == header:
                        return list(islice(snapshot, start, stop))
        return self.walk(header, start, stop)

    def walk(self, header: Header, start: int, stop: int) -> list[Entry]:
        """As `entries`, from the nearer end and with no help from the index."""
        backward = header.size - start < stop
        end = (header.last if backward else header.first) or ""
        skip, count = header.size - stop if backward else start, stop - start
        onward = self._chain.walk(end, skip + count - 1, backward=backward)
        proxies = list(islice(chain([end], onward), skip, None))
        found = self._chain.entries(proxies)
        self.confirm(header)
        if len(found) != count:
            raise DamagedListError(self._uri, "its links end too soon")
        return [Entry(proxy, found[proxy].item) for proxy in proxies[:: -1 if backward else 1]]

    def position_of(self, header: Header, proxy: str) -> int:
        ends = {header.last: header.size - 1, header.first: 0}
        if proxy in ends:
            return ends[proxy]
        if (position := self._index.position_of(self._uri, header, proxy)) is not None:
            return position
        self.confirm(header)
        # Both ways at once, so that the cost is that of the nearer end.
        before, after = (self._chain.walk(proxy, header.size, backward=b) for b in (True, False))
        for steps, (prev, following) in enumerate(zip(before, after, strict=False), 1):
            if prev == header.first or following == header.last:
                self.confirm(header)
                return steps if prev == header.first else header.size - 1 - steps
        self.confirm(header)
        raise not_in_list(self._uri, proxy)

    def _from_index(self, header: Header, start: int, stop: int) -> list[Entry] | None:
        found: list[Entry] = []
        for at in range(start, stop, BATCH):
            part = self._index.entries_at(self._uri, header, at, min(BATCH, stop - at))
            if part is None:
                return None
            found += (Entry(entry.proxy, entry.item) for entry in part)
        return found
