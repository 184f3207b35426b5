"""Reads pages. The cost of one is that of a block of the directory, wherever it lies."""

import json
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import Generic, NamedTuple, TypeVar

from orelist.core.errors import MissingEntryError, MissingKeyError
from orelist.core.model import Entry, Move, Revision
from orelist.indexer.backend import Backend, Found, Hit
from orelist.indexer.cursor import JUST_AFTER, Place
from orelist.indexer.directory import END, START, Directory
from orelist.indexer.fields.layout import UnknownFieldError
from orelist.indexer.page import Page, PageEntry
from orelist.indexer.request import Request
from orelist.indexer.state import State
from orelist.indexer.view import View

_CACHED = 256
_ATTEMPTS = 4

_T = TypeVar("_T")


class _Recent(Generic[_T]):
    """The last things stored, for any thread."""

    def __init__(self) -> None:
        self._things: OrderedDict[Hashable, _T] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> _T | None:
        return self._things.get(key)

    def put(self, key: Hashable, thing: _T) -> None:
        with self._lock:
            self._things[key] = thing
            self._things.move_to_end(key)
            if len(self._things) > _CACHED:
                self._things.popitem(last=False)

    def clear(self) -> None:
        self._things.clear()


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
    """Pages from one back end.

    `doubt` hears of a list whose directory seems to be wrong. `relabelled` gives the entries that
    one revision of a list relabelled, as far as it can tell. `exists` is asked about a list that
    the index has as deleted, since it may have been made again or restored.
    """

    def __init__(
        self,
        backend: Backend,
        doubt: Callable[[str], None],
        relabelled: Callable[[str, int], Sequence[Move]],
        exists: Callable[[str], bool],
    ) -> None:
        self._backend, self._doubt, self._relabelled = backend, doubt, relabelled
        self._exists = exists
        self._cache = _Recent[tuple[State, Directory]]()
        self._counts = _Recent[dict[str, int]]()

    def page(self, request: Request) -> Page:
        """One request to the index for a page by number, while the list stays unchanged."""
        return self._read(request, lambda reading: self._page(reading, request))[1]

    def entries(self, uri: str, start: int, count: int) -> tuple[State | None, list[Entry]]:
        """Entries by position, and the state that they are right for, if any."""
        stop = start + count
        state, hits = self._read(Request.of(uri), lambda reading: reading.between(start, stop))
        return state, [Entry(hit.proxy, hit.item) for hit in hits]

    def position(self, uri: str, proxy: str) -> tuple[State | None, int | None]:
        """An entry's position, and the state that it is right for, if any."""

        def find(reading: _Reading) -> int | None:
            key = self._backend.locate(reading.view, proxy, or_item=False)
            return None if key is None else reading.beside(key, 1, upwards=True)[0]

        return self._read(Request.of(uri), find)

    def _read(self, request: Request, read: Callable[[_Reading], _T]) -> tuple[State | None, _T]:
        uri = request.uri

        def attempt(reading: _Reading) -> tuple[State | None, _T]:
            result, state = read(reading), reading.state
            if not (reading.checked and state.complete):
                return None, result
            self._cache.put((uri, request.selection), (state, reading.directory))
            return (state if reading.directory.total == state.size else None), result

        if known := self._cache.get((uri, request.selection)):
            with suppress(_MisreadError, UnknownFieldError):
                view = request.view(known[0].layout)
                return attempt(_Reading(self._backend, view, *known, cached=True))
        distrusted, attempts = None, 0
        while True:
            attempts += 1
            state = self._backend.published([uri]).get(uri) or State(uri)
            if state.deleted:
                if not self._exists(uri):
                    raise MissingKeyError(f"There is no list <{uri}>; it has been deleted.")
                state = State(uri)
            view, last = request.view(state.layout), attempts == _ATTEMPTS
            directory = self._directory(view, state, trust=state.generation != distrusted)
            try:
                return attempt(_Reading(self._backend, view, state, directory, checked=not last))
            except _MisreadError as error:
                distrusted = state.generation if error.current else None

    def _directory(self, view: View, state: State, *, trust: bool) -> Directory:
        published = state.directory
        if published and trust and view == View(view.uri):
            return published
        if not state.revision:
            return Directory()
        counted = self._backend.survey(view)
        whole = not (view.narrowed or state.reshaping)
        if published and whole and (not trust or counted.total != published.total):
            self._doubt(view.uri)
        return counted

    def _page(self, reading: _Reading, request: Request) -> Page:
        state, total, size = reading.state, reading.directory.total, request.size
        mirrored, number = request.selection.mirrored, None
        if place := self._place(reading, request):
            start, hits = reading.beside(place.key, size, upwards=place.upwards)
        else:
            number = _number(reading, request)
            start, stop = min((number - 1) * size, total), min(number * size, total)
            if mirrored:
                start, stop = total - stop, total - start
            hits = reading.between(start, stop)

        def cursor(at: Place, *, upwards: bool) -> str:
            return request.cursor(at._replace(upwards=upwards, revision=state.revision))

        low = high = place or Place(END if start else START)
        if hits:
            low, high = _place_of(hits[0]), _place_of(hits[-1], JUST_AFTER)
        down = cursor(low, upwards=False) if start > 0 else None
        up = cursor(high, upwards=True) if start + len(hits) < total else None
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
            revision=Revision(state.revision, state.stamp),
            complete=state.whole,
            next_cursor=up,
            prev_cursor=down,
            facets={name: self._facet(reading, name, limit) for name, limit in request.facets},
        )

    def _place(self, reading: _Reading, request: Request) -> Place | None:
        if (place := request.place) is None:
            return request.landing(reading.view, reading.state.layout)
        for revision in reading.state.relabels:
            if revision > place.revision:
                place = place.past(self._relabelled(request.uri, revision))
        return place

    def _facet(self, reading: _Reading, field: str, limit: int) -> dict[str, int]:
        view = reading.view._replace(keys=View(reading.view.uri).keys)
        key = (view, field, limit, reading.state.generation)
        # A build writes documents without a new generation.
        if (counts := self._counts.get(key)) is None or reading.state.building:
            self._counts.put(key, counts := self._backend.facet(view, field, limit))
        return dict(counts)


def _place_of(hit: Hit, suffix: str = "") -> Place:
    return Place(hit.key.removesuffix(hit.order), hit.order + suffix)


def _number(reading: _Reading, request: Request) -> int:
    if (wanted := request.containing) is None:
        return request.number
    iri = wanted.proxy if isinstance(wanted, Entry) else wanted
    key = reading.backend.locate(reading.view, iri, or_item=not isinstance(wanted, Entry))
    if key is None:
        raise MissingEntryError(
            f"<{iri}> is on no page of list <{request.uri}>"
            f"{' for this search' if reading.view.narrowed else ''}. "
            "If it was added just now, ask for a fresh page."
        )
    rank = reading.rank(key)
    position = max(reading.directory.total - 1 - rank, 0) if request.selection.mirrored else rank
    return position // request.size + 1
