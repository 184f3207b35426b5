"""Work on whole lists, each in a process of its own so that its memory can be measured."""

import multiprocessing
import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, wait
from functools import partial
from pathlib import Path

import psutil
import pyoxigraph
import requests

import orelist
from benchmarks import catalogue
from benchmarks.lab import LIST, TIMEOUT, Lab, Site, post
from benchmarks.timing import timed
from orelist.core.terms import list_uri

Task = Callable[[orelist.Repository], object]

_JSON = {"Content-Type": "application/json"}


def fill(lab: Lab, form: str, site: Site, size: int) -> None:
    """Import a catalogue and index it, then export and check it."""
    table = catalogue.write_csv(lab.scratch / f"{size}.csv", size)
    largest, sent = size == lab.scale.sizes[-1], lab.scratch / "documents.jsonl"
    measure(lab, f"{form}/import/{size}", site, partial(_import, table))
    if largest:
        _load_same_quads(lab, "import", size)
    measure(lab, f"{form}/rebuild/{size}", site, partial(_index, sent))
    if largest and site.core:
        _add_same_documents(lab, sent, f"Solr/own indexing/{size}")
    measure(lab, f"{form}/export/{size}", site, _export)
    measure(lab, f"{form}/check/{size}", site, _check)


def extend(lab: Lab, form: str, site: Site, size: int, *, compare: bool = True) -> None:
    measure(lab, f"{form}/extend/{size}", site, partial(_extend, size))
    if compare:
        _load_same_quads(lab, "extend", size)


def rebuild(lab: Lab, form: str, site: Site, size: int) -> None:
    measure(lab, f"{form}/rebuild/{size}", site, partial(_index, Path(os.devnull)))


def measure(lab: Lab, name: str, site: Site, task: Task) -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        child = psutil.Process(pool.submit(os.getpid).result())
        lab.rest()
        running, peak = pool.submit(_run, site.folder, task), child.memory_info().rss
        while wait([running], 0.05).not_done:
            peak = max(peak, child.memory_info().rss)
        taken, size = running.result(), int(name.rpartition("/")[2])
        lab.results.add(name, median=taken, per_entry=taken / size, megabytes=peak / 1e6)


def _run(folder: Path, task: Task) -> float:
    repo = orelist.open(folder)
    try:
        return timed(lambda: task(repo))
    finally:
        repo._db.close()  # `repo.close()` would go on to index, which is timed by itself.


def _import(table: Path, repo: orelist.Repository) -> None:
    repo.import_file(table, name=LIST)


def _extend(size: int, repo: orelist.Repository) -> None:
    repo.lists.create(LIST).extend(map(catalogue.item, range(size)))


def _index(sent: Path, repo: orelist.Repository) -> None:
    """Build the index from the triples, keeping a copy of what goes to Solr."""
    with sent.open("wb") as copy:

        def keep(response: requests.Response, **_: object) -> None:
            body = response.request.body
            if isinstance(body, bytes) and (b'"proxy"' in body or b'"parents"' in body):
                copy.write(body + b"\n")

        client = getattr(repo._indexing.backend, "_client", None)
        if session := client and client._session:
            session.hooks["response"].append(keep)
        repo.reindex()
        if session:
            session.hooks["response"].remove(keep)


def _export(repo: orelist.Repository) -> None:
    with Path(os.devnull).open("wb") as out:
        repo.lists[LIST].export(out)


def _check(repo: orelist.Repository) -> None:
    if problems := repo.lists[LIST].check():
        raise RuntimeError(f"The list is damaged: {problems[0].message}")


def _load_same_quads(lab: Lab, work: str, size: int) -> None:
    """Time Oxigraph's bulk loader, which has no transactions, on a ready file of the same quads.

    The server has the same loader, so once in a run is enough.
    """
    name, path = f"Oxigraph/bulk load for {work}/{size}", lab.scratch / "list.nq"
    if name in lab.measured:
        return
    lab.measured.add(name)
    with path.open("w", encoding="utf-8") as file:
        file.writelines(catalogue.quads(list_uri(LIST), size, described=work == "import"))
    with lab.site("embedded") as empty:
        lab.rest()
        taken = timed(lambda: pyoxigraph.Store(empty.folder).bulk_load(path=path))
    path.unlink()
    lab.results.add(name, median=taken)


def _add_same_documents(lab: Lab, sent: Path, name: str) -> None:
    """Time Solr on the very same batches, ready made and without their version conditions."""
    with lab.core() as core, sent.open("rb") as batches, requests.Session() as session:
        lab.rest()
        taken = 0.0
        for batch in batches:
            body = batch.replace(b'"_version_":-1', b'"_version_":0')
            send = partial(session.post, f"{core}/update", body, headers=_JSON, timeout=TIMEOUT)
            taken += timed(lambda send=send: send().raise_for_status())  # type: ignore[misc]
        taken += timed(lambda: post(f"{core}/update?softCommit=true", json={}))
    lab.results.add(name, median=taken)
