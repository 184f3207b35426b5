"""All that the store says of one list's structure, however damaged, in a temporary database.

A fact is a subject, a short predicate and a value. The list's own facts have no subject.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from typing import NamedTuple

from pyoxigraph import BlankNode, Literal

from orelist.core import terms
from orelist.core.batching import BATCH, batches
from orelist.core.database import DELETED, HEAD, KEY, Database
from orelist.core.lists.chain import Chain
from orelist.core.scratch import temporary_database
from orelist.core.stores import Row
from orelist.core.terms import iri, misspelt, values_of
from orelist.core.writing.heads import Head
from orelist.core.writing.jobs import Jobs

Fact = tuple[str | None, str, str | None]

_OF_PROXIES = {
    terms.PROXY_IN: "member",
    terms.PROXY_FOR: "item",
    terms.NEXT: "next",
    terms.PREV: "prev",
}
_OF_LISTS = {terms.FIRST: "first", terms.LAST: "last", terms.AGGREGATES: "aggregates"}
_OWN = frozenset(_OF_LISTS.values())
_RIGHT = {term.value: name for term, name in (_OF_PROXIES | _OF_LISTS).items()}
_SHORT = {misspelt(predicate): name for predicate, name in _RIGHT.items()} | _RIGHT

_ENTRIES = """
CREATE TABLE entry AS SELECT s AS proxy,
    max(iif(p = 'item', o, NULL)) AS item, sum(p = 'item') AS items,
    max(iif(p = 'key', o, NULL)) AS key, sum(p = 'key') AS keys,
    max(iif(p = 'next', o, NULL)) AS next, sum(p = 'next') AS nexts,
    max(iif(p = 'prev', o, NULL)) AS prev, sum(p = 'prev') AS prevs,
    sum(p = 'proxy') AS typed, sum(p = 'member') AS member, sum(p = 'foreign') AS shared
