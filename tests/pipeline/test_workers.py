"""Real workers run the jobs, through a kill and a lost queue, and go on indexing meanwhile."""

import threading

from redis import Redis

import orelist
from orelist.ingest.pipeline.running import Runner
from tests.contract.helpers import iri, titles
from tests.pipeline.helpers import counts, die_once, identifiers
from tests.pipeline.provider import works
from tests.support import ROOT, wait_until


def test_workers_lose_and_repeat_nothing(make_folder, worker, provider, small_steps, monkeypatch):
    folder, going_on = make_folder("oxigraph", broker=True), threading.Event()
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("DEATH_MARK", str(folder / "died"))
    monkeypatch.setenv("ORELIST_STORE_SETTLE", "5")
    monkeypatch.delattr(Runner, "advance")  # So that only workers can do the work.
    provider.records = works(14)
    provider.answer = lambda query: going_on.wait(60) and provider.paged(query)
    worker(folder)

    with orelist.open(folder) as repo:
        harvest = repo.pipeline.harvest(provider.url, "works", wait=False)
        wait_until(lambda: provider.asked)
        books = repo.lists.create("books")
        books.append(iri("a"))
        wait_until(lambda: repo._indexing.holds(books.uri) and books.page().total == 1)
        assert repo.pipeline.job(harvest.id).state == "running"
        going_on.set()
        assert counts(repo.pipeline.wait(harvest.id)) == {"created": 14}

        mapping = repo.pipeline.map("works", die_once, wait=False)
        wait_until((folder / "died").exists)
        with Redis.from_url(repo.config.broker.url) as redis:
            redis.flushdb()
        wait_until(lambda: repo.pipeline.job(mapping.id).state == "done")

        assert counts(repo.pipeline.job(mapping.id)) == {"created": 14}
        assert identifiers(repo) == list(works(14))
        wait_until(lambda: titles(repo.lists["works"], fresh=False) == list(works(14)))
