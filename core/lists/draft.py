"""Edits to a list, worked out in memory and then turned into the fewest changes of triples."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from orelist.core.database import KEY, Delta
from orelist.core.errors import DamagedListError, MissingEntryError
from orelist.core.lists import keys
from orelist.core.lists.chain import Chain, dangling
from orelist.core.model import Entry, Header, Link, Move
from orelist.core.terms import (
    AGGREGATES,
    FIRST,
    LAST,
    NEXT,
    PREV,
    PROXY,
    PROXY_FOR,
    PROXY_IN,
    TYPE,
    iri,
    text,
)
from orelist.core.writing import journal
from orelist.core.writing.ledger import Write

_UNPLACED = ""
"""The key of an entry that has been put somewhere new, until the draft is finished."""


class Draft:
    """A list at `base`, with edits laid over it. Links are read when they are first needed."""

    def __init__(self, chain: Chain, base: Header) -> None:
        self.chain, self.base = chain, base
        self.header = base
        self._stored: dict[str, Link] = {}
        self._edited: dict[str, Link | None] = {}
        self._placed: set[str] = set()

    def fetch(self, proxies: Iterable[str], *, around: bool = True) -> None:
        """Read, in one query, links that are about to be needed."""
        if missing := [p for p in proxies if p not in self._stored and p not in self._edited]:
            self._stored.update(self.chain.links(missing, around=around))

    def find(self, proxy: str) -> Link | None:
        self.fetch([proxy])
        return self._edited[proxy] if proxy in self._edited else self._stored.get(proxy)

    def link(self, proxy: str) -> Link:
        """The link of an entry that a user named."""
        if (link := self.find(proxy)) is None:
            raise not_in_list(self.chain.uri, proxy)
        return link

    def insert(self, item: str, after: str | None, proxy: str | None = None) -> Entry:
        """Add an entry after another or, with None, at the front."""
        entry = Entry(proxy or journal.proxy_of(journal.new_seed()), item)
        following = self.header.first if after is None else self._linked(after).next
        self._edited[entry.proxy] = Link(entry.proxy, item, _UNPLACED, None, None)
        self._placed.add(entry.proxy)
        self._join(after, entry.proxy)
        self._join(entry.proxy, following)
        self.header = self.header._replace(size=self.header.size + 1)
        return entry

    def remove(self, proxy: str) -> Entry:
        link = self.link(proxy)
        self._join(link.prev, link.next)
        self._edited[proxy] = None
        self.header = self.header._replace(size=self.header.size - 1)
        return link.entry

    def move(self, proxy: str, after: str | None) -> Entry:
        link = self.link(proxy)
        if after in (proxy, link.prev):
            return link.entry
        return self.insert(self.remove(proxy).item, after, proxy)

    def replace(self, proxy: str, item: str) -> Entry:
        self._edited[proxy] = self.link(proxy)._replace(item=item)
        return Entry(proxy, item)

    def proxy_at(self, position: int, stored: Callable[[Header, int, int], list[str]]) -> str:
        """The entry that the edits so far leave at a position. `stored` reads a range of `base`."""
        placed = {proxy: link for proxy in self._placed if (link := self._edited[proxy])}
        gone = {p for p, link in self._edited.items() if p in self._stored and link is None}
        gone |= placed.keys() & self._stored.keys()
        # An untouched entry from here on lies at the position or before it: walk on from that.
        latest = position - len(placed)
        start = max(latest - len(gone), 0)
        near = stored(self.base, start, min(position + len(gone) + 1, self.base.size))
        self.fetch(near, around=False)
        at, proxy = 0, self.header.first
        for place, known in enumerate(near[: max(latest - start + 1, 0)], start):
            if known not in gone:
                key, proxy = self._linked(known).key, known
                at = place - sum(self._stored[each].key < key for each in gone)
                at += self._placed_before(placed, key)
                break
        for _ in range(position - at):
            proxy = self._linked(proxy or "").next
        return self._linked(proxy or "").proxy

    def new_items(self) -> set[str]:
        had, has = self._items()
        return has - had

    def finish(self) -> Write:
        """The write that takes the list from `base` to the draft, as one revision."""
        for proxy in list(self._edited):
            if (link := self._edited[proxy]) and link.key == _UNPLACED:
                self._place(link)
        write, moves = Write(), []
        for proxy, new in self._edited.items():
            old = self._stored.get(proxy)
            relink(write.delta, self.chain.uri, old, new)
            write.links.append((old, new))
            if (old and (old.key, old.item)) != (new and (new.key, new.item)):
                moves.append(Move(proxy, old.key if old else None, new.key if new else None))
        items = self._aggregate(write.delta)
        move_ends(write.delta, self.chain.uri, self.base, self.header)
        relabelled = [
            number
            for number, (proxy, old_key, new_key) in enumerate(moves)
            if new_key not in (None, old_key) and proxy not in self._placed
        ]
        details = {"moves": moves, "relabelled": relabelled, "items": items}
        journal.record(write, self.chain.uri, self.base, self.header, **details)
        return write

    def _linked(self, proxy: str) -> Link:
        """The link of an entry that another link, or the header, points to."""
        if (link := self.find(proxy)) is None:
            raise dangling(self.chain.uri, proxy)
        return link

    def _placed_before(self, placed: dict[str, Link], key: str) -> int:
        count = 0
        for first in (link for link in placed.values() if link.prev not in placed):
            if first.prev is None or self._linked(first.prev).key < key:
                link: Link | None = first
                while link:
                    count, link = count + 1, placed.get(link.next or "")
        return count

    def _join(self, left: str | None, right: str | None) -> None:
        if left is None:
            self.header = self.header._replace(first=right)
        else:
            self._edited[left] = self._linked(left)._replace(next=right)
        if right is None:
            self.header = self.header._replace(last=left)
        else:
            self._edited[right] = self._linked(right)._replace(prev=left)

    def _place(self, link: Link) -> None:
        """Give keys to `link` and the unplaced entries beside it; to more, if there is no room."""
        before, after = [link], [link]
        reach = 0
        while True:
            low = self._widen(before, reach, backward=True)
            high = self._widen(after, reach, backward=False)
            stretch = before[:0:-1] + after
            if spread := keys.spread(low, high, len(stretch)):
                break
            reach = len(stretch)
        for member, key in zip(stretch, spread, strict=True):
            self._edited[member.proxy] = member._replace(key=key)

    def _widen(self, side: list[Link], reach: int, *, backward: bool) -> str | None:
        """Extend `side` by `reach` entries and past unplaced ones; return the key beyond it."""
        onward = self._onward(side[-1], reach, backward)
        side.extend(islice(onward, reach))
        for link in onward:
            if link.key != _UNPLACED:
                return link.key
            side.append(link)
        return None

    def _onward(self, link: Link, ahead: int, backward: bool) -> Iterator[Link]:
        for step in range(self.header.size):
            if (proxy := link.prev if backward else link.next) is None:
                return
            if step < ahead and proxy not in self._stored and proxy not in self._edited:
                walked = self.chain.walk(proxy, ahead - step, backward=backward)
                self.fetch([proxy, *walked], around=False)
            link = self._linked(proxy)
            yield link
        raise DamagedListError(self.chain.uri, "its links run in a circle")

    def _items(self) -> tuple[set[str], set[str]]:
        """Those of the edited entries, before and after."""
        had = {self._stored[proxy].item for proxy in self._edited if proxy in self._stored}
        return had, {link.item for link in self._edited.values() if link}

    def _aggregate(self, delta: Delta) -> list[str]:
        """Keep `ore:aggregates` for exactly the items that have an entry. Gives those touched."""
        had, has = self._items()
        if lost := had - has:
            gone = {p for p in self._edited if p in self._stored and self._stored[p].item in lost}
            lost -= self.chain.held_by_others(lost, gone)
        node = iri(self.chain.uri)
        for item in lost:
            delta.data.remove(node, AGGREGATES, iri(item))
        for item in has - had:
            delta.data.add(node, AGGREGATES, iri(item))
        return sorted(lost | (has - had))


def relink(delta: Delta, uri: str, old: Link | None, new: Link | None) -> None:
    """Add to `delta` the triples that differ between two states of one entry."""
    either = old or new
    if either is None:
        return
    proxy = iri(either.proxy)
    before, after = _terms(uri, old), _terms(uri, new)
    for predicate, was, now in zip(_PREDICATES, before, after, strict=True):
        triples = delta.book if predicate == KEY else delta.data
        triples.replace(proxy, predicate, was, now)


def move_ends(delta: Delta, uri: str, old: Header, new: Header) -> None:
    delta.data.replace(iri(uri), FIRST, old.first and iri(old.first), new.first and iri(new.first))
    delta.data.replace(iri(uri), LAST, old.last and iri(old.last), new.last and iri(new.last))


def not_in_list(uri: str, wanted: str) -> MissingEntryError:
    return MissingEntryError(
        f"<{wanted}> is not in list <{uri}>. It may have been removed, or belong to another list."
    )


_PREDICATES = tuple(map(str, (TYPE, PROXY_IN, PROXY_FOR, PREV, NEXT, KEY)))


def _terms(uri: str, link: Link | None) -> tuple[str | None, ...]:
    if link is None:
        return (None,) * len(_PREDICATES)
    prev, following = link.prev and iri(link.prev), link.next and iri(link.next)
    return str(PROXY), iri(uri), iri(link.item), prev, following, text(link.key)