FROM fact WHERE s IS NOT NULL GROUP BY s;
CREATE INDEX by_proxy ON entry (proxy);
"""
_LOOSE = """SELECT DISTINCT o, p IN ('prev', 'last') FROM fact
WHERE rowid > ? AND p IN ('next', 'prev', 'first', 'last')
AND o NOT IN (SELECT s FROM fact WHERE p = 'member') AND o NOT IN seen"""
_FIRST_SIGHT = "INSERT OR IGNORE INTO seen VALUES (?)"
# In EDM, a proxy for the aggregation's own object carries a description, and is not an entry.
_DESCRIBING = """DELETE FROM fact WHERE s IN (
    SELECT s FROM fact WHERE p = 'item' AND o IN (SELECT o FROM fact WHERE p = 'object')
    EXCEPT SELECT s FROM fact WHERE p IN ('key', 'next', 'prev'))"""


class Facts(NamedTuple):
    """`db` has the table `fact`, and the table `entry` with a row for each proxy.

    Besides the links, a fact may be "irregular", with a triple that orelist cannot read as it is
    written; "blank", for a blank node; or "foreign", for a proxy that is also in another list.
    """

    uri: str
    db: sqlite3.Connection
    heads: list[Head]

    @property
    def head(self) -> Head:
        return max(self.heads, default=Head(), key=lambda head: (head.turn, head.term))

    def own(self, predicate: str) -> list[str]:
        select = "SELECT o FROM fact WHERE s IS NULL AND p = ?"
        return [value for (value,) in self.db.execute(select, [predicate])]


@contextmanager
def read_facts(jobs: Jobs, uri: str) -> Iterator[Facts]:
    """At one moment when no job holds the list."""
    while True:
        with closing(temporary_database()) as db:
            db.executescript("CREATE TABLE fact (s, p, o); CREATE TABLE seen (proxy PRIMARY KEY)")
            db.executemany("INSERT INTO fact VALUES (?, ?, ?)", _read(jobs.db, uri))
            facts = Facts(uri, db, [])
            facts.heads.extend(map(Head.parse, facts.own("head")))
            if facts.head.job is None or len(facts.heads) > 1:
                _add_loose(jobs, facts)
                if facts.own("object"):
                    db.execute(_DESCRIBING)
                db.executescript(_ENTRIES)
                yield facts
                return
        jobs.wait_for(uri)


def _read(db: Database, uri: str) -> Iterator[Fact]:
    db.check_format()
    node, data, book = iri(uri), f"GRAPH {db.data}", f"GRAPH {db.book}"
    named = {
        "head": f"{book} {{ {node} {HEAD} ?o }}",
        "aggregation": f"{data} {{ {node} {terms.TYPE} {terms.AGGREGATION} }}",
        "object": f"{data} {{ {node} {terms.AGGREGATED_CHO} ?o }}",
        "listed": f"{data} {{ {node} {terms.HAS_MEMBER} ?o }} FILTER(isIRI(?o))",
        "deleted": f"{data} {{ {node} {terms.AGGREGATES} ?o }} {book} {{ ?o {DELETED} ?mark }}",
        "key": f"{data} {{ ?s {terms.PROXY_IN} {node} }} {book} {{ ?s {KEY} ?o }}",
    }
    branches = [f'{pattern} BIND("{name}" AS ?p)' for name, pattern in named.items()]
    for name in _spellings(_OF_LISTS):
        branches.append(f"{data} {{ {node} {name} ?o }} BIND({name} AS ?p)")
    for name in _spellings([terms.PROXY_IN]):
        branches.append(f"{data} {{ ?s {name} {node} . ?s ?p ?o }}")
    union = " UNION ".join(f"{{ {branch} }}" for branch in branches)
    return _facts(uri, db.stream_at_one_head(node, f"SELECT ?s ?p ?o {{ {union} }}"))


def _add_loose(jobs: Jobs, facts: Facts) -> None:
    """Follow links to the proxies that do not say which list they are in."""
    db, chain, done = facts.db, Chain(jobs.heads, facts.uri), 0
    while loose := db.execute(_LOOSE, [done]).fetchall():
        (done,) = db.execute("SELECT max(rowid) FROM fact").fetchone()
        for proxy, backward in loose:
            if not (db.execute(_FIRST_SIGHT, [proxy]).rowcount and terms.is_iri(proxy)):
                continue
            found = _read_loose(jobs.db, facts.uri, [proxy])
            while found:
                db.executemany("INSERT INTO fact VALUES (?, ?, ?)", found)
                onward = list(chain.walk(proxy, BATCH, backward=backward))
                new = [p for p in onward if db.execute(_FIRST_SIGHT, [p]).rowcount]
                proxy, found = (new or [proxy])[-1], _read_loose(jobs.db, facts.uri, new)


def _read_loose(db: Database, uri: str, proxies: list[str]) -> list[Fact]:
    """The facts of the first of the proxies, as far as they are in no list."""
    found: list[Fact] = []
    for batch in batches(proxies):
        given = f"VALUES ?s {values_of(batch)}"
        query = f"""SELECT ?s ?p ?o {{ {{ {given} GRAPH {db.data} {{ ?s ?p ?o }} }}
            UNION {{ {given} GRAPH {db.book} {{ ?s {KEY} ?o }} BIND("key" AS ?p) }} }}"""
        found += _facts(uri, db.store.select(query))
    placed = {proxy for proxy, name, _ in found if name in ("member", "foreign")}
    free = set(proxies[: next((n for n, p in enumerate(proxies) if p in placed), len(proxies))])
    return [fact for fact in found if fact[0] in free]


def _facts(uri: str, rows: Iterable[Row]) -> Iterator[Fact]:
    for subject, predicate, value in rows:
        proxy, found = subject and _name(subject), value and _name(value)
        if isinstance(predicate, Literal):
            yield proxy, predicate.value, found
        elif predicate == terms.TYPE and value == terms.PROXY:
            yield proxy, "proxy", found
        elif (name := _SHORT.get(predicate.value)) and (proxy is None) == (name in _OWN):
            yield proxy, "foreign" if name == "member" and found != uri else name, found
            if isinstance(subject, BlankNode) or isinstance(value, BlankNode):
                yield proxy, "blank", None
            elif predicate.value not in _RIGHT or isinstance(value, Literal):
                yield proxy, "irregular", f"{subject or iri(uri)} {predicate} {value}"


def _name(term: terms.Term | BlankNode) -> str:
    return str(term) if isinstance(term, BlankNode) else term.value.strip()


def _spellings(predicates: Iterable[terms.Term]) -> list[str]:
    return sorted({iri(each) for term in predicates for each in (term.value, misspelt(term.value))})
