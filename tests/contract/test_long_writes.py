"""Writes that are staged and applied in chunks are still all or nothing."""

from contextlib import suppress

import pytest

from orelist import InvalidInputError, OutcomeUnknownError, StaleRevisionError, UnavailableError
from orelist.core.batching import BATCH
from tests.contract.helpers import (
    LONG,
    MANY,
    assert_holds,
    assert_stored,
    bookkeeping,
    iri,
    iris,
    items,
    only_on,
    stored,
)
from tests.contract.long_writes import LONG_WRITES, SEVERAL, count_titled
from tests.contract.probes import WRITES, refusing_writes, requests_to_store


def test_a_long_extend_is_one_edit_and_a_long_delete_leaves_nothing(repo, abcde):
    more, revision = MANY + iris("aa"), abcde.revision
    abcde.page(fresh=True)

    with pytest.raises(StaleRevisionError):
        abcde.extend(more, if_revision=revision - 1)
    for _ in range(2):
        assert abcde.extend(iter(more), if_revision=revision, edit_id="job-17") == len(more)
    with pytest.raises(InvalidInputError, match="job-17"):
        abcde.extend([*more[:-1], iri("z")], edit_id="job-17")

    assert abcde.revision == revision + 1
    assert_holds(abcde, iris("abcde") + more)
    assert_stored(repo, abcde, list(abcde))

    del repo.lists["books"]

    assert stored(repo) == set()
    assert_holds(repo.lists.create("books"), [])


@only_on("memory")
def test_extends_are_whole_on_both_sides_of_every_chunk_boundary(repo, books):
    expected = []
    for count in (BATCH - 1, BATCH, BATCH + 1, 2 * BATCH):
        more = iris(f"{count}-{n}" for n in range(count))
        books.extend(more)
        expected += more
    assert_holds(books, expected)
    assert_stored(repo, books, list(books))


@pytest.mark.parametrize("error", [InvalidInputError, OSError, KeyboardInterrupt])
@only_on("disk", "oxigraph")
def test_a_source_that_fails_late_leaves_nothing_and_no_lock(repo, abcde, error):
    def source():
        yield from MANY
        if error is InvalidInputError:
            yield "not an IRI"
        raise error

    before, kept = stored(repo), len(bookkeeping(repo))

    with pytest.raises(error):
        abcde.extend(source())
    with pytest.raises(error):
        repo.lists.load("atlas", ((item, {"dc:title": "Map"}) for item in source()))

    assert stored(repo) == before
    assert len(bookkeeping(repo)) < kept + 20, "what was staged must not stay"
    assert "atlas" not in repo.lists
    abcde.append(iri("f"))
    repo.lists.create("atlas")
    assert_holds(abcde, iris("abcdef"))


@only_on("memory", "oxigraph")
def test_a_list_can_be_extended_with_itself(books):
    books.extend(MANY)

    assert books.extend(entry.item for entry in books) == LONG

    assert items(books) == MANY + MANY


@pytest.mark.parametrize("outage", [1, 10**6], ids=["one write refused", "all later refused"])
@pytest.mark.parametrize("name", LONG_WRITES)
@only_on("disk")
def test_a_store_fault_at_any_write_leaves_all_or_nothing(repo, name, outage):
    write = LONG_WRITES[name]
    repo._db.settle = 0.01  # How long an unfinished write is left to its own writer.
    write.prepare(repo)
    with requests_to_store(repo, WRITES) as writes:
        write.run(repo, "unhindered")
    assert len(writes) > 2, "the write must take the staged path"

    for number in range(len(writes)):
        write.prepare(repo)
        attempt, allowed = f"attempt {number}", {True}
        with refusing_writes(repo, range(number, number + outage)) as refused:
            try:
                write.run(repo, attempt)
            except UnavailableError:
                allowed = {False}
            except OutcomeUnknownError:
                allowed = {True, False}

        assert refused
        applied = write.applied(repo)
        assert applied in allowed, attempt
        assert count_titled(repo, attempt) == (len(SEVERAL) if name == "load" and applied else 0)
        write.run(repo, attempt)
        assert write.applied(repo), attempt


def test_a_hundred_entries_come_all_or_none(repo, abcde):
    expected = iris("abcde")
    for number in range(4):
        more = iris(f"{number}-{n}" for n in range(100))
        with refusing_writes(repo, {number}), suppress(UnavailableError):
            abcde.extend(more)
            expected += more
        assert items(abcde) == expected

    assert 5 < len(expected) < 405
    assert_holds(abcde, expected)
