"""Short names for items, and views of a repository that do not go through its lists."""

from io import BytesIO
from itertools import pairwise

import pytest
from pyoxigraph import NamedNode, RdfFormat, parse
from rdflib import Namespace

from orelist.core.batching import BATCH
from orelist.core.database import Delta
from tests.support import KINDS, exhaustive

ORE = Namespace("http://www.openarchives.org/ore/terms/")
IANA = Namespace("http://www.iana.org/assignments/relation/")
RDF_TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"

_ITEMS = "http://example.org/items/"

LONG = BATCH + 20
"""More entries than one update takes, so that a write of this many is staged."""


def only_on(*kinds):
    """Run a test on some kinds of repository, where the rest would take long and add nothing."""
    return pytest.mark.only_on(*kinds)


def chiefly_on(*kinds):
    """Run a long test on some kinds of repository, and under `make test-all` on every one."""
    return only_on(*(kind if kind in kinds else exhaustive(kind) for kind in (*KINDS, "cloud")))


def about(*kinds):
    """Run a test on the kinds of repository that it is about, even given --store-settings."""
    return pytest.mark.parametrize("repo", kinds, indirect=True)


def iri(name):
    return f"{_ITEMS}{name}"


def iris(names):
    return [iri(name) for name in names]


def numbered(count):
    return iris(range(count))


MANY = numbered(LONG)


def items(entries):
    return [entry.item for entry in entries]


def letters(entries):
    return "".join(item.removeprefix(_ITEMS) for item in items(entries))


def titled(repo, name, given):
    """A new list of resources with the given titles."""
    records = ((iri(f"{name}/{n}"), {"dc:title": title}) for n, title in enumerate(given))
    return repo.lists.load(name, records)


def walk(books, page, cursor):
    """`page` and every page reached from it by "next_cursor" or "prev_cursor"."""
    pages = [page]
    while token := getattr(pages[-1], cursor):
        pages.append(books.page(cursor=token))
        assert len(pages) <= page.pages + 1, "the cursors go round in a circle"
    return pages


def paged(books, *, size=1000, fresh=True, **view):
    """Every entry that the index holds, fetched by page number."""
    first = books.page(size=size, fresh=fresh, **view)
    rest = [books.page(number, size=size, **view) for number in range(2, first.pages + 1)]
    entries = [entry for page in (first, *rest) for entry in page.entries]
    assert [entry.position for entry in entries] == list(range(first.total))
    return entries


def titles(books, **view):
    return [entry.title for entry in paged(books, **view)]


def stored(repo, graph=None):
    """The triples of lists and resources, or of another graph, straight from the store."""
    graph = graph or repo.config.store.graph
    rows = repo._db.store.select(f"SELECT ?s ?p ?o {{ GRAPH <{graph}> {{ ?s ?p ?o }} }}")
    return {(row["s"], row["p"], row["o"]) for row in rows}


def bookkeeping(repo):
    return stored(repo, f"{repo.config.store.graph}:bookkeeping")


def tamper(repo, *, remove="", add=""):
    """Change triples behind orelist's back. Both are Turtle, with the prefixes ore and iana."""
    delta = Delta()
    for turtle, triples in ((remove, delta.data.removed), (add, delta.data.added)):
        trig = f"PREFIX ore: <{ORE}> PREFIX iana: <{IANA}> {{ {turtle} }}"
        triples += (f"{quad.triple} ." for quad in parse(trig, RdfFormat.TRIG))
    repo._db.apply(delta)


def exported(books):
    out = BytesIO()
    books.export(out, format="ntriples")
    return {tuple(quad.triple) for quad in parse(out.getvalue(), RdfFormat.N_TRIPLES)}


def structure(triples, uri):
    """The ORE triples of one list, as strings: its own, and those of the proxies in it."""
    links = {
        (s.value, p.value, o.value)
        for s, p, o in triples
        if isinstance(o, NamedNode)
        and p.value != str(ORE.isDescribedBy)
        and (o if p.value == RDF_TYPE else p).value.startswith((str(ORE), str(IANA)))
    }
    subjects = {uri} | {s for s, p, o in links if (p, o) == (str(ORE.proxyIn), uri)}
    return {link for link in links if link[0] in subjects}


def chain(uri, entries):
    """The ORE triples that a list of these entries must have, no more and no fewer."""
    links = {(uri, RDF_TYPE, ORE.Aggregation)}
    for entry in entries:
        links |= {
            (uri, ORE.aggregates, entry.item),
            (entry.proxy, RDF_TYPE, ORE.Proxy),
            (entry.proxy, ORE.proxyIn, uri),
            (entry.proxy, ORE.proxyFor, entry.item),
        }
    for before, after in pairwise(entries):
        links |= {(before.proxy, IANA.next, after.proxy), (after.proxy, IANA.prev, before.proxy)}
    if entries:
        links |= {(uri, IANA.first, entries[0].proxy), (uri, IANA.last, entries[-1].proxy)}
    return {tuple(map(str, link)) for link in links}


def assert_holds(books, expected, deleted=0):
    """The list is sound and holds these items: forwards, backwards and in its pages."""
    entries = list(books)
    assert items(entries) == list(expected)
    assert list(reversed(books)) == entries[::-1]
    assert len(books) == len(entries)
    problems = books.check()
    assert [problem.kind for problem in problems] == ["deleted"] * deleted, problems[:3]
    assert paged(books) == entries


def assert_stored(repo, books, entries):
    """The store holds exactly the triples of these entries, and no proxy is left over."""
    triples = stored(repo)
    assert structure(triples, books.uri) == chain(books.uri, entries)
    placed = {s for s, p, _ in triples if p.value == str(ORE.proxyIn)}
    links = {str(ORE.proxyFor), str(IANA.next), str(IANA.prev)}
    assert {s for s, p, o in triples if p.value in links or o.value == str(ORE.Proxy)} == placed
