"""Transactions: all or nothing, private until the commit, and locking what they modify."""

import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
import rdflib

import orelist
from orelist import (
    InvalidInputError,
    LockedError,
    NotFoundError,
    OutcomeUnknownError,
    TransactionEndedError,
)
from orelist.core.stores import Isolation
from tests.contract.helpers import LONG, MANY, iri, items, only_on, stored, titles
from tests.contract.probes import WRITES, refusing_writes, requests_to_store
from tests.contract.transactions import (
    assert_sound,
    leftovers,
    prepare,
    shows_everything,
    small_commits,
    write_everything,
)
from tests.support import wait_until

X, Y = iri("x"), iri("y")
DC = rdflib.DC


def title_of(scope, uri):
    return scope.resources[uri]["dc:title"]


def test_a_transaction_reads_its_writes_and_no_one_else_does(repo):
    prepare(repo, 1)
    before = stored(repo)

    with repo.transaction() as tx, repo.transaction() as other:
        write_everything(tx, 1)
        assert shows_everything(tx, 1)
        assert shows_everything(repo.transaction(tx.id), 1)
        assert not shows_everything(repo, 1)
        assert not shows_everything(other, 1)
        repo.wait_for_index()
        assert repo.lists["kept1"].page(fresh=True).total == 3
        assert stored(repo) == before

    assert shows_everything(repo, 1)
    assert_sound(repo)
    assert leftovers(repo) == []


def test_an_exception_rolls_everything_back(repo):
    prepare(repo, 1)
    before = stored(repo)

    with pytest.raises(ZeroDivisionError), repo.transaction() as tx:  # noqa: PT012
        write_everything(tx, 1)
        raise ZeroDivisionError

    assert tx.state == "rolled back"
    assert stored(repo) == before
    assert leftovers(repo) == []
    with repo.transaction() as again:
        write_everything(again, 1)
    assert shows_everything(repo, 1)


def test_a_transaction_larger_than_an_update(repo, books):
    with repo.transaction() as tx:
        tx.resources.put_many((item, {"dc:title": "Many", "dc:date": "1900"}) for item in MANY)
        tx.lists["books"].extend(MANY)

    assert titles(books) == ["Many"] * LONG
    assert leftovers(repo) == []


@only_on("memory")
def test_a_commit_cut_short_at_any_write_shows_all_or_nothing(repo):
    repo._db.settle, claims = 0.02, repo._db.store.isolation is Isolation.WEAK
    for number in range(100):
        prepare(repo, number)
        write_everything(tx := repo.transaction(), number)
        with small_commits(), refusing_writes(repo, range(number, 1000)) as refused:
            try:
                tx.commit()
            except OutcomeUnknownError as error:
                assert tx.id in str(error)  # noqa: PT017
        assert shows_everything(repo, number) == (tx.state == "committed") == (number > claims)
        tx.commit()
        assert shows_everything(repo, number)
        assert leftovers(repo) == []
        if not refused:
            break
    assert number > 10
    assert_sound(repo)


@only_on("memory", "oxigraph")
def test_a_writer_finishes_the_commit_that_it_meets(repo):
    prepare(repo, 1)
    write_everything(tx := repo.transaction(), 1)
    with requests_to_store(repo, WRITES) as decision:
        repo.transaction().rollback()
    decided = next(n for n, update in enumerate(decision) if "rolled back" in update)
    with refusing_writes(repo, range(decided, 1000)), pytest.raises(OutcomeUnknownError):
        tx.commit()

    repo.resources.update(iri("x1"), {"dc:date": "1900"})
    repo.lists["made1"].append(Y)
    with repo.transaction() as later:
        later.resources.update(iri("1/0"), {"dc:date": "1901"})
        later.lists.create("gone1")

    assert title_of(repo, iri("x1")) == title_of(repo, iri("1/0")) == ["New"]
    assert items(repo.lists["made1"]) == [iri("z"), Y]
    assert len(repo.lists["gone1"]) == 0
    tx.commit()
    assert_sound(repo)


WRITES_TO_X = {
    "put": lambda scope: scope.resources.put(X, {"dc:title": "Late"}),
    "update": lambda scope: scope.resources.update(X, {"dc:date": "1900"}),
    "delete": lambda scope: scope.resources.delete(X),
    "curate": lambda scope: scope.resources.curate(X),
    "put_many": lambda scope: scope.resources.put_many((i, {"dc:title": "Late"}) for i in (Y, X)),
    "long": lambda scope: scope.resources.put_many((i, {}) for i in [Y, *MANY[:9], X]),
    "load": lambda scope: scope.lists.load("more", [(X, {"dc:title": "Late"})]),
}


