"""Choosing a store by settings alone: memory, an rdflib plugin, or another package's."""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import rdflib
import tomlkit

import orelist
from orelist import InvalidInputError, UnavailableError, stack
from orelist.core.upkeep.existence import drop_graphs
from tests.contract.helpers import assert_holds, iri, iris, items, numbered
from tests.support import ROOT

ON_DISK = {"kind": "rdflib", "options": {"plugin": "Oxigraph", "configuration": "{folder}/rdf"}}
URLS = {"query_url": "http://127.0.0.1:1/q", "update_url": "http://127.0.0.1:1/u"}

DYING = """
import os, sys, orelist, rdflib
books = orelist.open(sys.argv[1]).lists["books"]
add, added = rdflib.Graph.add, []
def dying(graph, triple):
    added.append(add(graph, triple))
    if len(added) == 3:
        os._exit(9)
rdflib.Graph.add = dying
books.append("urn:x:lost")
"""


def configured(folder, store, **sections):
    (folder / "orelist.toml").write_text(tomlkit.dumps({"store": store, **sections}))
    return folder


@pytest.mark.parametrize("kind", ["memory", "rdflib"])
def test_a_store_in_memory_leaves_nothing_in_its_folder(tmp_path, monkeypatch, kind):
    monkeypatch.setenv("ORELIST_STORE_KIND", kind)

    for letters in ("abc", "z"):
        with orelist.open(tmp_path) as repo:
            books = repo.lists.create("books")
            books.extend(iris(letters))
            repo.blobs.put(iri("scan"), b"A page")
            assert items(books.page().entries) == iris(letters)

    assert list(tmp_path.iterdir()) == []


def test_renewing_a_store_in_memory_spares_the_embedded_one_in_its_folder(tmp_path, monkeypatch):
    with orelist.open(tmp_path) as repo:
        repo.lists.create("books").extend(iris("ab"))

    with monkeypatch.context() as patch:
        patch.setenv("ORELIST_STORE_KIND", "memory")
        orelist.open(tmp_path, policy="renew").destroy()

    with orelist.open(tmp_path, policy="open") as repo:
        assert_holds(repo.lists["books"], iris("ab"))


def test_an_rdflib_plugin_on_disk_keeps_its_lists_for_one_opener_at_a_time(tmp_path):
    with orelist.open(configured(tmp_path, ON_DISK)) as repo:
        repo.lists.create("books").extend(iris("abc"))
        with pytest.raises(UnavailableError, match="already open"):
            orelist.open(tmp_path)

    with orelist.open(tmp_path) as repo:
        books = repo.lists["books"]
        books.move(books[0], to=2)
        assert_holds(books, iris("bca"))
    assert (tmp_path / "rdf").is_dir()


def test_an_rdflib_update_that_a_crash_cut_short_is_undone(tmp_path):
    with orelist.open(configured(tmp_path, ON_DISK)) as repo:
        repo.lists.create("books").extend(iris("ab"))

    assert subprocess.run([sys.executable, "-c", DYING, tmp_path], timeout=120).returncode == 9

    with orelist.open(tmp_path) as repo:
        assert_holds(repo.lists["books"], iris("ab"))


def test_an_rdflib_update_that_fails_half_way_is_undone(make_folder, monkeypatch):
    add = rdflib.Graph.add

    def failing(graph, triple):
        if triple[1].endswith("proxyFor"):
            raise OSError("The disk is full")
        return add(graph, triple)

    with orelist.open(make_folder("rdflib")) as repo:
        books = repo.lists.create("books")
        books.extend(iris("ab"))
        with monkeypatch.context() as patch:
            patch.setattr(rdflib.Graph, "add", failing)
            with pytest.raises(UnavailableError, match="disk is full"):
                books.append(iri("c"))

        assert_holds(books, iris("ab"))


def test_threads_share_an_rdflib_store(make_folder):
    with orelist.open(make_folder("rdflib")) as repo, ThreadPoolExecutor(4) as pool:
        books = repo.lists.create("books")

        def append_and_read(item):
            books.append(item)
            with books.snapshot() as snapshot:
                return item in items(snapshot)

        assert all(pool.map(append_and_read, numbered(12)))
        assert (sorted(items(books)), books.check()) == (sorted(numbered(12)), [])


