"""Gives a list just the entries wanted, whatever the store has of it now."""

from collections.abc import Iterable, Iterator

from orelist.core.lists.positions import MovedError
from orelist.core.lists.relinking import Drop, Relink, Step, Unsay
from orelist.core.mending.facts import Facts
from orelist.core.model import Header, Progress
from orelist.core.terms import AGGREGATES, PROXY_IN, iri, is_iri
from orelist.core.writing import journal
from orelist.core.writing.ledger import Edit
from orelist.core.writing.writer import Check, Writer

WANTED = """(SELECT w.rowid - 1 AS position, w.proxy, w.item, a.proxy AS prev, b.proxy AS next
FROM wanted w LEFT JOIN wanted a ON a.rowid = w.rowid - 1
LEFT JOIN wanted b ON b.rowid = w.rowid + 1)"""
"""The wanted entries as SQL, each with its position and its neighbours."""


def want(facts: Facts, entries: Iterable[tuple[str | None, str]]) -> None:
    """Add the table `wanted` to the facts. An entry without a proxy gets a new one."""
    seed = journal.new_seed()
    rows = ((proxy or journal.proxy_of(seed + n), item) for n, (proxy, item) in enumerate(entries))
    facts.db.execute("CREATE TABLE wanted (proxy, item)")
    facts.db.executemany("INSERT INTO wanted VALUES (?, ?)", rows)


def restructure(
    writer: Writer, facts: Facts, edit: Edit, check: Check, progress: Progress | None = None
) -> None:
    """Make the wanted entries the list, as one revision. MovedError if the facts are outdated."""

    def unmoved(header: Header) -> None:
        check(header)
        if header != facts.head.header:
            raise MovedError(f"List <{facts.uri}> was edited meanwhile; try again.")

    (size,) = facts.db.execute("SELECT count(*) FROM wanted").fetchone()
    select = "SELECT coalesce(max(proxy), '') FROM wanted WHERE rowid = ?"
    first, last = (facts.db.execute(select, [number]).fetchone()[0] for number in (1, size))
    writer.relink(facts.uri, _steps(facts), (first, last), size, unmoved, edit, progress)


def _steps(facts: Facts) -> Iterator[Step]:
    db, node = facts.db, iri(facts.uri)
    yield from (Relink(*row) for row in db.execute(f"SELECT prev, proxy, next, item FROM {WANTED}"))
    for proxy, shared in db.execute(
        "SELECT proxy, shared FROM entry WHERE proxy NOT IN (SELECT proxy FROM wanted) "
        "AND proxy NOT GLOB '_:*'"
    ):
        yield Unsay(f"{iri(proxy)} {PROXY_IN} {node}") if shared else Drop(proxy)
    for (triple,) in db.execute("SELECT o FROM fact WHERE p = 'irregular' AND s IS NULL"):
        yield Unsay(triple)
    for (item,) in db.execute(
        "SELECT o FROM fact WHERE p = 'aggregates' AND o NOT IN (SELECT item FROM wanted)"
    ):
        if is_iri(item):
            yield Unsay(f"{node} {AGGREGATES} {iri(item)}")
