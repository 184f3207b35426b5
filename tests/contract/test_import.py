"""What an import does to a repository: again, on top of a list, and cut short."""

import gzip
import io
from contextlib import suppress

import pytest

from orelist import ConflictError, InvalidInputError, OrelistError
from tests.contract.helpers import (
    assert_holds,
    assert_stored,
    iri,
    iris,
    items,
    only_on,
    stored,
    titles,
)
from tests.contract.long_writes import small_chunks
from tests.contract.probes import WRITES, refusing_writes, requests_to_store
from tests.ingest.helpers import TURTLE


def table(names, title="T"):
    return io.BytesIO(("iri,title\n" + "".join(f"{iri(n)},{title}\n" for n in names)).encode())


def chains(**lists):
    text = "".join(
        f"<urn:x:{name}{n}> ore:proxyIn :{name} ; ore:proxyFor <{iri(item)}> ; "
        f"iana:next <urn:x:{name}{n + 1}> ."
        for name, names in lists.items()
        for n, item in enumerate(names)
    )
    return io.BytesIO((TURTLE + text).encode())


def test_importing_again_makes_no_duplicates_and_a_change_must_be_asked_for(repo):
    def outcome(file, **options):
        return repo.import_file(file, name="books", **options).lists[0].outcome

    assert [outcome(table("ab")), outcome(table("ab", "New"))] == ["created", "unchanged"]
    books, before = repo.lists["books"], stored(repo)
    with pytest.raises(ConflictError, match=r"--append.*--replace"):
        outcome(table("ba"))
    assert outcome(table("c"), replace=True, dry_run=True) == "replaced"
    assert (stored(repo), titles(books)) == (before, ["New", "New"])

    assert [outcome(table("ca"), append=True) for _ in "12"] == ["appended", "unchanged"]
    assert_holds(books, iris("abca"))
    assert outcome(table("dc"), replace=True) == "replaced"
    assert_holds(books, iris("dc"))
    assert_stored(repo, books, list(books))
    outcome(table(""), replace=True)
    assert_stored(repo, books, [])


@small_chunks()
def test_a_long_chain_replaces_one_with_some_of_the_same_proxies(repo):
    repo.import_file(chains(a="abcdefghijkl"))

    repo.import_file(chains(a="zlkjihga"), replace=True)

    books = repo.lists["urn:x:a"]
    assert [entry.proxy for entry in books] == [f"urn:x:a{n}" for n in range(8)]
    assert_holds(books, iris("zlkjihga"))
    assert_stored(repo, books, list(books))


@only_on("disk")
def test_an_import_cut_short_at_any_write_shows_no_half_list_and_can_be_run_again(repo):
    repo._db.settle = 0.01  # How long an unfinished write is left to its own writer.
    old, new = {"a": "zyxwvu"}, {"a": "abcdefghijkl", "b": "mnopqrs"}

    @small_chunks()
    def run(lists):
        repo.import_file(chains(**lists), replace=True)

    def shown():
        return {each.uri[-1]: "".join(item[-1] for item in items(each)) for each in repo.lists}

    run(old)
    with requests_to_store(repo, WRITES) as writes:
        run(new)
    for number in range(len(writes)):
        del repo.lists["urn:x:b"]
        run(old)
        with refusing_writes(repo, range(number, 10**6)) as refused, suppress(OrelistError):
            run(new)

        assert refused
        assert shown() in (old, {"a": new["a"]}, new)
        run(new)
        assert (shown(), repo.repair()) == (new, {})


@only_on("memory")
def test_a_file_that_expands_without_end_is_refused(repo):
    bomb = gzip.compress(b"title\n" + (b"a" * 100_000 + b"\n") * 300)

    with pytest.raises(InvalidInputError, match="expands to over 200 times"):
        repo.import_file(io.BytesIO(bomb))
