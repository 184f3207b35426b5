"""Transactions under several processes, kill -9 and lost replies, on each real store."""

import itertools
import json
import signal
from contextlib import suppress

import pytest
import rdflib
from click.testing import CliRunner

import orelist
from orelist import LockedError, OutcomeUnknownError, UnavailableError
from orelist.cli import main
from tests.contract.helpers import iri, items, numbered, stored
from tests.contract.probes import WRITES, requests_to_store
from tests.contract.transactions import (
    assert_sound,
    leftovers,
    prepare,
    shows_everything,
    small_commits,
    write_everything,
)
from tests.services.test_lost_replies import count_writes, spoil
from tests.services.writers import killed_after
from tests.support import wait_until

SERVERS = ["oxigraph", "fuseki", "virtuoso"]
X = iri("x")


def open_impatient(folder):
    repo = orelist.open(folder)
    repo._db.settle = 0.2
    return repo


def work_in(folder, transaction, name):
    with orelist.open(folder) as repo, repo.transaction(transaction) as tx:
        wait_until((folder / "go").exists)
        for number in range(4):
            own = iri(f"{name}{number}")
            tx.resources.put(own, {"dc:creator": rdflib.URIRef(iri("author"))})
            tx.resources.put(X, {"dc:title": name, f"by {name}": number})
            tx.lists["books"].append(own)


def count_up(folder, times):
    """Lock, read, and write what was read plus one."""
    with orelist.open(folder) as repo:
        wait_until((folder / "go").exists)
        while times:
            with suppress(LockedError), repo.transaction() as tx:
                tx.resources.update(X, {})
                tx.resources.update(X, {"count": tx.resources[X]["count"][0] + 1})
                times -= 1


def import_with(folder, name):
    author = rdflib.URIRef(iri("author"))
    own = {iri(f"{name}{number}"): {"dc:creator": author} for number in range(8)}
    shared = {item: {"dc:title": name} for item in numbered(8)}
    with orelist.open(folder) as repo:
        wait_until((folder / "go").exists)
        repo.resources.ingest(own | shared, jobs=2, batch=3)


def commit_and_die(folder, tag, writes):
    with orelist.open(folder) as repo:
        write_everything(tx := repo.transaction(), tag)
        with small_commits(), killed_after(repo, writes):
            tx.commit()


def write_and_die(folder, transaction):
    with orelist.open(folder) as repo, killed_after(repo, 1):
        repo.transaction(transaction).resources.put(X, {"dc:title": "Dead"})


def run_together(folder, processes):
    (folder / "go").touch()
    for process in processes:
        process.join()
    assert [process.exitcode for process in processes] == [0] * len(processes)


@pytest.mark.parametrize("kind", SERVERS)
def test_processes_join_a_transaction_by_its_id(make_folder, spawn, kind):
    folder = make_folder(kind)
    with orelist.open(folder) as repo:
        with repo.transaction() as tx:
            tx.lists.create("books")
            run_together(folder, [spawn(work_in, folder, tx.id, name) for name in "abc"])
            assert stored(repo) == set()

        appended = items(repo.lists["books"])
        assert sorted(appended) == [iri(f"{name}{n}") for name in "abc" for n in range(4)]
        assert len(repo.resources.graph_of(appended)) == 12
        (last,) = repo.resources[X]["dc:title"]
        assert (repo.resources[X][f"by {last}"], len(repo.resources[X].graph)) == ([3], 2)
        assert_sound(repo)
        assert leftovers(repo) == []


@pytest.mark.parametrize("kind", SERVERS)
def test_locks_let_no_update_be_lost(make_folder, spawn, kind):
    folder = make_folder(kind)
    with orelist.open(folder) as repo:
        repo.resources.put(X, {"count": 0})

        run_together(folder, [spawn(count_up, folder, 3) for _ in range(3)])

        assert repo.resources[X]["count"] == [9]


@pytest.mark.parametrize("kind", SERVERS)
def test_imports_in_several_processes_all_finish(make_folder, spawn, kind):
    folder = make_folder(kind)

    run_together(folder, [spawn(import_with, folder, name) for name in "abc"])

    with orelist.open(folder) as repo:
        assert len(stored(repo)) == 4 * 8
        assert len(set(repo.resources.graph_of(numbered(8)).objects())) == 1
        assert repo.resources[iri("author")].id_only