@pytest.mark.parametrize(
    ("store", "message"),
    [
        ({"kind": "mysql"}, "no store of the kind 'mysql'.*memory, rdflib, sparql, virtuoso"),
        ({"kind": "virtuoso"}, "needs store.query_url"),
        ({"kind": "memory", **URLS}, "has no URLs"),
        ({"options": {"plugin": "Memory"}}, "no options; check store.kind"),
        ({"kind": "rdflib", "options": {"path": "x"}}, "takes plugin and configuration"),
        ({"kind": "rdflib", "options": {"plugin": "Nope"}}, "no store plugin 'Nope'.*Memory"),
        ({"kind": "rdflib", "options": {"plugin": "SimpleMemory"}}, "no named graphs"),
        ({"graph": "urn:x:a:bookkeeping"}, "ends in ':bookkeeping'"),
        ({**URLS, "query_url": "http://ada:hush@127.0.0.1:1/"}, "set store.user"),
        ({**URLS, "password": "hush"}, "without store.user"),
        ({**URLS, "user": "ada", "password": ["hush"]}, "must be text"),
        ({**URLS, "auth": "ntlm"}, '"basic" or "digest"'),
    ],
)
def test_bad_settings_are_refused_with_the_way_out(tmp_path, store, message):
    with pytest.raises(InvalidInputError, match=message) as caught:
        orelist.open(configured(tmp_path, store))

    assert "hush" not in str(caught.value)


def test_an_rdflib_configuration_that_fails_is_not_shown(tmp_path):
    (tmp_path / "hush").touch()
    options = {"plugin": "Oxigraph", "configuration": "{folder}/hush"}

    with pytest.raises(UnavailableError, match="rdflib:Oxigraph failed") as caught:
        orelist.open(configured(tmp_path, {"kind": "rdflib", "options": options}))

    assert "hush" not in str(caught.value)


def test_workers_are_refused_for_a_store_that_one_process_has(tmp_path):
    with pytest.raises(InvalidInputError, match=r"Remove store\.kind"):
        stack.up(configured(tmp_path, {"kind": "memory"}))

    services = {"solr": {"url": URLS["query_url"]}, "broker": {"url": "redis://127.0.0.1:1/0"}}
    with pytest.raises(InvalidInputError, match=r"Remove broker\.url"):
        orelist.open(configured(tmp_path, {"kind": "memory"}, **services))


def test_repositories_on_one_server_are_kept_apart_by_their_graphs(make_folder):
    with orelist.open(make_folder("virtuoso")) as one, orelist.open(make_folder("virtuoso")) as two:
        one.lists.create("books").extend(iris("ab"))
        two.lists.create("books").extend(iris("bc"))

        drop_graphs(one._db)

        assert "books" not in one.lists
        assert_holds(two.lists["books"], iris("bc"))


@pytest.fixture
def package(tmp_path):
    """The store in docs/stores.md, and two broken ones, installed as a package would be."""
    (source,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/stores.md").read_text(), re.DOTALL)
    site = tmp_path / "site"
    (info := site / "tiny_store-1.0.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: tiny-store\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[orelist.stores]\ntiny = tiny_store:TinyStore\n"
        "absent = no_such_module:Store\nempty = builtins:slice\n"
    )
    (site / "tiny_store.py").write_text(source)
    return site


@pytest.mark.exhaustive
def test_another_package_adds_a_store_and_runs_the_contract_on_it(package, tmp_path):
    settings = configured(tmp_path, {"kind": "tiny"}) / "orelist.toml"
    command = [sys.executable, "-m", "pytest", "-v", "-p", "no:cacheprovider"]
    command += ["tests/contract/test_edits.py", f"--store-settings={settings}"]
    command.append(f"--basetemp={tmp_path / 'run'}")
    environment = os.environ | {"PYTHONPATH": str(package), "PYTEST_ADDOPTS": ""}

    run = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, timeout=240)

    assert run.returncode == 0, run.stdout.decode()
    assert run.stdout.count(b"configured") == run.stdout.count(b"PASSED") > 10
    assert list((tmp_path / "run").glob("configured*/tiny"))


@pytest.mark.parametrize(
    ("kind", "message"),
    [("absent", "cannot be loaded from no_such_module"), ("empty", "without isolation, address")],
)
def test_a_broken_package_is_named(package, tmp_path, monkeypatch, kind, message):
    monkeypatch.syspath_prepend(package)

    with pytest.raises(InvalidInputError, match=message):
        orelist.open(configured(tmp_path, {"kind": kind}))
