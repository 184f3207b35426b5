"""Harvest, map and enrich: in chunks and one record at a time, in an empty store and a full one."""

import itertools
import random
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from unittest import mock

import pyoxigraph

import orelist.pipeline  # Now, so that no stage is timed importing it.
from benchmarks import bulk, catalogue
from benchmarks.lab import Lab, Site, post
from orelist.ingest.pipeline import steps

STAGES = ("harvest", "map", "enrich")

_LANGUAGES = ("en", "ger", "French", "nl")
_OF_RECORDS = ("<urn:orelist:item:", "<urn:orelist:node:", "<urn:uuid:")


def pipeline(lab: Lab, form: str) -> None:
    """The batch is a twentieth of the longest list, and the full store has six times as many."""
    batch = lab.scale.sizes[-1] // 20
    with lab.site(form) as site:
        _stages(lab, site, f"{form}/{{}}, one at a time", lab.scale.rounds, chunk=1)
    with lab.site(form) as site:
        _stages(lab, site, f"{form}/{{}}", batch // 10, harvest="short")
        sample = _dump(site, lab.scratch / "sample.nq")
    with lab.site(form) as site:
        _stages(lab, site, f"{form}/{{}}", batch)
    with lab.site(form) as site:
        _fill(site, sample, copies=60)
        _stages(lab, site, f"{form}/{{}}, in a full store", batch)


def write_records(path: Path, count: int) -> Path:
    """An OAI-PMH response whose records map to about 50 triples each."""
    rng = random.Random(9)
    with path.open("w", encoding="utf-8") as file:
        file.write('<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><ListRecords>')
        for number, work in enumerate(catalogue.works(count)):
            words = work.title.split()
            fields = {
                "title": [f"{work.title} /"],
                "creator": [work.creator],
                "publisher": ["The Press"],
                "date": [f"c. {work.date}"],
                "coverage": [words[0]],
                "subject": [f"{words[0]}; {words[1]}", work.creator],
                "language": [rng.choice(_LANGUAGES)],
                "description": [f"&lt;p&gt;{work.title * 4}&lt;/p&gt;"],
                "identifier": [work.url, str(number)],
                "type": ["Photograph"],
                "format": ["image/jpeg"],
                "rights": ["In Copyright"],
            }
            said = "".join(f"<d:{k}>{v}</d:{k}>" for k, each in fields.items() for v in each)
            file.write(
                f"<record><header><identifier>oai:x:{number}</identifier></header><metadata>"
                '<dc xmlns="http://www.openarchives.org/OAI/2.0/oai_dc/" '
                f'xmlns:d="http://purl.org/dc/elements/1.1/">{said}</dc></metadata></record>'
            )
        file.write("</ListRecords></OAI-PMH>")
    return path


def _stages(
    lab: Lab, site: Site, name: str, count: int, *, chunk: int = steps.CHUNK, harvest: str = "batch"
) -> None:
    source = write_records(lab.scratch / "records.xml", count)
    for stage in STAGES:
        tally = lab.scratch / "requests"
        figure = f"{name.format(stage)}/{count}"
        bulk.measure(lab, figure, site, partial(_run, stage, source, harvest, chunk, tally))
        requests = int(tally.read_text()) / count
        lab.results.add(figure, **lab.results.figures[figure], requests=requests)


def _run(
    stage: str, source: Path, name: str, chunk: int, tally: Path, repo: orelist.Repository
) -> None:
    store, requests = repo._db.store, itertools.count()

    def counted(method: Callable[[str], object]) -> Callable[[str], object]:
        return lambda sparql: (next(requests), method(sparql))[1]

    with ExitStack() as patches:
        patches.enter_context(mock.patch.object(steps, "CHUNK", chunk))
        for method in ("select", "stream", "ask", "update"):
            patches.enter_context(mock.patch.object(store, method, counted(getattr(store, method))))
        job = getattr(repo.pipeline, stage)(*([source] if stage == "harvest" else []), name)
    if job.counts["created"] + job.counts["revised"] != job.done:
        raise RuntimeError(f"The {stage} did not write every record: {job.counts}")
    tally.write_text(str(next(requests)))


def _dump(site: Site, path: Path) -> Path:
    if site.store is None:
        pyoxigraph.Store(site.folder / "store").dump(path, pyoxigraph.RdfFormat.N_QUADS)
    else:
        reply = site.store._request("GET", "/store", headers={"Accept": "application/n-quads"})
        path.write_bytes(reply.content)
    return path


def _fill(site: Site, sample: Path, copies: int) -> None:
    """Bulk-load copies of a finished harvest's records, each under new IRIs."""
    with sample.open(encoding="utf-8") as lines:
        text = "".join(line for line in lines if line.startswith(_OF_RECORDS))

    def pieces() -> Iterator[bytes]:
        for number in range(copies):
            renamed = text.replace("item:short", f"item:{number}")
            yield (
                renamed.replace("node:", f"node:{number}-")
                .replace("urn:uuid:", f"urn:x:{number}-")
                .encode()
            )

    if site.store is None:
        store = pyoxigraph.Store(site.folder / "store")
        for piece in pieces():
            store.bulk_load(piece, pyoxigraph.RdfFormat.N_QUADS, lenient=True)
        store.optimize()
    else:
        url = site.store.query_url.replace("/query", "/store?no_transaction")
        post(url, data=pieces(), headers={"Content-Type": "application/n-quads"})
