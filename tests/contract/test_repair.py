"""`repair` mends what was done behind orelist's back, and adopts what others wrote."""

import random
from itertools import pairwise

import pytest

from orelist import InvalidInputError, NotFoundError
from orelist.core.database import HEAD, Delta
from orelist.indexer.backend import Write
from tests.contract.helpers import (
    assert_holds,
    assert_stored,
    bookkeeping,
    chiefly_on,
    iri,
    iris,
    items,
    letters,
    numbered,
    only_on,
    stored,
    tamper,
)
from tests.contract.long_writes import small_chunks
from tests.contract.test_check import DAMAGE, terms

# Any other damage leaves the order as it was.
ORDER_AFTER = {
    "links that disagree with the order keys": "acbde",
    "a skipped entry": "abdec",
    "a proxy for two items": "abcdex",
    "a stray proxy": "abcdec",
    "an aggregated item with no entry": "abcdex",
}


def kinds(problems):
    return {problem.kind for problem in problems}


@chiefly_on("memory", "oxigraph", "virtuoso")
def test_each_kind_of_damage_is_previewed_and_mended(repo):
    for number, (kind, (remove, add, culprits)) in enumerate(DAMAGE.items()):
        books = repo.lists.create(f"list {number}")
        books.extend(iris("abcde"))
        names = terms(books) | ({"x": f"<urn:x:{number}>"} if "x" in culprits else {})
        proxies = {entry.proxy for entry in books}
        tamper(repo, remove=remove.format(**names), add=add.format(**names))
        revision = books.revision

        preview = books.repair(dry_run=True)
        assert ("cycle" in kinds(books.check())) == (kind in ("a cycle", "a ring")), kind
        changes = books.repair()

        assert [change.kind for change in changes] == [change.kind for change in preview] != [], (
            kind
        )
        assert (letters(books), books.revision) == (ORDER_AFTER.get(kind, "abcde"), revision + 1), (
            kind
        )
        assert proxies <= {entry.proxy for entry in books}, kind
        assert books.check() == books.repair() == [], kind


@only_on("memory")
def test_a_repair_reports_just_what_it_changes_and_a_preview_changes_nothing(repo, abcde):
    _, b, c, *_ = abcde
    tamper(repo, remove=f"<{b.proxy}> iana:next <{c.proxy}>")
    before = stored(repo), bookkeeping(repo)

    link, header = abcde.repair(dry_run=True)

    assert (link.message, header.kind) == (f"<{b.proxy}> is now followed by <{c.proxy}>.", "header")
    assert (stored(repo), bookkeeping(repo)) == before


@pytest.mark.parametrize("seed", range(40))
@only_on("memory")
def test_random_damage_loses_no_member_and_no_intact_link(repo, books, seed):
    rng = random.Random(seed)
    books.extend(rng.choices(numbered(25), k=30))
    entries = list(books)
    proxies = [entry.proxy for entry in entries]
    place = {proxy: number for number, proxy in enumerate(proxies)}  # Proxies are not seeded.
    structure = [triple for triple in stored(repo) if "aggregates" not in triple[1].value]
    structure.sort(key=lambda triple: (place.get(triple[0].value, -1), triple[1].value))
    removed = rng.sample(structure, rng.randint(1, 12))
    added = [
        (rng.choice([*proxies, "urn:x:ghost"]), rng.choice(["next", "prev"]), rng.choice(proxies))
        for _ in range(rng.randint(0, 6))
    ]
    added += [(books.uri, rng.choice(["first", "last"]), rng.choice(proxies))] * (seed % 2)
    tamper(
        repo,
        remove=" ".join(f"{s} {p} {o} ." for s, p, o in removed),
        add=" ".join(f"<{s}> iana:{p} <{o}> ." for s, p, o in added),
    )
    touched = {s.value for s, _, _ in removed} | {name for link in added for name in link}

    with small_chunks():
        books.repair()

    mended = list(books)
    assert set(items(mended)) == set(items(entries))
    assert_holds(books, items(mended))
    intact = [pair for pair in pairwise(entries) if not touched & {each.proxy for each in pair}]
    assert set(intact) <= set(pairwise(mended))