def test_the_first_to_modify_a_resource_locks_it(repo):
    repo.resources.put(X, {"dc:title": "Old"})
    first, second = repo.transaction(), repo.transaction()
    first.resources.put(X, {"dc:title": "First"})

    for write in WRITES_TO_X.values():
        for scope in (repo, second):
            with small_commits(), pytest.raises(LockedError, match=f"{X}.*{first.id}") as raised:
                write(scope)
            error = pickle.loads(pickle.dumps(raised.value))
            assert (error.resource, error.holder) == (X, first.id)

    first.resources.put(Y, {"dc:title": "Free"})  # The refused writes kept no lock.
    first.commit()
    second.resources.update(X, {"dc:date": "1900"})
    second.commit()
    assert title_of(repo, X) == ["First"]
    assert repo.resources[X]["dc:date"] == ["1900"]
    assert len(repo.lists) == 0
    assert leftovers(repo) == []


def test_the_first_to_edit_a_list_locks_it(repo, abcde):
    first, second = repo.transaction(), repo.transaction()
    first.lists["books"].append(X)
    first.lists.create("new")

    for scope in (repo, second):
        books = scope.lists["books"]
        for write in (
            lambda books=books: books.append(Y),
            lambda books=books: books.extend(MANY),
            lambda books=books: books.retitle("Late"),
            lambda books=books: books.sort("-order"),
            lambda scope=scope: scope.lists.delete("books"),
            lambda scope=scope: scope.lists.create("new"),
        ):
            with pytest.raises(LockedError, match=f"urn:orelist:list:.*{first.id}"):
                write()

    first.rollback()
    abcde.append(Y)
    second.lists.create("new")
    second.commit()
    assert items(abcde[-2:]) == [iri("e"), Y]
    assert leftovers(repo) == []


def test_a_reference_takes_no_lock_and_outlives_a_rollback_as_an_id(repo):
    a, b = repo.transaction(), repo.transaction()
    a.resources.put(X, {"dc:title": "From A"})
    b.resources.put(Y, {"dc:relation": rdflib.URIRef(X)})
    b.lists.create("books").append(iri("z"))
    assert b.resources[X].id_only
    assert b.resources[iri("z")].id_only
    assert X not in repo.resources

    a.rollback()
    b.commit()

    assert repo.resources[X].id_only
    assert repo.resources[Y]["dc:relation"] == [rdflib.URIRef(X)]
    assert "From A" not in str(stored(repo))


def test_requests_in_one_transaction_do_not_interleave(repo):
    names, start = "abcd", threading.Barrier(4)

    def write(name):
        joined = repo.transaction(tx.id)
        start.wait()
        for _ in range(3):
            pair = [X, Y] if name in "ab" else [Y, X]
            joined.resources.put_many((uri, {"dc:title": name, f"by {name}": 1}) for uri in pair)
            joined.lists["books"].append(iri(name))
            seen = joined.resources.graph_of([X, Y])
            assert (len(seen), len(set(seen.objects(None, DC.title)))) == (4, 1)

    with repo.transaction() as tx, ThreadPoolExecutor(4) as pool:
        tx.lists.create("books")
        list(pool.map(write, names))
        last = title_of(tx, X)

    assert title_of(repo, X) == title_of(repo, Y) == last
    assert sorted(items(repo.lists["books"])) == sorted(iri(name) for name in names * 3)
    assert leftovers(repo) == []


def test_of_rival_transactions_exactly_one_gets_the_lock(repo):
    start = threading.Barrier(4)

    def contend(uri):
        tx = repo.transaction()
        start.wait()
        try:
            tx.resources.put(uri, {"dc:title": tx.id})
        except LockedError:
            tx.rollback()
            return None
        return tx

    with ThreadPoolExecutor(4) as pool:
        for uri in MANY[:3]:
            (winner,) = filter(None, list(pool.map(contend, [uri] * 4)))
            winner.commit()
            assert title_of(repo, uri) == [winner.id]


@only_on("disk", "oxigraph")
def test_a_write_that_races_the_commit_is_in_it_or_refused(repo, books):
    tx, acknowledged = repo.transaction(), []

    def write(name):
        for uri in (iri(f"{name}{number}") for number in range(10_000)):
            try:
                tx.lists["books"].append(uri) if name == "l" else tx.resources.put(uri, {"n": 1})
            except TransactionEndedError:
                return
            acknowledged.append(uri)

    with ThreadPoolExecutor(3) as pool:
        running = [pool.submit(write, name) for name in "lrs"]
        wait_until(lambda: len(acknowledged) > 20 and iri("l1") in acknowledged)
        tx.commit()
        for each in running:
            each.result()

    described = {s.value for s, p, _ in stored(repo) if p.value.endswith(":n")}
    assert described | set(items(books)) == set(acknowledged)


