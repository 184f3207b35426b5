"""Reads pages. The cost of one is that of a block of the directory, wherever it lies."""

import json
import threading
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, TypeVar

from orelist.core.errors import MissingEntryError, MissingKeyError
from orelist.core.model import Entry
from orelist.indexer.backend import Backend, Found, Hit, View
from orelist.indexer.directory import END, START, Directory
from orelist.indexer.page import Page, PageEntry
from orelist.indexer.request import Request
from orelist.indexer.state import State

_CACHED_VIEWS = 256
_ATTEMPTS = 4
_JUST_AFTER = "!"  # Below every character of a key.

_T = TypeVar("_T")


class _MisreadError(Exception):
    """The documents are not as the directory says. `current` is true if no write explains it."""

    def __init__(self, current: bool) -> None:
        self.current = current


class _Reading(NamedTuple):
    """One attempt to read a view by one directory. Positions ascend with the view's keys."""

    backend: Backend
    view: View
    state: State
    directory: Directory
    cached: bool = False
    checked: bool = True

    def between(self, start: int, stop: int) -> list[Hit]:
        span = self.directory.covering(start, stop)
        skip = min(start - span.before, span.size)
        return self._fetch(span.low, span.high, span.size, skip=skip, rows=stop - start).hits

    def rank(self, key: str) -> int:
        """The number of entries below a key."""
        span = self.directory.around(key)
        return span.before + self._fetch(span.low, key, None).total

    def beside(self, key: str, size: int, *, upwards: bool) -> tuple[int, list[Hit]]:
        """The entries from a key up, or just below it, and the position of the first."""
        rank = self.rank(key)
        if upwards:
            span = self.directory.covering(rank, rank + size)
            return rank, self._fetch(key, span.high, span.before + span.size - rank, rows=size).hits
        span = self.directory.covering(max(rank - size, 0), rank)
        hits = self._fetch(span.low, key, rank - span.before, rows=size, backwards=True).hits
        return max(rank - len(hits), 0), hits[::-1]

    def _fetch(
        self,
        low: str,
        high: str,
        expected: int | None,
        *,
        skip: int = 0,
        rows: int = 0,
        backwards: bool = False,
    ) -> Found:
        generation = self.state.generation
        found = self.backend.fetch(
            self.view, low, high, generation=generation, skip=skip, rows=rows, backwards=backwards
        )
        # A state that was read just now may be superseded: its counts still fit if these do.
        outdated = self.cached and not found.current
        if outdated or (self.checked and expected not in (None, found.total)):
            raise _MisreadError(found.current)
        return found


class Pager:
    """Pages from one back end. `doubt` hears of a list whose directory seems to be wrong."""

    def __init__(self, backend: Backend, doubt: Callable[[str], None]) -> None:
        self._backend, self._doubt = backend, doubt
        self._cache: OrderedDict[View, tuple[State, Directory]] = OrderedDict()
        self._lock = threading.Lock()

    def page(self, request: Request) -> Page:
        """One request to the index for a page by number, while the list stays unchanged."""
        return self._read(request.view, lambda reading: _page(reading, request))[1]

    def entries(self, uri: str, start: int, count: int) -> tuple[State | None, list[Entry]]:
        """Entries by position, and the state that they are right for, if any."""
        state, hits = self._read(View(uri), lambda reading: reading.between(start, start + count))
        return state, [Entry(hit.proxy, hit.item) for hit in hits]

    def position(self, uri: str, proxy: str) -> tuple[State | None, int | None]:
        """An entry's position, and the state that it is right for, if any."""

        def find(reading: _Reading) -> int | None:
            key = self._backend.locate(reading.view, proxy, or_item=False)
            return None if key is None else reading.beside(key, 1, upwards=True)[0]

        return self._read(View(uri), find)

    def _read(self, view: View, read: Callable[[_Reading], _T]) -> tuple[State | None, _T]:
        with self._lock:
            known = self._cache.get(view)
        if known:
            with suppress(_MisreadError):
                return self._attempt(_Reading(self._backend, view, *known, cached=True), read)
        distrusted, attempts = None, 0
        while True:
            attempts += 1
            state = self._backend.published([view.uri]).get(view.uri) or State(view.uri)
            if state.deleted:
                raise MissingKeyError(f"There is no list <{view.uri}>; it has been deleted.")
            last = attempts == _ATTEMPTS
            directory = self._directory(view, state, trust=state.generation != distrusted)
            try:
                reading = _Reading(self._backend, view, state, directory, checked=not last)
                return self._attempt(reading, read)
            except _MisreadError as error:
                distrusted = state.generation if error.current else None

    def _attempt(
        self, reading: _Reading, read: Callable[[_Reading], _T]
    ) -> tuple[State | None, _T]:
        result, state = read(reading), reading.state
        if not (reading.checked and state.complete):
            return None, result
        with self._lock:
            self._cache[reading.view] = state, reading.directory
            self._cache.move_to_end(reading.view)
            if len(self._cache) > _CACHED_VIEWS:
                self._cache.popitem(last=False)
        return (state if reading.directory.total == state.size else None), result

    def _directory(self, view: View, state: State, *, trust: bool) -> Directory:
        published = state.directory
        if published and trust and view == View(view.uri):
            return published
        if not state.revision:
            return Directory()
        counted = self._backend.survey(view)
        if published and not view.words and (not trust or counted.total != published.total):
            self._doubt(view.uri)
        return counted


def _page(reading: _Reading, request: Request) -> Page:
    total, size, mirrored = reading.directory.total, request.size, request.mirrored
    if request.bound is not None:
        start, hits = reading.beside(request.bound, size, upwards=request.upwards)
        number = None
    else:
        number = request.number if request.containing is None else _number_of(reading, request)
        start, stop = min((number - 1) * size, total), min(number * size, total)
        if mirrored:
            start, stop = total - stop, total - start
        hits = reading.between(start, stop)

    if hits:
        low, high = hits[0].key, hits[-1].key + _JUST_AFTER
    else:
        low = high = request.bound or (END if start else START)
    down = request.cursor(low, upwards=False) if start > 0 else None
    up = request.cursor(high, upwards=True) if start + len(hits) < total else None
    if mirrored:
        start, hits, down, up = max(total - start - len(hits), 0), hits[::-1], up, down
    return Page(
        entries=[
            PageEntry(hit.proxy, hit.item, position, hit.title, json.loads(hit.values))
            for position, hit in enumerate(hits, start)
        ],
        number=number or start // size + 1,
        size=size,
        total=total,
        pages=-(-total // size),
        revision=reading.state.revision,
        complete=reading.state.complete,
        next_cursor=up,
        prev_cursor=down,
    )


def _number_of(reading: _Reading, request: Request) -> int:
    or_item = not isinstance(request.containing, Entry)
    key = reading.backend.locate(reading.view, request.wanted, or_item=or_item)
    if key is None:
        raise MissingEntryError(
            f"<{request.wanted}> is on no page of list <{request.uri}>"
            f"{' for this search' if reading.view.words else ''}. "
            "If it was added just now, ask for a fresh page."
        )
    rank = reading.rank(key)
    position = max(reading.directory.total - 1 - rank, 0) if request.mirrored else rank
    return position // request.size + 1
