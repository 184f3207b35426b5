"""The policies, and that destroying takes all that is orelist's and nothing else."""

from contextlib import closing
from pathlib import Path

import pytest
import requests
import tomlkit

import orelist
from orelist import ConflictError, InvalidInputError, NotFoundError, UnavailableError, life_cycle
from orelist.config import Config
from orelist.core.files.contents import Contents
from orelist.core.upkeep import existence
from orelist.indexer.solr import SolrBackend
from orelist.wiring.connect import connect
from tests.contract.helpers import about, iri, items, letters, titled, titles
from tests.support import wait_until

FILE = iri("file")


def fill(repo):
    """A list with a tombstone, a deleted list, a field and a file; all indexed."""
    books = titled(repo, "books", ["Emma", "Kim", "She"])
    titled(repo, "gone", ["Nana"])
    repo.fields.declare("subject", ["dc:subject"])
    repo.blobs.put(FILE, b"bytes")
    repo.wait_for_index()
    books.remove(books[-1])
    del repo.lists["gone"]
    repo.wait_for_index()


def filled(folder):
    with orelist.open(folder) as repo:
        fill(repo)
    return folder


def files(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*"))


def store_of(folder):
    return closing(connect(Config.load(folder)))


def holds(db, graph):
    return db.store.ask(f"ASK {{ GRAPH {graph} {{ ?s ?p ?o }} }}")


def documents(folder):
    url = f"{Config.load(folder).solr.url}/select?q=*:*&fl=id&rows=1000"
    return {doc["id"] for doc in requests.get(url, timeout=60).json()["response"]["docs"]}


def settings(folder, **sections):
    path = folder / "orelist.toml"
    tables = tomlkit.parse(path.read_text() if path.exists() else "")
    for name, values in sections.items():
        tables.setdefault(name, {}).update(values)
    path.write_text(tomlkit.dumps(tables))


@pytest.mark.parametrize("kind", ["disk", "oxigraph"])
@pytest.mark.parametrize("make", [orelist.initialize, lambda folder: orelist.open(folder).close()])
def test_open_needs_a_repository_and_makes_nothing(make_folder, kind, make):
    folder = make_folder(kind)
    before = files(folder)
    for _ in range(2):
        with pytest.raises(NotFoundError, match="orelist init"):
            orelist.open(folder, policy="open")
    assert files(folder) == before

    make(folder)
    with orelist.open(folder, policy="open") as repo:
        assert len(repo.lists) == 0


def test_only_making_a_repository_makes_its_folder(tmp_path):
    folder = tmp_path / "a" / "library"
    with pytest.raises(NotFoundError):
        orelist.open(folder, policy="open")
    with pytest.raises(InvalidInputError, match="open, access or renew"):
        orelist.open(folder, policy="create")
    assert (orelist.destroy(folder), files(tmp_path)) == (False, [])
    assert (orelist.initialize(folder), orelist.initialize(folder)) == (True, False)


def test_a_setting_gives_the_policy_unless_the_call_does(tmp_path):
    settings(filled(tmp_path), repository={"policy": "renew"})
    with orelist.open(tmp_path, policy="access") as repo:
        assert len(repo.lists) == 1
    with orelist.open(tmp_path) as repo:
        assert len(repo.lists) == 0


@pytest.mark.parametrize("kind", ["disk", "oxigraph"])
def test_renew_starts_empty(make_folder, kind):
    folder = filled(make_folder(kind))
    with orelist.open(folder, policy="renew") as repo:
        assert (len(repo.lists), len(repo.blobs), FILE in repo.resources) == (0, 0, False)
        assert "subject" not in repo.fields
        assert not (folder / "blobs").exists()
        books = titled(repo, "books", ["Ulysses"])
        assert (books.revision, titles(books), books.check()) == (1, ["Ulysses"], [])


@pytest.mark.parametrize("kind", ["oxigraph", "fuseki", "virtuoso"])
def test_destroy_spares_other_graphs_and_documents(make_folder, kind, monkeypatch):
    monkeypatch.setattr(existence, "_AT_ONCE", 20)
    folder, neighbour = filled(make_folder(kind)), make_folder(kind)
    core = Config.load(folder).solr.url
    settings(neighbour, solr={"url": core})
    before = documents(folder)
    with orelist.open(neighbour) as other:
        other._indexing.indexer.catch_up(titled(other, "atlas", ["Asia"]).uri, bulk=True)
        requests.post(f"{core}/update?commit=true", json=[{"id": "mine"}], timeout=60)
        others = {each for each in documents(folder) - before if not each.startswith("orelist!")}
        with store_of(folder) as db:
            db.store.update(f"INSERT {{ GRAPH {db.data} {{ [] <urn:x:p> 1 }} }} WHERE {{ }}")

            assert orelist.destroy(folder)

            assert not any(holds(db, graph) for graph in db.graphs())
        assert documents(folder) == others
        assert len(others) == 3
        assert titles(other.lists["atlas"]) == ["Asia"]
    assert files(folder) == ["orelist.toml"]
    assert not orelist.destroy(folder)


def test_destroy_spares_other_files_in_the_folder(tmp_path):
    mine = ["blobs/photo.jpg", "notes.txt", "orelist.toml", "store/prices.log"]
    filled(tmp_path)
    for name in mine:
        (tmp_path / name).touch()
    assert orelist.destroy(tmp_path)
    assert files(tmp_path) == sorted([*mine, "blobs", "store"])


def test_destroy_spares_other_graphs_in_an_embedded_store(tmp_path):
    with store_of(filled(tmp_path)) as db:
        db.store.update("INSERT DATA { GRAPH <urn:x:mine> { <urn:x:a> <urn:x:b> 1 } }")
    orelist.destroy(tmp_path)
    with store_of(tmp_path) as db:
        assert [holds(db, g) for g in ("<urn:x:mine>", db.data, db.book)] == [True, False, False]
    with pytest.raises(NotFoundError):
        orelist.open(tmp_path, policy="open")


def test_a_graph_that_is_no_repository_is_left_alone(make_folder):
    folder = make_folder("oxigraph")
    with store_of(folder) as db:
        db.store.update(f"INSERT DATA {{ GRAPH {db.data} {{ <urn:x:a> <urn:x:b> 1 }} }}")
        assert (orelist.destroy(folder), holds(db, db.data)) == (False, True)


@about("memory", "disk")
def test_an_open_repository_destroys_itself(repo):
    fill(repo)
    repo.lists["books"].append(FILE)
    repo.destroy()
    with pytest.raises(UnavailableError, match="closed"):
        len(repo.lists)
    assert repo.config.folder is None or files(repo.config.folder) == []


@about("disk")
def test_an_embedded_folder_in_use_is_not_destroyed(repo):
    fill(repo)
    with pytest.raises(UnavailableError, match="already open"):
        orelist.destroy(repo.config.folder)
    assert (titles(repo.lists["books"]), repo.blobs.verify()) == (["Emma", "Kim"], {})


def test_nothing_is_destroyed_while_solr_is_away(make_folder):
    folder = filled(make_folder("oxigraph"))
    settings(folder, solr={"url": Config.load(folder).solr.url + "-missing"})
    with pytest.raises(UnavailableError, match="Solr"):
        orelist.destroy(folder)
    with orelist.open(folder, policy="open") as repo:
        assert len(repo.lists["books"]) == 2


@pytest.mark.parametrize(
    ("kind", "owner", "step"),
    [
        ("disk", Contents, "clear"),
        ("disk", Path, "iterdir"),
        ("oxigraph", SolrBackend, "erase"),
        ("oxigraph", life_cycle, "drop_graphs"),
    ],
)
def test_an_interrupted_destroy_can_be_run_again(make_folder, monkeypatch, kind, owner, step):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    folder = filled(make_folder(kind))
    with monkeypatch.context() as patch:
        patch.setattr(owner, step, interrupt)
        with pytest.raises(KeyboardInterrupt):
            orelist.destroy(folder)
    for policy in ("open", "access"):
        with pytest.raises(ConflictError, match="partly destroyed"):
            orelist.open(folder, policy=policy)

    assert orelist.destroy(folder)
    assert set(files(folder)) <= {"orelist.toml"}
    assert kind == "disk" or documents(folder) == set()
    assert orelist.initialize(folder)


def test_a_worker_and_an_open_process_carry_on_after_a_renewal(make_folder, worker):
    folder = filled(make_folder("oxigraph", broker=True))
    with orelist.open(folder) as earlier:
        settings(folder, repository={"policy": "renew"})
        worker(folder)
        remembered = earlier.lists["books"]
        assert titles(remembered) == ["Emma", "Kim"]  # The worker's start wiped nothing.
        remembered.append(iri("a"))
        earlier.blobs.put(FILE, b"old")

        with orelist.open(folder) as renewed:
            with pytest.raises(NotFoundError):
                remembered.append(iri("b"))
            renewed.lists.create("books").append(iri("c"))
            remembered.append(iri("d"))
            earlier.blobs.put(FILE, b"new")

            books = renewed.lists["books"]
            assert (letters(books), len(renewed.blobs), renewed.blobs.verify()) == ("cd", 1, {})

            def indexed():
                return items(books.page().entries) == items(books)

            wait_until(lambda: renewed.status().lag.current and indexed())