def test_members_that_have_no_place_are_reported_and_given_one(repo, books):
    books.append(iri("a"))
    tamper(repo, add=f"<{books.uri}> ore:aggregates <{iri('b')}>, <{iri('c')}>")
    assert [problem.kind for problem in books.check()] == ["unplaced"] * 2

    assert [change.kind for change in books.repair()][:2] == ["placed"] * 2

    assert (letters(books)[0], sorted(letters(books))) == ("a", [*"abc"])
    assert_stored(repo, books, list(books))


def test_a_chain_that_another_program_wrote_is_adopted_in_place(repo):
    count = 40
    links = "".join(
        f'<urn:x:p{n}> <http://www.openarchives.org/ore/terms#proxyFor> "{iri(n)}" . '
        + (f"<urn:x:p{n}> iana:next <urn:x:p{n + 1}> . " if n + 1 < count else "")
        for n in range(count)
    )
    unordered = f"<urn:x:bag> ore:aggregates <{iri('a')}> ."
    tamper(repo, add=f"<urn:x:list> iana:first <urn:x:p0> . {links} {unordered}")
    assert (list(repo.repair(dry_run=True)), len(repo.lists)) == (["urn:x:list"], 0)

    assert "adopted" in kinds(repo.repair()["urn:x:list"])

    books = repo.lists["urn:x:list"]
    assert [entry.proxy for entry in books] == [f"urn:x:p{n}" for n in range(count)]
    assert_holds(books, numbered(count))
    assert_stored(repo, books, list(books))
    repo.repair("urn:x:bag")
    assert_holds(repo.lists["urn:x:bag"], iris("a"))
    with pytest.raises(NotFoundError):
        repo.repair("urn:x:nothing")


@only_on("memory")
def test_another_programs_edit_that_writes_only_next_is_taken_up(repo, abcde):
    names = terms(abcde)
    new = "{x} ore:proxyFor {x} ; iana:next {c} . {b} iana:next {x}".format(**names)
    tamper(repo, remove="{b} iana:next {c}".format(**names), add=new)

    abcde.repair()

    assert_holds(abcde, iris("abxcde"))


@only_on("memory")
def test_blank_proxies_are_sent_to_import(repo):
    tamper(
        repo, add="<urn:x:list> iana:first [ ore:proxyIn <urn:x:list> ; ore:proxyFor <urn:x:a> ]"
    )

    with pytest.raises(InvalidInputError, match=r"blank nodes.*import"):
        repo.repair("urn:x:list")


@only_on("memory", "oxigraph")
def test_two_headers_become_one(repo, abcde):
    head, delta = repo._jobs.heads.read(abcde.uri), Delta()
    abcde.append(iri("f"))
    delta.book.add(f"<{abcde.uri}>", HEAD, head.term)
    repo._db.apply(delta)
    repo._jobs.heads._seen.clear()
    assert "header" in kinds(repo.lists["books"].check())

    repo.repair()

    assert_holds(abcde, iris("abcdef"))


@only_on("memory", "oxigraph")
def test_an_entry_whose_resource_was_deleted_is_reported_and_kept(repo, abcde):
    for name in "ab":
        repo.resources.put(iri(name), {"dc:title": name})
        del repo.resources[iri(name)]
    repo.resources.put(iri("b"), {"dc:title": "Back"})

    assert [(p.kind, p.proxy) for p in abcde.check()] == [("deleted", abcde[0].proxy)]
    assert kinds(abcde.repair()) == {"deleted"}
    assert_holds(abcde, iris("abcde"))


@only_on("disk", "oxigraph")
def test_an_index_that_differs_is_found_and_rebuilt(repo, abcde):
    repo.wait_for_index()
    backend, (a, b, *_) = repo._indexing.backend, abcde
    version = backend.held(abcde.uri, [a.proxy])[a.proxy].version
    backend.write(abcde.uri, [Write(a.proxy, version, None)])
    backend.commit()
    tamper(repo, add=f'<{b.item}> <http://purl.org/dc/elements/1.1/title> "Bee"')

    assert [(p.kind, p.proxy) for p in abcde.check()] == [("index", a.proxy), ("index", b.proxy)]
    assert kinds(abcde.repair()) == {"index"}

    assert_holds(abcde, iris("abcde"))
    assert abcde.page().entries[1].title == "Bee"
