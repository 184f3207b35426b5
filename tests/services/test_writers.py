"""Several processes and threads write at once, and some of them die."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

import orelist
from orelist import Entry, UnavailableError
from tests.contract.helpers import (
    LONG,
    assert_holds,
    assert_stored,
    iri,
    iris,
    items,
    numbered,
    only_on,
    paged,
)
from tests.contract.long_writes import LONG_WRITES, MANY, count_titled
from tests.contract.probes import WRITES, requests_to_store
from tests.services import writers
from tests.support import wait_until

on_servers = only_on("oxigraph", "fuseki")


def run_together(repo, processes):
    (repo.config.folder / "go").touch()
    return [exit_code(process) for process in processes]


def exit_code(process):
    process.join(120)
    return process.exitcode


@on_servers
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


@pytest.mark.parametrize("name", LONG_WRITES)
@pytest.mark.parametrize("kind", ["disk", "oxigraph"])
def test_a_long_write_whose_writer_is_killed_is_all_or_nothing(make_folder, spawn, kind, name):
    folder, write = make_folder(kind), LONG_WRITES[name]
    with orelist.open(folder) as repo:
        write.prepare(repo)
        with requests_to_store(repo, WRITES) as writes:
            write.run(repo, "unhindered")

    outcomes = set()
    for dies_after in sorted({1, len(writes) // 2, len(writes) - 2, len(writes) - 1} - {0}):
        attempt = f"attempt {dies_after}"
        with orelist.open(folder) as repo:
            write.prepare(repo)

        process = spawn(writers.write_long, folder, name, attempt, dies_after)

        assert exit_code(process) == -signal.SIGKILL
        with orelist.open(folder) as repo:
            outcomes.add(applied := write.applied(repo))
            assert count_titled(repo, attempt) == (LONG if name == "load" and applied else 0)
            if write.repeatable or not applied:
                write.run(repo, attempt)
                assert write.applied(repo)
    assert True in outcomes, "no writer died after its write was decided"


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
