"""Builds a view's directory in Solr: fences from a sample, and counts from interval facets."""

from collections.abc import Callable, Iterator
from itertools import groupby, pairwise

import pysolr

from orelist.core.batching import batches
from orelist.indexer import directory
from orelist.indexer.directory import END, START, Directory
from orelist.indexer.solr import documents, queries
from orelist.indexer.view import THEN, View

_MAX_SAMPLES = 2**20
# Solr tries each document against the intervals in turn, so one request for all would be quadratic.
_INTERVALS = 64


class Survey:
    def __init__(self, search: Callable[..., pysolr.Results], view: View) -> None:
        self._search, self._view = search, view

    def of(self, low: str, high: str) -> Directory:
        query, step = queries.within(self._view, low, high), documents.SAMPLES_PER_BLOCK
        sample = self._keys(f"{query} +sampled:true", _MAX_SAMPLES)[step // 2 :: step]
        fences, counts = zip(*self._blocks("", sample, low, high), strict=True)
        if len(counts) == 1 and counts[0] > 2 * directory.BLOCK:
            # Chance left this range too few samples, so it would never be split: read its keys.
            return Directory.of(self._keys(query, counts[0]), low)
        return Directory(list(fences), list(counts))

    def _blocks(
        self, stem: str, sample: list[str], low: str = START, high: str = END
    ) -> Iterator[tuple[str, int]]:
        """The fences and counts among the entries whose keys begin with `stem`.

        A facet counts by one field, so a long run of ties is surveyed by the next in its turn.
        """
        ties: dict[str, list[str]] = {}
        fences = [low]
        for key, group in groupby(sample, lambda each: each.partition(THEN)[0]):
            fences.append(key)
            rests = [rest for each in group if (rest := each.partition(THEN)[2])]
            if len(rests) > 1:
                ties[key] = rests
                fences.append(key + END)
        for group_of_blocks in batches(pairwise([*dict.fromkeys(fences), high]), _INTERVALS):
            counts = self._count(stem, group_of_blocks)
            for (fence, _), count in zip(group_of_blocks, counts, strict=True):
                if fence in ties:
                    yield from self._blocks(stem + fence + THEN, ties[fence])
                else:
                    yield (stem + fence).rstrip(THEN), count

    def _count(self, stem: str, blocks: list[tuple[str, str]]) -> list[int]:
        """The documents in each of some adjoining ranges."""
        prefix, column = self._view.prefix, self._view.keys[stem.count(THEN)].column
        intervals = [
            f"{{!key={number}}}[{prefix}{low},{prefix}{high})"
            for number, (low, high) in enumerate(blocks)
        ]
        facets = {"facet.interval": column, "facet.interval.set": intervals}
        query = queries.within(self._view, stem + blocks[0][0], stem + blocks[-1][1])
        counts = self._search(query, rows=0, facet="true", **facets).facets["facet_intervals"]
        return [counts[column][str(number)] for number in range(len(blocks))]

    def _keys(self, query: str, rows: int) -> list[str]:
        view = self._view
        found = self._search(
            query, sort=queries.sort(view), rows=rows, fl=documents.key_fields(view)
        )
        return [documents.to_key(view, doc) for doc in found.docs]
