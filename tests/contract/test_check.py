"""`check` finds what was done to the triples behind orelist's back, and reads do not hide it."""

from contextlib import suppress
from itertools import islice

from orelist import DamagedListError
from tests.contract.helpers import chiefly_on, iri, stored, tamper

# What is removed and added in the list a to e, and the proxies of which one must be blamed.
DAMAGE = {
    "a missing link": ("{b} iana:next {c}", "", "bc"),
    "a missing link back": ("{c} iana:prev {b}", "", "bc"),
    "a wrong link back": ("{d} iana:prev {c}", "{d} iana:prev {a}", "cd"),
    "a fork": ("", "{b} iana:next {d}", "b"),
    "a cycle": ("{d} iana:next {e}", "{d} iana:next {b}", "bd"),
    "a ring": ("", "{e} iana:next {a} . {a} iana:prev {e}", "ae"),
    "a link to nowhere": ("{b} iana:next {c}", "{b} iana:next {x}", "bcx"),
    "a skipped entry": (
        "{b} iana:next {c} . {d} iana:prev {c}",
        "{b} iana:next {d} . {d} iana:prev {b}",
        "c",
    ),
    "links that disagree with the order keys": (
        "{a} iana:next {b} . {b} iana:next {c} . {c} iana:next {d} . "
        "{b} iana:prev {a} . {c} iana:prev {b} . {d} iana:prev {c}",
        "{a} iana:next {c} . {c} iana:next {b} . {b} iana:next {d} . "
        "{c} iana:prev {a} . {b} iana:prev {c} . {d} iana:prev {b}",
        "bc",
    ),
    "no first": ("{list} iana:first {a}", "", ""),
    "two firsts": ("", "{list} iana:first {b}", ""),
    "a wrong last": ("{list} iana:last {e}", "{list} iana:last {d}", ""),
    "a proxy for nothing": ("{c} ore:proxyFor {item}", "", "c"),
    "a proxy for two items": ("", "{c} ore:proxyFor {x}", "c"),
    "a proxy in no list": ("{c} ore:proxyIn {list}", "", "bc"),
    "a stray proxy": ("", "{x} a ore:Proxy ; ore:proxyIn {list} ; ore:proxyFor {item}", "x"),
    "an item that is not aggregated": ("{list} ore:aggregates {item}", "", ""),
    "an aggregated item with no entry": ("", "{list} ore:aggregates {x}", ""),
}


def terms(books):
    named = {letter: entry.proxy for letter, entry in zip("abcde", books, strict=True)}
    named |= {"list": books.uri, "item": iri("c"), "x": iri("x")}
    return {name: f"<{value}>" for name, value in named.items()}


@chiefly_on("memory", "rdflib", "oxigraph", "virtuoso")
def test_check_finds_each_kind_of_damage_and_changes_nothing(repo, abcde):
    names = terms(abcde)

    for kind, (remove, add, culprits) in DAMAGE.items():
        remove, add = remove.format(**names), add.format(**names)
        tamper(repo, remove=remove, add=add)
        damaged = stored(repo)

        problems = abcde.check()

        assert problems, kind
        assert all(problem.kind and problem.message for problem in problems), kind
        blamed = {f"<{problem.proxy}>" for problem in problems}
        assert not culprits or blamed & {names[letter] for letter in culprits}, (kind, problems)
        assert stored(repo) == damaged, kind
        tamper(repo, remove=add, add=remove)
        assert abcde.check() == [], kind


def test_reading_a_damaged_list_gives_all_of_it_or_an_error(repo, abcde):
    names, entries = terms(abcde), list(abcde)

    for kind in ("a missing link", "a cycle", "a ring", "a link to nowhere", "a proxy for nothing"):
        remove, add = (part.format(**names) for part in DAMAGE[kind][:2])
        tamper(repo, remove=remove, add=add)
        for read in (lambda: islice(abcde, 100), lambda: abcde[:]):
            with suppress(DamagedListError):
                assert list(read()) == entries, kind
        tamper(repo, remove=add, add=remove)


def test_damage_to_one_list_is_not_charged_to_another(repo, abcde):
    other = repo.lists.create("other")
    other.extend([iri("c"), iri("b")])

    tamper(repo, remove="{b} iana:next {c}".format(**terms(abcde)))

    assert (bool(abcde.check()), other.check()) == (True, [])