@pytest.mark.parametrize(
    ("kind", "stride"), [("disk", 4), ("oxigraph", 14), ("fuseki", 14), ("virtuoso", 24)]
)
def test_a_commit_that_is_killed_leaves_all_or_nothing(make_folder, spawn, kind, stride):
    folder = make_folder(kind)
    with orelist.open(folder) as repo:
        prepare(repo, 0)
        write_everything(tx := repo.transaction(), 0)
        with small_commits(), requests_to_store(repo, WRITES) as writes:
            tx.commit()
    decided = next(n for n, update in enumerate(writes, 1) if '"committed"' in update)

    for tag in sorted({1, *range(decided, len(writes) - 3, stride)}):
        with open_impatient(folder) as repo:
            prepare(repo, tag)
        process = spawn(commit_and_die, folder, tag, tag)
        process.join()
        assert process.exitcode == -signal.SIGKILL
        with open_impatient(folder) as repo:
            assert shows_everything(repo, tag) == (tag >= decided)
            for tx in repo.transactions():
                tx.rollback()
            repo.wait_for_index()
            assert shows_everything(repo, tag) == (tag >= decided)
            assert leftovers(repo) == []

    with orelist.open(folder) as repo:
        assert_sound(repo)


def test_a_request_that_dies_blocks_no_one_for_long(make_folder, spawn):
    folder = make_folder("oxigraph")
    with open_impatient(folder) as repo:
        tx = repo.transaction()
        spawn(write_and_die, folder, tx.id).join()
        tx.resources.update(X, {"dc:date": "1900"})
        spawn(write_and_die, folder, tx.id).join()

        tx.commit()

        assert [value.value for _, _, value in stored(repo)] == ["1900"]
        assert leftovers(repo) == []


def test_a_worker_finishes_a_killed_commit_and_expires_idle_ones(make_folder, spawn, worker):
    folder = make_folder("oxigraph", broker=True)
    with orelist.open(folder) as repo:
        prepare(repo, 1)
        spawn(commit_and_die, folder, 1, 2).join()
        idle = repo.transaction()
        idle.resources.put(X, {"dc:title": "Idle"})
        idle.extend(0.05)
        assert leftovers(repo)

        worker(folder)

        wait_until(lambda: not leftovers(repo))
        assert shows_everything(repo, 1)
        wait_until(lambda: repo.lists["kept1"].page().total == 15)


@pytest.mark.parametrize("delivered", [True, False])
def test_a_lost_reply_leaves_a_write_in_once_or_out(
    make_folder, oxigraph_server, relayed, delivered
):
    relay, folder = relayed(make_folder("oxigraph"), oxigraph_server, settle=0.2, timeout=3)
    names = map(iri, itertools.count())

    def put(tx, uri):
        tx.resources.put(uri, {"dc:title": "New"})

    with orelist.open(folder) as repo:
        repo.lists.create("books")
        for write in (put, lambda tx, uri: tx.lists["books"].append(uri)):
            with repo.transaction() as tx:
                total = count_writes(relay, lambda write=write: write(tx, next(names)))
            for number, uri in zip(range(total), names, strict=False):
                with repo.transaction() as tx:
                    spoiled, written = spoil(relay, number, delivered=delivered), True
                    try:
                        write(tx, uri)
                    except UnavailableError:
                        written = False
                assert spoiled
                assert (uri in repo.resources) == written
        assert len(set(items(repo.lists["books"]))) == len(repo.lists["books"])


def test_a_commit_whose_reply_is_lost_can_be_repeated(make_folder, oxigraph_server, relayed):
    relay, folder = relayed(make_folder("oxigraph"), oxigraph_server, settle=0.2, timeout=3)
    with orelist.open(folder) as repo:
        tx = repo.transaction()
        tx.lists.create("books").append(X)
        spoil(relay, 1, delivered=True, then_away=True)
        with pytest.raises(OutcomeUnknownError, match="Commit it again"):
            tx.commit()
        relay.answer = relay.forward

        tx.commit()

        assert items(repo.lists["books"]) == [X]


def test_the_command_line_lists_and_rolls_back(make_folder):
    folder = make_folder("oxigraph")

    def run(*arguments):
        return CliRunner().invoke(main, ["--repo", str(folder), *arguments])

    with orelist.open(folder) as repo:
        tx = repo.transaction()
        tx.lists.create("books")
        refused = run("create", "books")
        assert (refused.exit_code, f"orelist rollback {tx.id}" in refused.output) == (1, True)
        assert run("transactions").output.startswith(tx.id)
        assert [row["id"] for row in json.loads(run("transactions", "--json").output)] == [tx.id]

        assert run("rollback", tx.id).exit_code == 0

        assert run("transactions").output == "No transaction is open.\n"
        assert run("create", "books").exit_code == 0
        assert run("rollback", "nonsense").exit_code == 1
