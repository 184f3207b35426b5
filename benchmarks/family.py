"""The family tree against a SPARQL property path, and against a Solr query for each ancestor."""

import math
import random
from collections.abc import Callable, Iterator
from functools import partial

import pysolr

import orelist
from benchmarks import catalogue
from benchmarks.lab import TIMEOUT, Lab, Site, post
from benchmarks.timing import Trial, Work, plain, timed
from orelist.core.terms import expand

DEPTHS = (3, 8)

_PART_OF = f"<{expand('dcterms:isPartOf')}>"


def family(lab: Lab, form: str) -> None:
    """Each tree is as even as can be, and its leaves are asked about at random."""
    if form != "services":
        return
    size = lab.scale.sizes[-1]
    for depth in DEPTHS:
        fan = math.ceil(size ** (1 / depth) - 1e-9)
        with lab.site(form) as site, orelist.open(site.folder) as repo:
            _load(site, repo, size, fan)
            name = f"{form}/depth {depth}, {{}}/{size}".format
            lab.results.add(name("indexing the tree"), median=timed(repo.reindex))
            ways = _Ways(repo, pysolr.Solr(site.core, timeout=TIMEOUT))
            rng = random.Random(8)

            def on_a_leaf(ask: Callable[[str], object], rng: random.Random = rng) -> Trial:
                return lambda: partial(ask, catalogue.item(rng.randrange(size // 2, size)))

            asked = ways.of_ancestors().items()
            assert len({frozenset(ask(catalogue.item(size - 1))) for _, ask in asked}) == 1
            lab.race(
                {name(f"ancestors, {way}"): on_a_leaf(ask) for way, ask in asked},
                5 * lab.scale.rounds,
            )
            trials = ways.below((size // 2 - 1) // fan).items()
            lab.race({name(f"descendants of a leaf's parent, {way}"): t for way, t in trials})
            of_root = ways.below(0)
            # It takes a minute, so it gets one try; the store is warm from the rest.
            by_path = timed(of_root.pop("SPARQL")())
            lab.results.add(name("descendants of the root, SPARQL"), median=by_path)
            lab.race({name(f"descendants of the root, {w}"): t for w, t in of_root.items()}, 5)


def _load(site: Site, repo: orelist.Repository, size: int, fan: int) -> None:
    def quads() -> Iterator[bytes]:
        for start in range(1, size, 10_000):
            yield "".join(
                f"<{catalogue.item(n)}> {_PART_OF} <{catalogue.item((n - 1) // fan)}> "
                f"{repo._db.data} .\n"
                for n in range(start, min(start + 10_000, size))
            ).encode()

    assert site.store is not None
    url = site.store.query_url.replace("/query", "/store?no_transaction")
    post(url, data=quads(), headers={"Content-Type": "application/n-quads"})


class _Ways:
    def __init__(self, repo: orelist.Repository, solr: pysolr.Solr) -> None:
        self._repo, self._solr = repo, solr
        # As orelist's own client does, so that neither reads the proxy settings on every call.
        self._solr.get_session().trust_env = False

    def of_ancestors(self) -> dict[str, Callable[[str], list[str]]]:
        def by_path(uri: str) -> list[str]:
            return self._select("?a", f"<{uri}> {_PART_OF}+ ?a")

        def one_by_one(uri: str) -> list[str]:
            found = [uri]
            for each in found:
                for doc in self._solr.search(f'node:"{each}"', fl="parents", rows=1).docs:
                    found += doc["parents"]
            return found[1:]

        return {"orelist": self._repo.family.ancestors, "SPARQL": by_path, "Solr": one_by_one}

    def below(self, number: int) -> dict[str, Trial]:
        """A counted first page. Solr's caches are emptied first, as by any edit."""
        top = catalogue.item(number)

        def by_path() -> object:
            pattern = f"?d {_PART_OF}+ <{top}>"
            count = self._select("(COUNT(?d) AS ?n)", pattern)
            return count, self._select("?d", pattern, "ORDER BY ?d LIMIT 20")

        def level_by_level() -> object:
            containers, level = [], [top]
            while level:
                containers += level
                query = "{!terms f=above separator=' '}" + " ".join(level)
                rows = self._solr.search(query, rows=0).hits
                docs = self._solr.search(query, fl="container", rows=rows).docs if rows else []
                level = [doc["container"] for doc in docs]
            query = "{!terms f=parents separator=' '}" + " ".join(containers)
            return self._solr.search(query, fl="node", sort="node asc", rows=20)

        def after_an_edit(work: Work) -> Trial:
            def trial() -> Work:
                self._solr.add([{"id": "benchmark"}], softCommit=True)
                return work

            return trial

        ours = partial(self._repo.family.descendants, top)
        return {
            "orelist": after_an_edit(ours),
            "orelist again": plain(ours),
            "SPARQL": plain(by_path),
            "Solr": after_an_edit(level_by_level),
        }

    def _select(self, what: str, pattern: str, modifiers: str = "") -> list[str]:
        db = self._repo._db
        query = f"SELECT {what} {{ GRAPH {db.data} {{ {pattern} }} }} {modifiers}"
        return [value.value for (value,) in db.store.select(query)]
