"""Several processes and threads write at once, and some of them die."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

import orelist
from orelist import ConflictError, Entry, LockedError, UnavailableError
from tests.contract.helpers import (
    LONG,
    MANY,
    ORE,
    assert_holds,
    assert_stored,
    iri,
    iris,
    items,
    numbered,
    only_on,
    paged,
    stored,
)
from tests.contract.long_writes import LONG_WRITES, SEVERAL, count_titled
from tests.contract.probes import WRITES, intercepting, refusing_writes, requests_to_store
from tests.services import writers
from tests.support import exhaustive, wait_until

on_servers = only_on("oxigraph", "fuseki", "virtuoso")


def run_together(repo, processes):
    (repo.config.folder / "go").touch()
    return [exit_code(process) for process in processes]


def exit_code(process):
    process.join(120)
    return process.exitcode


@only_on("oxigraph", "fuseki", "virtuoso")
def test_eight_writers_with_one_killed_leave_one_sound_chain(repo, spawn):
    folder, books = repo.config.folder, repo.lists.create("books")
    names = "abcdefgh"
    processes = [spawn(writers.append, folder, n, 25, 12 if n == "h" else None) for n in names]

    assert run_together(repo, processes) == [0] * 7 + [-signal.SIGKILL]

    entries = list(books)
    for name in names:
        log = (folder / f"{name}.log").read_text().splitlines()
        acknowledged = [Entry(*line.split()) for line in log]
        own = [entry for entry in entries if entry.item.startswith(iri(f"{name}-"))]
        assert len(acknowledged) == (12 if name == "h" else 25)
        assert own[: len(acknowledged)] == acknowledged
        assert items(own[len(acknowledged) :]) in ([], [iri("h-12")])
    assert books.revision == 1 + len(entries)
    entries.append(books.append(iri("last")))
    assert_holds(books, items(entries))
    assert_stored(repo, books, entries)


@on_servers
def test_moves_from_several_processes_lose_no_entry(repo, spawn):
    books = repo.lists.create("books")
    books.extend(numbered(8))
    entries = set(books)
    processes = [spawn(writers.shuffle, repo.config.folder, seed, 15) for seed in range(4)]
    (repo.config.folder / "go").touch()

    while any(process.is_alive() for process in processes):
        with books.snapshot() as snapshot:
            seen = list(snapshot)
        assert (len(seen), set(seen)) == (8, entries)
        assert books.check() == []

    assert [process.exitcode for process in processes] == [0] * 4
    assert set(books) == entries
    assert_holds(books, items(books))
    assert_stored(repo, books, list(books))


@on_servers
def test_guards_hold_between_processes(repo, spawn):
    folder = repo.config.folder
    once, guarded = repo.lists.create("once"), repo.lists.create("guarded")
    processes = [spawn(writers.contend, folder, name, guarded.revision) for name in "abcd"]

    assert run_together(repo, processes) == [0] * 4

    (winner,) = folder.glob("*.won")
    assert_holds(guarded, [iri(winner.stem)])
    assert_holds(once, numbered(5))
    shared = repo.resources[iri("shared")]
    (last,) = shared["dc:title"]
    assert (len(shared.graph), shared[f"by {last}"]) == (2, [4])


@only_on("disk", "oxigraph")
def test_threads_share_a_repository_through_short_and_long_writes(repo):
    books = repo.lists.create("books")

    def append(name):
        for number in range(15):
            books.append(iri(f"{name}-{number}"))
            books.page(fresh=True)

    with ThreadPoolExecutor(4) as pool:
        for work in [pool.submit(books.extend, MANY), *(pool.submit(append, n) for n in "abc")]:
            work.result()

    found = items(books)
    start = found.index(MANY[0])
    assert (found[start : start + LONG], len(found)) == (MANY, LONG + 45)
    for name in "abc":
        own = [item for item in found if item.startswith(iri(f"{name}-"))]
        assert own == iris(f"{name}-{number}" for number in range(15))
    assert_holds(books, found)


@pytest.mark.parametrize("name", [n if n == "extend" else exhaustive(n) for n in LONG_WRITES])
@pytest.mark.parametrize("kind", ["disk", exhaustive("oxigraph")])
def test_a_long_write_killed_partway_is_all_or_nothing(make_folder, spawn, monkeypatch, kind, name):
    monkeypatch.setenv("ORELIST_STORE_SETTLE", "0.1")
    folder, write = make_folder(kind), LONG_WRITES[name]
    with orelist.open(folder) as repo:
        write.prepare(repo)
        with requests_to_store(repo, WRITES) as writes:
            write.run(repo, "unhindered")

    outcomes = set()
    # On the server each step is a claim and an update: a stride of three stops after both kinds.
    for dies_after in range(1, len(writes), 1 if kind == "disk" else 3):
        attempt = f"attempt {dies_after}"
        with orelist.open(folder) as repo:
            write.prepare(repo)

        process = spawn(writers.write_long, folder, name, attempt, dies_after)

        assert exit_code(process) == -signal.SIGKILL
        with orelist.open(folder) as repo:
            outcomes.add(applied := write.applied(repo))
            assert count_titled(repo, attempt) == (
                len(SEVERAL) if name == "load" and applied else 0
            )
            write.run(repo, attempt)
            assert write.applied(repo)
    assert True in outcomes, "no writer died after its write was decided"


@on_servers
def test_a_load_killed_halfway_is_finished_by_the_next_writer(repo, spawn):
    assert exit_code(spawn(writers.load_half, repo.config.folder)) == -signal.SIGKILL
    assert "books" not in repo.lists

    with pytest.raises(ConflictError, match="already"):
        repo.lists.create("books")

    assert_holds(repo.lists["books"], MANY)
    assert count_titled(repo, "Loaded") == LONG


def test_an_embedded_folder_takes_one_process_at_a_time(make_folder, spawn):
    folder = make_folder("disk")
    holder = spawn(writers.hold_open, folder)
    wait_until((folder / "held").exists)

    with pytest.raises(UnavailableError, match="orelist up") as caught:
        orelist.open(folder)

    assert str(folder) in str(caught.value)
    holder.kill()
    holder.join()
    with orelist.open(folder) as repo:
        assert items(paged(repo.lists["books"], fresh=False)) == [iri("a")]


@only_on("fuseki")
def test_a_delete_that_another_writer_helps_with_still_clears_everything(repo):
    """The helper falls two steps behind, takes one turn, and is cut off."""
    repo.lists.create("books").extend(MANY)
    helping, overtake, attempts = threading.Event(), threading.Event(), []

    def held_back(call, _):
        helping.set()
        overtake.wait(60)
        return call()

    def overtaken(call, sparql):
        if str(ORE.proxyFor) in sparql and not attempts:
            attempts.append(pool.submit(helper.lists.create, "books"))
            assert helping.wait(60)
        elif str(ORE.aggregates) in sparql:
            overtake.set()
            assert isinstance(attempts[0].exception(60), UnavailableError)
        return call()

    with (
        orelist.open(repo.config.folder) as helper,
        ThreadPoolExecutor(1) as pool,
        refusing_writes(helper, range(2, 10**6)),
        intercepting(helper._db.store, WRITES, held_back),
        intercepting(repo._db.store, WRITES, overtaken),
    ):
        del repo.lists["books"]

    assert overtake.is_set()
    assert len(stored(repo)) == 0


@only_on("oxigraph")
def test_a_short_time_out_does_not_leave_a_dead_writers_claim_for_ever(repo, spawn, monkeypatch):
    """Each command is a new process, which has not yet watched the claim."""
    folder = repo.config.folder
    repo.lists.create("books")
    assert run_together(repo, [spawn(writers.append, folder, "a", 1, 0)]) == [-signal.SIGKILL]
    monkeypatch.setenv("ORELIST_STORE_TIMEOUT", "0.7")

    for _ in range(3):
        with suppress(LockedError), orelist.open(folder) as command:
            command.lists["books"].append(iri("b"), edit_id="job-17")

    assert items(repo.lists["books"]) == [iri("b")]
