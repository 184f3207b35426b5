"""`up` and `down` on a folder."""

import filelock
import psutil
import pytest
import tomlkit

import orelist
from orelist import stack
from orelist.config import Config
from orelist.core.errors import ConflictError, InvalidInputError, UnavailableError
from orelist.stack.servers import Fuseki, Solr
from orelist.stack.worker import Worker
from tests.support import needing_system_packages, wait_until

A, B, C = (f"http://example.org/{name}" for name in "abc")
TITLE = 'Ωmega "quoted"\\u0041\nsecond line'


def up(folder, **options):
    with needing_system_packages():
        stack.up(folder, **options)


def processes(folder):
    """The ids of all processes that work in the folder, found without the stack's records."""
    return {
        process.pid
        for process in psutil.process_iter(["cwd"])
        if (process.info["cwd"] or "").startswith(str(folder))
    }


def write_embedded_list(folder):
    with orelist.open(folder) as repo:
        repo.resources.put(A, {"dc:title": TITLE})
        repo.lists.create("books").extend([A, B])


def assert_holds(folder, items):
    with orelist.open(folder) as repo:
        books = repo.lists["books"]
        assert [entry.item for entry in books] == items
        assert books.check() == []
        page = books.page(fresh=True)
        assert [entry.item for entry in page.entries] == items
        assert page.entries[0].title == TITLE


def borrow_solr(folder, make_folder):
    """Name the suite's Solr in the folder's settings, which saves starting another."""
    url = Config.load(make_folder("oxigraph")).solr.url
    (folder / "orelist.toml").write_text(tomlkit.dumps({"solr": {"url": url}}))
    return url


def test_an_embedded_folder_goes_up_and_down_and_keeps_its_lists(folder, oxigraph):
    write_embedded_list(folder)
    (folder / "orelist.toml").write_text("# Mine.\n[store]\ntimeout = 45 # Slow disk.\n")
    up(folder)
    config = Config.load(folder)
    assert config.store.query_url.startswith("http://127.0.0.1:")
    assert not config.store.serializable
    assert (folder / "orelist.toml").read_text().startswith("# Mine.\n[store]\ntimeout = 45 # Slow")
    with orelist.open(folder) as repo:
        repo.lists["books"].append(C)
        # Only a worker can do this: nothing here waits for the index or asks for a fresh page.
        wait_until(lambda: repo.status().lag.current)
        assert all(service.up for service in repo.status().services)

    running = processes(folder)
    up(folder)
    assert processes(folder) == running

    stack.down(folder)
    assert processes(folder) == set()
    assert oxigraph.pid is not None
    with orelist.open(folder) as repo, pytest.raises(UnavailableError):
        repo.lists.create("lost")

    up(folder)
    assert Config.load(folder) == config
    assert_holds(folder, [A, B, C])


@pytest.mark.exhaustive
def test_the_lists_follow_a_change_of_store(folder, make_folder):
    write_embedded_list(folder)
    solr_url = borrow_solr(folder, make_folder)
    up(folder, store="fuseki")
    assert Config.load(folder).store.serializable
    assert Config.load(folder).solr.url == solr_url
    assert not (folder / "services" / "solr").exists()
    assert_holds(folder, [A, B])
    with orelist.open(folder) as repo:
        repo.lists["books"].append(C)

    fuseki = Fuseki(folder / "services" / "fuseki")
    pid = fuseki.pid
    up(folder)
    assert fuseki.pid == pid
    with pytest.raises(ConflictError, match="orelist down"):
        up(folder, store="oxigraph")

    stack.down(folder)
    up(folder, store="oxigraph")
    assert not Config.load(folder).store.serializable
    assert_holds(folder, [A, B, C])
    assert (folder / "store.old1").is_dir()


