"""What a service will not take blocks nothing else."""

import shutil

import pytest
import requests
from celery import Celery

import orelist
from orelist.workers.broker import CATCH_UP, FRESH
from tests.contract.helpers import iri, iris, letters
from tests.support import wait_until


@pytest.fixture
def strict_core(make_folder, solr, monkeypatch):
    """A folder whose core takes only one creator for an entry."""
    folder, sets = make_folder("oxigraph"), solr.directory / "home" / "configsets"
    schema = shutil.copytree(sets / "orelist", sets / "strict") / "conf" / "schema.xml"
    single = '<field name="facet_creator" type="facet" multiValued="false"/></schema>'
    schema.write_text(schema.read_text().replace("</schema>", single))

    def admin(**parameters):
        requests.post(f"{solr.url}/admin/cores", parameters, timeout=60).raise_for_status()

    admin(action="CREATE", name="strict", configSet="strict")
    monkeypatch.setenv("ORELIST_SOLR_URL", f"{solr.url}/strict")
    yield folder
    admin(action="UNLOAD", core="strict", deleteInstanceDir="true")


def test_a_document_that_solr_rejects_is_reported_and_keeps_its_place(strict_core, caplog):
    with orelist.open(strict_core) as repo:
        for name in "abcd":
            creators = ["Ada", "Bea"] if name == "b" else ["Ada"]
            repo.resources.put(iri(name), {"dc:title": name, "dc:creator": creators})
        books = repo.lists.create("books")
        books.extend(iris("abc"))
        repo.wait_for_index()
        books.append(iri("d"))
        books.move(books[1], to=0)

        assert [entry.title for entry in books.page(fresh=True).entries] == [None, "a", "c", "d"]
        assert letters(books.page(sort="title").entries) == "acdb"
        detail = repo.status().services[1].detail
        assert all(iri("b") in each and "facet_creator" in each for each in (detail, caplog.text))
        assert [problem.proxy for problem in books.check()] == [books[0].proxy]

        repo.resources.update(iri("b"), {"dc:creator": "Bea"})
        assert books.page(fresh=True).entries[0].title == "b"
        assert repo.status().services[1].detail == ""


class Touch:
    def __init__(self, path):
        self._path = path

    def __reduce__(self):
        return self._path.touch, ()


def test_a_worker_takes_only_json(make_folder, worker, tmp_path):
    running = worker(folder := make_folder("oxigraph", broker=True))
    with orelist.open(folder) as repo, Celery(broker=repo.config.broker.url) as app:
        app.send_task(CATCH_UP, [Touch(tmp_path / "unpickled")], queue=FRESH, serializer="pickle")
        wait_until(lambda: "Refusing to deserialize" in running.log.read_text())
        books = repo.lists.create("books")
        books.append(iri("a"))
        wait_until(lambda: books.page().total == 1)
    assert not (tmp_path / "unpickled").exists()
