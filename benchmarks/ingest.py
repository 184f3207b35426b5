"""Parallel and batched ingest into a store that is 20 ms away."""

from functools import partial

from rdflib import URIRef

import orelist
from benchmarks import catalogue
from benchmarks.lab import Lab
from benchmarks.latency import delayed
from benchmarks.timing import timed
from orelist.config import FILE_NAME

LATENCY = 0.02
WAYS = {"1 job": (1, 1), "10 jobs": (10, 1), "10 jobs, batched": (10, 100)}
"""The jobs, and the resources to a request."""

_AUTHOR = URIRef("http://example.org/people/prolific")


def parallel(lab: Lab, form: str) -> None:
    """Each resource refers to one author and to its neighbour. The time includes the commit."""
    if form != "services":
        return
    count = 5 * lab.scale.rounds
    resources = {
        catalogue.item(number): {
            "dc:title": f"Work {number}",
            "dc:creator": _AUTHOR,
            "dc:relation": URIRef(catalogue.item((number + 1) % count)),
        }
        for number in range(count)
    }
    for way, (jobs, batch) in WAYS.items():
        with lab.site(form) as site:
            assert site.store is not None
            with delayed(site.store.port, LATENCY) as port:
                settings = site.folder / FILE_NAME
                settings.write_text(
                    settings.read_text().replace(f":{site.store.port}/", f":{port}/")
                )
                with orelist.open(site.folder) as repo:
                    repo.resources.ingest({str(_AUTHOR): {"foaf:name": "A warm-up"}})
                    lab.rest()
                    seconds = timed(
                        partial(repo.resources.ingest, resources, jobs=jobs, batch=batch)
                    )
                    assert repo.triples.count(predicate="dc:creator") == count
        lab.results.add(f"{form}/ingest at 20 ms, {way}/{count}", median=seconds)
