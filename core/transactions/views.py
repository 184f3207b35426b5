"""A list's links and positions as a transaction sees them: the stored ones, under its overlay."""

import heapq
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cache
from itertools import islice

from orelist.core.batching import BATCH
from orelist.core.lists.chain import Chain
from orelist.core.model import Entry, Header, Keyed, Link
from orelist.core.scope import Index
from orelist.core.transactions.overlay import Overlay
from orelist.core.writing.heads import Heads

Overlays = Callable[[str], Overlay | None]
"""Gives a list's overlay as it is now, or None if the transaction has not changed the list."""


class StagedChain(Chain):
    def __init__(self, heads: Heads, uri: str, overlays: Overlays) -> None:
        super().__init__(heads, uri)
        self._overlays = overlays

    def links(self, proxies: Iterable[str], *, around: bool = False) -> dict[str, Link]:
        if (overlay := self._overlays(self.uri)) is None:
            return super().links(proxies, around=around)
        wanted = set(proxies)
        rest = set() if overlay.whole else wanted - overlay.links(wanted).keys()
        stored = super().links(rest, around=around)
        found = stored | overlay.links(wanted | stored.keys())
        return {proxy: link for proxy, link in found.items() if link}

    def entries(self, proxies: Iterable[str]) -> dict[str, Keyed]:
        if (overlay := self._overlays(self.uri)) is None:
            return super().entries(proxies)
        wanted = set(proxies)
        changed = overlay.links(wanted)
        stored = {} if overlay.whole else super().entries(wanted - changed.keys())
        return stored | {proxy: Keyed(*link[:3]) for proxy, link in changed.items() if link}

    def first_holding(self, item: str, besides: Collection[str] = ()) -> Keyed | None:
        if (overlay := self._overlays(self.uri)) is None:
            return super().first_holding(item, besides)
        found = [overlay.first_holding(item, besides)]
        if not overlay.whole:
            found.append(super().first_holding(item, {*besides, *overlay.replaced([item])}))
        return min(filter(None, found), key=lambda entry: entry.key, default=None)

    def aggregates(self, item: str) -> bool:
        return bool(self.held_by_others({item}, set()))

    def held_by_others(self, items: set[str], proxies: set[str]) -> set[str]:
        if (overlay := self._overlays(self.uri)) is None:
            return super().held_by_others(items, proxies)
        held = {item for item in items if overlay.first_holding(item, proxies)}
        rest = set() if overlay.whole else items - held
        return held | super().held_by_others(rest, proxies | overlay.replaced(rest))

    def walk(self, start: str, count: int, *, backward: bool = False) -> Iterator[str]:
        if (overlay := self._overlays(self.uri)) is None:
            return super().walk(start, count, backward=backward)
        return islice(self._onward(overlay, start, count, backward), count)

    def _onward(self, overlay: Overlay, proxy: str, count: int, backward: bool) -> Iterator[str]:
        stored: Iterator[str] | None = None
        while True:
            following = None
            if changed := overlay.links([proxy]):
                stored, link = None, changed[proxy]
                following = link and (link.prev if backward else link.next)
            elif not overlay.whole:
                stored = stored or super().walk(proxy, count, backward=backward)
                following = next(stored, None)
            if following is None:
                return
            yield (proxy := following)


class _UnknownError(Exception):
    """The index cannot tell."""


class StagedIndex:
    """Keys order stored and staged entries alike, so positions follow from the stored ones."""

    def __init__(self, heads: Heads, index: Index, overlays: Overlays) -> None:
        self._heads, self._index, self._overlays = heads, index, overlays

    def entries_at(self, uri: str, header: Header, start: int, count: int) -> list[Entry] | None:
        if (overlay := self._overlays(uri)) is None:
            return self._index.entries_at(uri, header, start, count)
        stored = _Stored(self._heads, self._index, overlay)

        def before(position: int) -> int:
            return position + overlay.shift(stored.key_at(position))

        try:
            with overlay.lock:
                at = bisect_right(range(stored.size), start, key=before) - 1
                key, skip = (stored.key_at(at), start - before(at)) if at >= 0 else ("", start)
                if skip and at >= 0:  # All that is skipped lies before the next stored entry.
                    skip -= sum(1 for _ in overlay.unchanged(stored.entries(at, 1)))
                    at += 1
                own = overlay.entries(key, skip, count)
                merged = heapq.merge(own, stored.onward(max(at, 0), count), key=lambda e: e.key)
                found = [Entry(entry.proxy, entry.item) for entry in islice(merged, count)]
                return found if overlay.header == header else None
        except _UnknownError:
            return None

    def position_of(self, uri: str, header: Header, proxy: str) -> int | None:
        if (overlay := self._overlays(uri)) is None:
            return self._index.position_of(uri, header, proxy)
        stored = _Stored(self._heads, self._index, overlay)
        entry = StagedChain(self._heads, uri, lambda _: overlay).entries([proxy]).get(proxy)
        if entry is None:
            return None
        try:
            before = bisect_left(range(stored.size), entry.key, key=stored.key_at)
        except _UnknownError:
            return None
        with overlay.lock:
            return before + overlay.shift(entry.key) if overlay.header == header else None


class _Stored:
    """The entries in the triples, by position. They stand still while the list is held."""

    def __init__(self, heads: Heads, index: Index, overlay: Overlay) -> None:
        self._index, self._overlay, self._chain = index, overlay, Chain(heads, overlay.uri)
        self._header = heads.guess(overlay.uri).header
        self.size = 0 if overlay.whole else self._header.size
        self.key_at = cache(lambda position: self.entries(position, 1)[0].key)

    def entries(self, start: int, count: int) -> list[Keyed]:
        found = self._index.entries_at(self._chain.uri, self._header, start, count) or []
        keyed = self._chain.entries(entry.proxy for entry in found)
        if len(keyed) != count:
            raise _UnknownError
        return [keyed[entry.proxy] for entry in found]

    def onward(self, start: int, count: int) -> Iterator[Keyed]:
        """The unchanged entries from a position on, read in ever larger batches."""
        while start < self.size:
            count = min(count, BATCH, self.size - start)
            yield from self._overlay.unchanged(self.entries(start, count))
            start, count = start + count, 2 * count
