"""What the first release stored still opens, whole.

The data is examples/books.csv with a few edits. Its writer was killed while one transaction was
open and another was decided but not applied, and the backup is of that moment too.
"""

import shutil
from pathlib import Path

import pytest

import orelist
from orelist.core.database import REPOSITORY, VERSION, Delta
from tests.web.conftest import serving

STORED = Path(__file__).with_name("format-1")
EMMA = "urn:orelist:item:books:emma"


@pytest.fixture(params=["folder", "backup"])
def folder(request, tmp_path):
    if request.param == "folder":
        return shutil.copytree(STORED / "library", tmp_path / "library")
    orelist.restore(STORED / "backup", tmp_path)
    return tmp_path


def test_it_opens_with_all_that_it_held(folder):
    with orelist.open(folder, policy="open") as repo:
        assert [(each.name, each.title, each.size) for each in repo.lists.summaries()] == [
            ("books", None, 24),
            ("notes", None, 1),
            ("shelf", "A shelf", 2),
        ]
        books = repo.lists["books"]
        assert [entry.title for entry in books.page(size=2).entries] == ["Mrs Dalloway", "Emma"]
        assert books.page(filters={"subject": "village life"}).entries[0].item == EMMA
        assert repo.family.ancestors(EMMA) == [books.uri, repo.lists["shelf"].uri]
        assert repo.resources[EMMA].curated
        assert repo.blobs.open(EMMA).read() == b"Handsome, clever, and rich."
        assert repo.entities["people", "ada"]["born"] == [1815]
        assert repo.resources["urn:x:committed"]["dc:title"] == ["Committed"]
        assert "urn:x:uncommitted" not in repo.resources
        assert repo.transactions() == []
        assert [(job.stage, job.state) for job in repo.pipeline.jobs()] == [
            ("harvest", "done"),
            ("map", "done"),
        ]
        assert repo.lists["notes"].page().entries[0].title == "A note"
        with serving(repo) as http:
            assert "/ldp/box/letter" in http.get("/ldp/box").text
            assert "Dear Ada" in http.get("/ldp/box/letter").text

        assert books.move(books[0], to=0, edit_id="later") == books[0]
        assert [each.check() for each in repo.lists] == [[], [], []]


def test_a_newer_format_is_refused(folder):
    with orelist.open(folder) as repo:
        delta = Delta()
        delta.book.replace(REPOSITORY, VERSION, '"1"', '"2"')
        repo._db.apply(delta)
    with pytest.raises(orelist.InvalidInputError, match=r"has format 2.* Upgrade orelist"):
        orelist.open(folder)
