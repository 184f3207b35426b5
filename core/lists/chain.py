"""Reading a list's links, a few at a time.

Every query starts from known nodes. `iana:next*` is never used: it is slow on every store.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise

from orelist.core.batching import batches
from orelist.core.database import KEY
from orelist.core.errors import DamagedListError
from orelist.core.model import Keyed, Link
from orelist.core.terms import AGGREGATES, NEXT, PREV, PROXY_FOR, PROXY_IN, iri, text, values_of
from orelist.core.writing.heads import Head, Heads

_HOPS = 16
"""Links followed in one query. Longer chains of patterns take stores too long to plan."""


class Chain:
    """The links of one list. Separate calls may see separate revisions."""

    def __init__(self, heads: Heads, uri: str) -> None:
        self.uri = uri
        self._heads, self._db = heads, heads.db

    def links(self, proxies: Iterable[str], *, around: bool = False) -> dict[str, Link]:
        """Those of `proxies` that are in this list; with `around`, their neighbours too."""
        found: dict[str, dict[str, str]] = defaultdict(dict)
        graphs = {self._db.data[1:-1], self._db.book[1:-1]}
        for batch in batches(proxies):
            anchors = values_of(batch)
            branches = [f"VALUES ?s {anchors}"]
            if around:
                branches += [
                    f"VALUES ?a {anchors} GRAPH {self._db.data} {{ ?a {step} ?s }}"
                    for step in (PREV, NEXT)
                ]
            union = " UNION ".join(f"{{ {b} GRAPH ?g {{ ?s ?p ?o }} }}" for b in branches)
            for row in self._db.store.select(f"SELECT ?g ?s ?p ?o {{ {union} }}"):
                if row["g"].value in graphs:
                    found[row["s"].value][row["p"].value] = row["o"].value
        links = (self._link(proxy, properties) for proxy, properties in found.items())
        return {link.proxy: link for link in links if link is not None}

    def linked(self, proxies: Sequence[str]) -> list[Link]:
        """The links of entries that the header or other links point to."""
        found = self.links(proxies)
        for proxy in set(proxies) - found.keys():
            raise dangling(self.uri, proxy)
        return [found[proxy] for proxy in proxies]

    def entries(self, proxies: Iterable[str]) -> dict[str, Keyed]:
        """Those of `proxies` that are in this list, or that an unfinished job is adding."""
        found = (self._select(f"?s {values_of(batch)}") for batch in batches(proxies))
        return {entry.proxy: entry for batch in found for entry in batch}

    def first_holding(self, item: str, besides: Collection[str] = ()) -> Keyed | None:
        """The cost grows with the item's occurrences, in this list and in others."""
        first = f"ORDER BY ?key LIMIT {len(besides) + 1}"
        found = self._select(f"?item {values_of([item])}", first)
        return next((entry for entry in found if entry.proxy not in besides), None)

    def holding(self, items: Iterable[str]) -> Iterator[Keyed]:
        """Every stored entry of some items."""
        return (e for batch in batches(items) for e in self._select(f"?item {values_of(batch)}"))

    def aggregates(self, item: str) -> bool:
        return self._db.store.ask(
            f"ASK {{ GRAPH {self._db.data} {{ {iri(self.uri)} {AGGREGATES} {iri(item)} }} }}"
        )

    def held_by_others(self, items: set[str], proxies: set[str]) -> set[str]:
        """Those of `items` that have an entry here besides `proxies`.

        Not FILTER EXISTS, for which Oxigraph visits every entry.
        """
        held: set[str] = set()
        while rest := items - held:
            limit = len(proxies) + len(rest)
            found = list(self._select(f"?item {values_of(rest)}", f"LIMIT {limit}"))
            held |= {entry.item for entry in found if entry.proxy not in proxies}
            if len(found) < limit:
                break
        return held

    def walk(self, start: str, count: int, *, backward: bool = False) -> Iterator[str]:
        """Up to `count` proxies that follow `start`, or that come before it."""
        step, hops = PREV if backward else NEXT, _HOPS
        while count > 0 and hops > 0:
            hops = min(hops, count)
            nodes = [iri(start), *(f"?n{hop}" for hop in range(hops))]
            chain = " . ".join(f"{a} {step} {b}" for a, b in pairwise(nodes))
            query = f"SELECT * {{ GRAPH {self._db.data} {{ {chain} }} }} LIMIT 1"
            if rows := self._db.store.select(query):
                proxies = [rows[0][f"n{hop}"].value for hop in range(hops)]
                yield from proxies
                start, count = proxies[-1], count - hops
            else:  # The list ends within reach.
                hops //= 2

    def _select(self, values: str, modifiers: str = "") -> Iterator[Keyed]:
        # The list is compared last: starting from it would visit every one of its entries.
        query = f"""SELECT ?s ?item ?key {{
            VALUES {values}
            GRAPH {self._db.data} {{ ?s {PROXY_FOR} ?item . ?s {PROXY_IN} ?list }}
            GRAPH {self._db.book} {{ ?s {KEY} ?key }}
            FILTER(STR(?list) = {text(self.uri)})
        }} {modifiers}"""
        for row in self._db.store.select(query):
            yield Keyed(row["s"].value, row["item"].value, row["key"].value)

    def _link(self, proxy: str, properties: dict[str, str]) -> Link | None:
        if properties.get(PROXY_IN.value) != self.uri:
            return None
        item, key = properties.get(PROXY_FOR.value), properties.get(KEY[1:-1])
        if item is None or key is None:
            raise DamagedListError(self.uri, f"<{proxy}> has no item or no order key")
        return Link(proxy, item, key, properties.get(PREV.value), properties.get(NEXT.value))


def dangling(uri: str, proxy: str) -> DamagedListError:
    return DamagedListError(uri, f"it links to <{proxy}>, which is not in it")


def holders(heads: Heads, items: Iterable[str]) -> Iterator[tuple[str, str, str]]:
    """The list, proxy and item of every entry, in any list, that holds one of `items`."""
    db = heads.db
    for batch in batches(items):
        query = f"""SELECT ?list ?s ?item ?key {{
            VALUES ?item {values_of(batch)}
            GRAPH {db.data} {{ ?s {PROXY_FOR} ?item . ?s {PROXY_IN} ?list }}
            GRAPH {db.book} {{ ?s {KEY} ?key }}
        }}"""
        current: dict[str, Head] = {}
        for row in db.store.stream(query):
            uri = row["list"].value
            if uri not in current:
                current[uri] = heads.read(uri)
            if current[uri].shows(row["key"].value):
                yield uri, row["s"].value, row["item"].value


def owners(heads: Heads, iris: Iterable[str]) -> dict[str, str]:
    """For each of the IRIs that is a list or an entry's proxy, that list."""
    db, found = heads.db, dict[str, str]()
    for batch in batches(iris):
        given = f"VALUES ?s {values_of(batch)}"
        entries = f"GRAPH {db.book} {{ ?s {KEY} ?key }} GRAPH {db.data} {{ ?s {PROXY_IN} ?list }}"
        rows = db.store.select(f"SELECT ?s ?list {{ {given} {entries} }}")
        found |= {proxy.value: uri.value for proxy, uri in rows}
        found |= {uri: uri for uri, head in heads.read_many(batch).items() if head.header.exists}
    return found