def test_with_servers_of_ones_own_only_workers_start(make_folder):
    folder = make_folder("oxigraph", broker=True)
    settings = (folder / "orelist.toml").read_text()
    workers = [Worker(folder / "services" / f"worker-{n}", folder) for n in (1, 2)]
    with pytest.raises(InvalidInputError, match="did not start"):
        up(folder, store="fuseki")
    try:
        up(folder, workers=2)
        first, second = (worker.pid for worker in workers)
        assert None not in (first, second)
        up(folder, workers=1)
        assert [worker.pid for worker in workers] == [first, None]
    finally:
        stack.down(folder)
    assert processes(folder) == set()
    assert (folder / "orelist.toml").read_text() == settings
    with orelist.open(folder) as repo:
        assert len(repo.lists) == 0


def test_a_server_that_fails_leaves_the_folder_as_it_was(folder, make_folder, programs):
    write_embedded_list(folder)
    borrow_solr(folder, make_folder)
    settings = (folder / "orelist.toml").read_text()
    programs({"redis-server": "echo no memory; exit 1"})
    with pytest.raises(UnavailableError, match=r"(?s)Redis is not running.*no memory"):
        stack.up(folder)
    assert processes(folder) == set()
    assert (folder / "orelist.toml").read_text() == settings
    assert_holds(folder, [A, B])


@pytest.fixture
def programs(tmp_path, monkeypatch):
    """`programs(scripts)` leaves only those shell scripts on the PATH, and no cached jars."""

    def install(scripts):
        directory = tmp_path / "bin"
        directory.mkdir()
        for name, script in scripts.items():
            (directory / name).write_text(f"#!/bin/sh\n{script}\n")
            (directory / name).chmod(0o755)
        monkeypatch.setenv("PATH", str(directory))
        monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path / "cache")

    return install


def test_every_missing_program_is_named_at_once(folder, programs):
    programs({})
    with pytest.raises(stack.MissingToolError) as caught:
        stack.up(folder, store="fuseki")
    lines = str(caught.value).splitlines()
    assert [line.split()[0] for line in lines] == ["Java", "Maven", "Redis"]
    assert all("apt install" in line for line in lines)
    assert not (folder / "orelist.toml").exists()


@pytest.mark.parametrize("modules", ["jdk.compiler@11.0.2", "java.base@21"])
def test_a_java_that_cannot_run_solr_is_named(folder, programs, modules):
    programs({"java": f"echo {modules}", "mvn": "", "redis-server": ""})
    with pytest.raises(stack.MissingToolError, match="too old or has no compiler"):
        stack.up(folder)


def test_a_failed_download_is_explained_and_not_cached(folder, programs):
    programs({"java": "echo jdk.compiler@21", "mvn": "echo offline; exit 1", "redis-server": ""})
    with pytest.raises(UnavailableError, match=r"(?s)jars of Solr.*offline"):
        stack.up(folder)
    assert not Solr(folder).jars.cached


def test_a_folder_that_is_open_is_refused(folder):
    with orelist.open(folder), pytest.raises(UnavailableError, match="close it"):
        up(folder)
    assert processes(folder) == set()


def test_one_up_or_down_at_a_time(folder):
    (folder / "services").mkdir(parents=True)
    with filelock.FileLock(folder / "services" / "lock"):
        for command in stack.up, stack.down:
            with pytest.raises(ConflictError, match="let it finish"):
                command(folder)


@pytest.mark.parametrize("options", [{"store": "virtuoso"}, {"workers": 0}])
def test_bad_options_change_nothing(folder, options):
    with pytest.raises(InvalidInputError):
        stack.up(folder, **options)
    stack.down(folder)
    assert not folder.exists()


@pytest.mark.parametrize(
    ("ci", "outcome"), [("true", pytest.fail.Exception), ("", pytest.skip.Exception)]
)
def test_a_missing_package_skips_a_test_except_in_ci(folder, programs, monkeypatch, ci, outcome):
    programs({})
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.fail.Exception, pytest.skip.Exception), match="Redis") as caught:
        up(folder)
    assert caught.type is outcome