def test_an_idle_transaction_expires_and_frees_its_locks(repo, books):
    tx = repo.transaction()
    tx.resources.put(X, {"dc:title": "Idle"})
    tx.lists["books"].append(X)
    tx.extend(0.05)
    expires = tx.expires or datetime.now(UTC)
    wait_until(lambda: datetime.now(UTC) > expires)

    repo.resources.put(X, {"dc:title": "Later"})
    books.append(Y)

    assert (tx.state, tx.expires, repo.transactions()) == ("expired", None, [])
    for use in (lambda: tx.resources[X], lambda: tx.resources.put(Y, {}), tx.extend, tx.commit):
        with pytest.raises(TransactionEndedError, match="expired while idle"):
            use()
    assert (title_of(repo, X), items(books)) == (["Later"], [Y])
    assert leftovers(repo) == []


@only_on("memory")
def test_use_keeps_a_transaction_alive_and_listing_does_not(repo, monkeypatch):
    tx, now = repo.transaction(), time.time()
    assert timedelta(seconds=180) <= tx.expires - tx.began < timedelta(seconds=190)

    for later, use in (
        (170, lambda: X in tx.resources),
        (340, tx.extend),
        (510, repo.transactions),
    ):
        monkeypatch.setattr(time, "time", lambda later=later: now + later)
        use()
        assert [each.id for each in repo.transactions()] == [tx.id]

    monkeypatch.setattr(time, "time", lambda: now + 530)
    with pytest.raises(TransactionEndedError):
        repo.transaction(tx.id)


@only_on("memory")
def test_endings_can_be_repeated_but_not_changed(repo):
    committed, dropped = repo.transaction(), repo.transaction()
    with repo.transaction(committed.id) as joined:
        joined.resources.put(X, {"dc:title": "Once"})
    assert committed.state == "open"

    for _ in range(2):
        repo.transaction(committed.id).commit()
        dropped.rollback()

    with pytest.raises(TransactionEndedError, match="is committed"):
        committed.rollback()
    with pytest.raises(TransactionEndedError, match="rolled back"):
        dropped.commit()
    for wrong in ("0" * 32, "> } DROP ALL", 7):
        with pytest.raises(NotFoundError, match="no transaction"):
            repo.transaction(wrong)
    for wrong in (0, -1, "soon", True, float("inf")):
        with pytest.raises(InvalidInputError, match="number of seconds"):
            repo.transaction(timeout=wrong)


@only_on("memory", "oxigraph")
def test_an_edit_id_counts_once_it_is_committed(repo, books):
    def deliver(scope):
        scope.resources.put(X, {"dc:title": "Once"}, edit_id="put")
        return scope.lists["books"].append(X, edit_id="append")

    deliver(dropped := repo.transaction())
    dropped.rollback()
    with repo.transaction() as tx:
        entry = deliver(tx)
        tx.resources.put(X, {"dc:title": "Later"})
        assert deliver(tx) == entry
    with repo.transaction() as again:
        assert deliver(again) == entry
    assert deliver(repo) == entry

    assert (list(books), title_of(repo, X)) == ([entry], ["Later"])
    assert leftovers(repo) == []


@only_on("memory")
def test_a_transaction_lists_its_own_files(repo):
    repo.blobs.put_many([(X, b"x"), (Y, b"y")])

    with repo.transaction() as tx:
        del tx.blobs[X]
        tx.blobs.put_many([(Y, b"longer"), (iri("z"), b"z")])
        assert sorted((blob.uri, blob.size) for blob in tx.blobs) == [(Y, 6), (iri("z"), 1)]
        assert sorted((blob.uri, blob.size) for blob in repo.blobs) == [(X, 1), (Y, 1)]
        with pytest.raises(LockedError):
            repo.blobs.put(Y, b"late")

    assert (len(repo.blobs), repo.blobs.verify()) == (2, {})


@only_on("memory")
def test_bad_input_leaves_the_transaction_as_it_was(repo):
    with repo.transaction() as tx:
        tx.resources.put(X, {"dc:title": "Good"})
        records = [(item, {"dc:title": "Bad"}) for item in [X, *MANY[:12], "not an IRI"]]
        with small_commits(), pytest.raises(InvalidInputError):
            tx.lists.load("books", records)

    assert (title_of(repo, X), len(repo.lists), len(stored(repo))) == (["Good"], 0, 1)
    assert leftovers(repo) == []


def test_reopening_a_folder_drops_what_was_open(make_folder):
    folder = make_folder("disk")
    with orelist.open(folder) as repo:
        prepare(repo, 1)
        write_everything(repo.transaction(), 1)

    with orelist.open(folder) as repo:
        assert not shows_everything(repo, 1)
        assert leftovers(repo) == []
        repo.lists["kept1"].append(X)
