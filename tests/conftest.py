"""Real services, started once when a test first needs them, and repositories that use them."""

import itertools
import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path

import pytest
import requests
import tomlkit
from redis import Redis as RedisClient

import orelist
from orelist.core.upkeep.existence import drop_graphs
from orelist.stack.servers import Fuseki, Oxigraph, Redis, Solr
from orelist.stack.virtuoso import Virtuoso
from orelist.stack.worker import Worker
from tests.cloud import cluster
from tests.support import KINDS, ROOT, exhaustive, needing_system_packages

_STORE_FIXTURES = {
    "oxigraph": "oxigraph_server",
    "fuseki": "fuseki",
    "virtuoso": "virtuoso",
    "cloud": "oxigraph_server",
}
_SLOW_KINDS = ("rdflib", "fuseki", "virtuoso", "cloud")
_ABOUT_STORES = {f"test_{name}" for name in ("store", "store_kinds", "virtuoso", "credentials")}
"""`make test` runs only these modules on the slow kinds. `make test-all` runs all on all."""


def pytest_addoption(parser):
    parser.addoption(
        "--store-settings",
        metavar="FILE",
        type=Path,
        help="Run the tests that take `repo` on the [store] of this TOML file, and on no other.",
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Mark the cases on slow kinds. Given --store-settings, leave out those about other stores."""
    for item in items:
        given = item.callspec.params.values() if hasattr(item, "callspec") else ()
        slow = any(isinstance(value, str) and value in _SLOW_KINDS for value in given)
        if slow and item.path.stem not in _ABOUT_STORES:
            item.add_marker("exhaustive")
    if config.getoption("store_settings"):
        others = [item for item in items if _kind_of(item) != "configured"]
        config.hook.pytest_deselected(items=others)
        items[:] = [item for item in items if _kind_of(item) == "configured"]


def _kind_of(item):
    return item.callspec.params.get("repo") if hasattr(item, "callspec") else None


def pytest_generate_tests(metafunc):
    """Give `repo` its kinds: all of them, those of `only_on`, or that of --store-settings."""
    given = metafunc.definition.iter_markers("parametrize")
    if "repo" not in metafunc.fixturenames or any(mark.args[0] == "repo" for mark in given):
        return
    if hasattr(metafunc.module, "repo"):  # The module has a fixture of its own by that name.
        return
    if metafunc.config.getoption("store_settings"):
        kinds = ["configured"]
    elif only := metafunc.definition.get_closest_marker("only_on"):
        kinds = only.args
    else:
        kinds = [*KINDS, exhaustive("cloud")]
    metafunc.parametrize("repo", kinds, indirect=True)


@pytest.fixture(scope="session", autouse=True)
def _environment():
    """ORELIST_* variables would point the tests at someone's real services."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("ORELIST_")]:
            patch.delenv(name)
        # These servers do not live long enough to gain from the optimising compiler.
        patch.setenv("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")
        yield


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real catalogues, which is kept beside the checkout."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"The real catalogues are not in {folder}.")
    return folder


def _serve(kind, tmp_path_factory):
    server = kind(tmp_path_factory.mktemp(kind.name.lower()))
    with needing_system_packages(), server:
        yield server
    # Fuseki writes gigabytes in one run, and pytest keeps the folders of three.
    for data in filter(os.path.isdir, list(server.directory.iterdir())):
        shutil.rmtree(data)


@pytest.fixture(scope="session")
def solr(tmp_path_factory):
    yield from _serve(Solr, tmp_path_factory)


@pytest.fixture(scope="session")
def cloud(tmp_path_factory):
    """The two nodes of a SolrCloud."""
    with needing_system_packages(), cluster(tmp_path_factory.mktemp("cloud")) as nodes:
        yield nodes


@pytest.fixture(scope="session")
def oxigraph_server(tmp_path_factory):
    yield from _serve(Oxigraph, tmp_path_factory)


@pytest.fixture(scope="session")
def fuseki(tmp_path_factory):
    yield from _serve(Fuseki, tmp_path_factory)


@pytest.fixture(scope="session")
def virtuoso(tmp_path_factory):
    yield from _serve(Virtuoso, tmp_path_factory)


@pytest.fixture(scope="session")
def redis_server(tmp_path_factory):
    yield from _serve(Redis, tmp_path_factory)


@pytest.fixture
def make_folder(request, tmp_path_factory):
    """`make_folder(kind, broker=False)` gives the folder of a new, empty repository.

    `kind` is "disk", "rdflib" or "configured" (by --store-settings); or "oxigraph", "fuseki" or
    "virtuoso", which come with Solr; or "cloud", for Oxigraph with SolrCloud. Each folder has its
    own graph. Cores and Redis databases are emptied and reused, since making a core is slow: the
    nth folder of a test gets the nth of each. A server that a test stopped is started again.
    """
    slots = itertools.count()

    def running(fixture):
        server = request.getfixturevalue(fixture)
        server.start()
        server.wait_ready()
        return server

    def index_for(kind):
        if kind != "cloud":
            return running("solr")
        nodes = request.getfixturevalue("cloud")
        for node in nodes:
            node.start()
            node.wait_ready()
        return nodes[0]

    def configured():
        path = request.config.invocation_params.dir / request.config.getoption("store_settings")
        store = tomlkit.parse(path.read_text(encoding="utf-8")).unwrap()["store"]
        return {"settle": 1, **store, "graph": f"urn:test:{uuid.uuid4().hex}"}

    def make(kind, broker=False):
        folder = tmp_path_factory.mktemp(kind)
        if kind not in _STORE_FIXTURES:
            assert not broker, "Workers need a store server."
            if kind != "disk":
                store = {"rdflib": lambda: {"kind": "rdflib"}, "configured": configured}[kind]()
                (folder / "orelist.toml").write_text(tomlkit.dumps({"store": store}))
            return folder
        slot = next(slots)
        settings = {
            "store": _own_graph(running(_STORE_FIXTURES[kind])),
            "solr": _empty_core(index_for(kind), slot),
        }
        if broker:
            settings["broker"] = _empty_database(running("redis_server"), slot)
        (folder / "orelist.toml").write_text(tomlkit.dumps(settings))
        return folder

    return make


def _own_graph(store):
    return {
        "query_url": store.query_url,
        "update_url": store.update_url,
        "serializable": store.serializable,
        "graph": f"urn:test:{uuid.uuid4().hex}",
        "settle": 1,
    }


def _empty_core(solr, slot):
    url = solr.create_core(f"shared{slot}")
    everything = {"delete": {"query": "*:*"}}
    requests.post(f"{url}/update?softCommit=true", json=everything, timeout=60).raise_for_status()
    return {"url": url}


def _empty_database(redis, slot):
    url = redis.database_url(slot)
    with RedisClient.from_url(url, socket_timeout=60) as client:
        client.flushdb()
    return {"url": url}


@pytest.fixture
def repo(request, make_folder):
    """An empty repository on each store: the servers with Solr, and the others with SQLite."""
    folder = ":memory:" if request.param == "memory" else make_folder(request.param)
    with orelist.open(folder) as repo:
        yield repo
        if request.param == "configured":  # Someone's own server outlives the tests.
            with suppress(orelist.UnavailableError):  # The test may have closed it.
                drop_graphs(repo._db)


@pytest.fixture
def worker(tmp_path_factory):
    """`worker(folder)` starts a real worker, which is ready on return and ends with the test."""
    started = []

    def start(folder):
        worker = Worker(tmp_path_factory.mktemp("worker"), folder)
        started.append(worker)
        worker.start()
        worker.wait_ready()
        return worker

    yield start
    for worker in started:
        worker.kill()
