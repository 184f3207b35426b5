"""Losing a node of SolrCloud, and compacting Fuseki."""

import pytest
import requests

import orelist
from orelist.core.terms import list_id
from tests.contract.helpers import iri, iris, letters
from tests.support import wait_until


@pytest.mark.parametrize("lost", [0, pytest.param(1, marks=pytest.mark.exhaustive)])
def test_browsing_and_indexing_outlive_a_node(make_folder, cloud, worker, monkeypatch, lost):
    folder = make_folder("cloud", broker=True)
    urls = [node.create_core("shared0") for node in cloud]
    monkeypatch.setenv("ORELIST_SOLR_OTHER_URLS", urls[1])
    worker(folder)
    with orelist.open(folder) as repo:
        lists = [repo.lists.create(f"list {number}") for number in range(4)]
        for each in lists:
            each.extend(iris("abc"))
        wait_until(lambda: all(each.page().total == 3 for each in lists))

        def shards(books):
            query = {"q": f"id:{list_id(books.uri)}\\!*", "fl": "[shard]"}
            found = requests.get(f"{urls[0]}/select", query, timeout=60).json()["response"]["docs"]
            return {doc["[shard]"] for doc in found}

        assert [len(shards(each)) for each in lists] == [1] * 4
        assert len(set().union(*map(shards, lists))) == 2

        cloud[lost].kill()

        assert [letters(each.page().entries) for each in lists] == ["abc"] * 4
        repo.resources.put(iri("d"), {"dc:title": "D"})
        for each in lists:
            each.insert(0, iri("d"))
        wait_until(lambda: all(each.page().entries[0].title == "D" for each in lists))
        wait_until(lambda: len(repo.family.ancestors(iri("d"))) == 4)


@pytest.mark.only_on("fuseki")
def test_fuseki_is_compacted_while_it_runs(repo, fuseki):
    def size():
        return sum(file.stat().st_blocks for file in fuseki.data.rglob("*"))

    books = repo.lists.create("books")
    for number in range(50):
        books.append(iri(number))
    before, admin = size(), f"http://127.0.0.1:{fuseki.port}/$"
    task = requests.post(f"{admin}/compact/orelist?deleteOld=true", timeout=60).json()["taskId"]
    wait_until(lambda: requests.get(f"{admin}/tasks/{task}", timeout=60).json().get("success"))
    assert size() < before / 2
    books.append(iri("a"))
    assert (len(books), books.check()) == (51, [])
