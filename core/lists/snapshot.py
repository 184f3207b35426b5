"""A whole list at one revision, read by one query and kept in order in a temporary file."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager

from orelist.core.database import HEAD, KEY
from orelist.core.errors import DamagedListError
from orelist.core.model import Entry, Header, Keyed
from orelist.core.scratch import temporary_database
from orelist.core.stores import Row
from orelist.core.terms import DESCRIPTION, PROXY_FOR, PROXY_IN, TITLE, iri
from orelist.core.writing.heads import Head, Hold, existing
from orelist.core.writing.jobs import Jobs


class _RelinkingError(Exception):
    """The rows are partly in one order and partly in another."""


class Snapshot:
    """A list's `uri`, `title`, `description` and entries, untouched by later edits."""

    def __init__(self, uri: str, spool: sqlite3.Connection) -> None:
        self.uri = uri
        self.title: str | None = None
        self.description: str | None = None
        self.header = Header()
        self._head, self._spool = Head(), spool
        spool.execute("CREATE TABLE entry (proxy, item, key)")

    def __len__(self) -> int:
        return self.header.size

    def __iter__(self) -> Iterator[Entry]:
        return (Entry(proxy, item) for proxy, item, _ in self.links())

    def __reversed__(self) -> Iterator[Entry]:
        rows = self._spool.execute("SELECT proxy, item FROM entry ORDER BY key DESC")
        return (Entry(*row) for row in rows)

    def links(self) -> Iterator[Keyed]:
        """The entries in order, with their order keys."""
        return map(Keyed._make, self._spool.execute("SELECT * FROM entry ORDER BY key"))

    def _fill(self, rows: Iterator[Row]) -> None:
        spool = self._spool
        spool.executemany("INSERT INTO entry VALUES (?, ?, ?)", self._entries(rows))
        self.header = existing(self.uri, self._head.header)
        if self._head.relinking:
            raise _RelinkingError
        if self._head.job and self._head.job.run:
            spool.execute("DELETE FROM entry WHERE key > ?", [self._head.job.run.after or ""])
        (found,) = spool.execute("SELECT count(*) FROM entry").fetchone()
        if found != self.header.size:
            raise DamagedListError(self.uri, f"it has {found} entries, not {self.header.size}")

    def _entries(self, rows: Iterator[Row]) -> Iterator[tuple[str, str, str]]:
        for row in rows:
            if (key := row["key"]) is not None:
                yield row["s"].value, row["item"].value, key.value
            elif row["head"] is not None:
                self._head = Head.parse(row["head"].value)
            elif row["title"] is not None:
                self.title = _least(self.title, row["title"].value)
            else:
                self.description = _least(self.description, row["description"].value)


@contextmanager
def take_snapshot(jobs: Jobs, uri: str) -> Iterator[Snapshot]:
    """It waits for a job that is relinking the list."""
    db = jobs.db
    db.check_format()
    node = iri(uri)
    query = f"""SELECT ?s ?item ?key ?head ?title ?description {{
        {{ GRAPH {db.book} {{ {node} {HEAD} ?head }} }}
        UNION {{ GRAPH {db.data} {{ {node} {TITLE} ?title }} }}
        UNION {{ GRAPH {db.data} {{ {node} {DESCRIPTION} ?description }} }}
        UNION {{
            GRAPH {db.data} {{ ?s {PROXY_IN} {node} . ?s {PROXY_FOR} ?item }}
            GRAPH {db.book} {{ ?s {KEY} ?key }}
        }}
    }}"""
    while True:
        with closing(temporary_database()) as spool:
            try:
                snapshot = Snapshot(uri, spool)
                snapshot._fill(db.stream_at_one_head(node, query))
            except _RelinkingError:
                jobs.wait_for(uri)
            else:
                yield snapshot
                return


@contextmanager
def snapshot_of(uri: str, header: Header, entries: Iterable[Keyed]) -> Iterator[Snapshot]:
    """A snapshot of entries that are not in the triples as such."""
    with closing(temporary_database()) as spool:
        snapshot = Snapshot(uri, spool)
        snapshot.header = existing(uri, header)
        spool.executemany("INSERT INTO entry VALUES (?, ?, ?)", entries)
        yield snapshot


def hold_on(snapshot: Snapshot) -> Hold | None:
    """The hold that was on the list when the snapshot was taken."""
    return snapshot._head.hold


def _least(kept: str | None, value: str) -> str:
    return value if kept is None else min(kept, value)
