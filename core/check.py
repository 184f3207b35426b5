"""Checking that a list's triples form one sound chain. Nothing is mended here."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from itertools import islice

from orelist.core.database import HEAD, KEY, Database
from orelist.core.heads import Head, existing
from orelist.core.model import Problem
from orelist.core.snapshot import temporary_database
from orelist.core.terms import (
    AGGREGATES,
    AGGREGATION,
    FIRST,
    LAST,
    NEXT,
    PREV,
    PROXY,
    PROXY_FOR,
    PROXY_IN,
    TYPE,
    iri,
)

_MAX_PROBLEMS = 1000
_SHORT = {
    PROXY_IN.value: "member",
    TYPE.value: "proxy",
    PROXY_FOR.value: "item",
    NEXT.value: "next",
    PREV.value: "prev",
}

# Each gives the kind of problem, its sentence, and a query for the values in the sentence.
_RULES = (
    (
        "item",
        "<{}> stands for {} items, not one.",
        "SELECT proxy, items FROM entry WHERE items != 1",
    ),
    ("key", "<{}> has {} order keys, not one.", "SELECT proxy, keys FROM entry WHERE keys != 1"),
    ("type", "<{}> is not typed as an ore:Proxy.", "SELECT proxy FROM entry WHERE NOT typed"),
    (
        "fork",
        "<{}> has {} next and {} previous entries.",
        "SELECT proxy, nexts, prevs FROM entry WHERE nexts > 1 OR prevs > 1",
    ),
    (
        "link",
        "<{}> is followed by <{}>, which does not link back or is not in the list.",
        """SELECT a.proxy, a.next FROM entry a LEFT JOIN entry b ON b.proxy = a.next
        WHERE a.next IS NOT NULL AND b.prev IS NOT a.proxy""",
    ),
    (
        "link",
        "<{}> is preceded by <{}>, which does not link back or is not in the list.",
        """SELECT a.proxy, a.prev FROM entry a LEFT JOIN entry b ON b.proxy = a.prev
        WHERE a.prev IS NOT NULL AND b.next IS NOT a.proxy""",
    ),
    # Keys that rise along every link also rule out a circle.
    (
        "order",
        "The order key of <{}> is not below that of the next entry, <{}>.",
        """SELECT a.proxy, b.proxy FROM entry a JOIN entry b ON b.proxy = a.next
        WHERE a.key >= b.key""",
    ),
    (
        "gap",
        "Nothing follows <{}>, but it is not the last entry.",
        "SELECT proxy FROM entry WHERE next IS NULL AND proxy IS NOT :last",
    ),
    (
        "gap",
        "Nothing precedes <{}>, but it is not the first entry.",
        "SELECT proxy FROM entry WHERE prev IS NULL AND proxy IS NOT :first",
    ),
    (
        "aggregates",
        "<{}> stands for <{}>, which the list does not aggregate.",
        """SELECT proxy, item FROM entry
        WHERE item NOT IN (SELECT o FROM fact WHERE p = 'aggregates')""",
    ),
    (
        "unplaced",
        "The list aggregates <{1}>, which has no entry.",
        """SELECT NULL, o FROM fact
        WHERE p = 'aggregates' AND o NOT IN (SELECT o FROM fact WHERE p = 'item')""",
    ),
)

_ENTRIES = """
CREATE TABLE entry AS SELECT s AS proxy,
    max(iif(p = 'item', o, NULL)) AS item, sum(p = 'item') AS items,
    max(iif(p = 'key', o, NULL)) AS key, sum(p = 'key') AS keys,
    max(iif(p = 'next', o, NULL)) AS next, sum(p = 'next') AS nexts,
    max(iif(p = 'prev', o, NULL)) AS prev, sum(p = 'prev') AS prevs,
    sum(p = 'proxy') AS typed
FROM fact WHERE s IS NOT NULL GROUP BY s;
CREATE INDEX by_proxy ON entry (proxy);
"""


def check(db: Database, uri: str) -> list[Problem] | None:
    """The first thousand problems; None if a job is under way, as the triples are then partial."""
    with closing(temporary_database()) as facts:
        facts.execute("CREATE TABLE fact (s, p, o)")
        facts.executemany("INSERT INTO fact VALUES (?, ?, ?)", _read(db, uri))
        facts.executescript(_ENTRIES)
        own: dict[str, list[str]] = {"head": [], "first": [], "last": [], "aggregation": []}
        for name, value in facts.execute(
            "SELECT p, o FROM fact WHERE s IS NULL AND p != 'aggregates'"
        ):
            own[name].append(value)
        head = max(map(Head.parse, own["head"]), key=lambda head: head.turn, default=Head())
        if head.job is not None:
            return None
        existing(uri, head.header)
        return list(islice(_problems(facts, head, own), _MAX_PROBLEMS))


def _problems(
    facts: sqlite3.Connection, head: Head, own: dict[str, list[str]]
) -> Iterator[Problem]:
    header = head.header
    if len(own["head"]) > 1:
        yield Problem("header", "The list has several headers: two writers changed it at once.")
    if not own["aggregation"]:
        yield Problem("type", "The list is not typed as an ore:Aggregation.")
    (size,) = facts.execute("SELECT count(*) FROM entry").fetchone()
    if size != header.size:
        yield Problem("size", f"The list has {size:,} entries; its header says {header.size:,}.")
    ends = {"first": header.first, "last": header.last}
    for end, proxy in ends.items():
        if own[end] != ([proxy] if proxy else []):
            found = ", ".join(f"<{value}>" for value in own[end]) or "missing"
            expected = f"<{proxy}>" if proxy else "none"
            yield Problem("end", f"iana:{end} is {found}; the header says {expected}.", proxy)
    for kind, sentence, query in _RULES:
        for values in facts.execute(query, ends):
            yield Problem(kind, sentence.format(*values), values[0])


def _read(db: Database, uri: str) -> Iterator[tuple[str | None, str, str | None]]:
    """The list's own triples and those of its proxies, at one moment, with short predicates."""
    db.check_format()
    node = iri(uri)
    patterns = {
        "head": f"GRAPH {db.book} {{ {node} {HEAD} ?o }}",
        "aggregation": f"GRAPH {db.data} {{ {node} {TYPE} {AGGREGATION} }}",
        "first": f"GRAPH {db.data} {{ {node} {FIRST} ?o }}",
        "last": f"GRAPH {db.data} {{ {node} {LAST} ?o }}",
        "aggregates": f"GRAPH {db.data} {{ {node} {AGGREGATES} ?o }}",
        "key": f"GRAPH {db.data} {{ ?s {PROXY_IN} {node} }} GRAPH {db.book} {{ ?s {KEY} ?o }}",
    }
    branches = [f'{pattern} BIND("{name}" AS ?p)' for name, pattern in patterns.items()]
    branches.append(f"GRAPH {db.data} {{ ?s {PROXY_IN} {node} . ?s ?p ?o }}")
    union = " UNION ".join(f"{{ {branch} }}" for branch in branches)
    for row in db.store.stream(f"SELECT ?s ?p ?o {{ {union} }}"):
        subject, predicate, value = row["s"], row["p"].value, row["o"]
        name = predicate if predicate in patterns else _SHORT.get(predicate)
        if name is not None and (name != "proxy" or value == PROXY):
            yield subject and subject.value, name, value and value.value
