"""Workers fetch, follow the declarations and keep the schedule, with no help from a reader."""

import csv
import gzip
import json

import pytest
import tomlkit
from pyoxigraph import Literal

import orelist
from orelist.core.batching import batches
from orelist.core.terms import PREFIXES
from tests.cli.test_tate import orelist as run
from tests.contract.helpers import iri, iris, letters
from tests.services.solr_view import in_solr
from tests.support import wait_until


def declare(folder, **tables):
    path = folder / "orelist.toml"
    path.with_suffix(".new").write_text(
        tomlkit.dumps({**tomlkit.parse(path.read_text()), **tables})
    )
    path.with_suffix(".new").replace(path)


def test_a_worker_works_by_the_declarations_of_others(make_folder, worker, remote, tmp_path):
    folder = make_folder("oxigraph", broker=True)
    (tmp_path / "orelist.toml").write_text((folder / "orelist.toml").read_text())
    running = worker(folder)
    remote.describe(iri("a"), 'dc:title "Ant" ; dc:format "Oil"')
    remote.describe(iri("b"), 'dc:title "Bee" ; dc:format "Ink"')
    remote.go_down()

    with orelist.open(tmp_path) as repo:
        repo.sources.declare("tate", **remote.settings, refresh=1)
        books = repo.lists.create("books")
        books.extend(iris("ab"))
        wait_until(lambda: in_solr(repo, books) == iris("ab") and remote.relay.requests)

        remote.come_back()
        wait_until(lambda: in_solr(repo, books, "title") == ["Ant", "Bee"])
        remote.describe(iri("a"), 'dc:title "Asp" ; dc:format "Oil"')
        wait_until(lambda: in_solr(repo, books, "title") == ["Asp", "Bee"])

        declare(folder, fields={"medium": {"paths": ["dc:format"]}})
        wait_until(lambda: all("medium" in each for each in in_solr(repo, books, "values")))
        assert letters(books.page(sort="medium").entries) == "ba"
    with orelist.open(tmp_path) as repo:
        assert "medium" in repo.fields, "a file with no declarations clears none of another's"
    assert "Traceback" not in running.log.read_text()


@pytest.mark.exhaustive
@pytest.mark.timeout(900)
def test_tate_is_sorted_by_values_that_are_only_on_a_second_server(
    make_folder, worker, remote, shared_data
):
    with gzip.open(shared_data / "catalogue" / "tate-artworks.csv.gz", "rt", encoding="utf-8") as f:
        works = {row["url"]: row for row in csv.DictReader(f)}
    triples = (
        f"<{url}> <{PREFIXES['dc']}{name}> {Literal(row[name])} ."
        for url, row in works.items()
        for name in ("title", "date")
    )
    for batch in batches(triples, 50_000):
        remote.add(batch)
    folder = make_folder("oxigraph", broker=True)
    declare(folder, sources={"tate": {**remote.settings, "batch": 1000}})
    worker(folder)

    def page(*arguments):
        found = json.loads(run(folder, "page", "tate", "--json", *arguments))
        assert found["total"] == 69_202
        return found["entries"]

    with orelist.open(folder) as repo:
        repo.lists.load("tate", ((url, None) for url in works))
        repo.wait_for_index(None)

    oldest = min(int(row["start_year"]) for row in works.values() if row["start_year"].isdigit())
    assert works[page("--sort", "date")[0]["item"]]["start_year"] == str(oldest)
    assert page(3_461, "--sort", "date")[-1]["values"]["date"] == ["date not known"]
    zebra = page("--sort", "title", "--jump", "Zebra")[0]
    assert zebra["title"].startswith("Zebra")
    assert zebra["position"] > 69_000

    remote.describe(zebra["item"], 'dc:title "!" ; dc:date "44 BC"')
    assert "1 changed" in run(folder, "refresh", zebra["item"])

    assert page("--sort", "title")[0]["item"] == page("--sort", "date")[0]["item"] == zebra["item"]
