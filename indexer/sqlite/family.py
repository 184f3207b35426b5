"""The family tree in SQLite."""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

from orelist.core.lineage import Graph
from orelist.indexer.backend import OvertakenError
from orelist.indexer.family.index import Ancestry, Put, Versions
from orelist.indexer.sqlite.connection import GIVEN, Connection
from orelist.indexer.state import ABSENT

# Containers have edges of their own, so that a walk down never tries the leaves.
SCHEMA = """
CREATE TABLE IF NOT EXISTS nodes (
    uri TEXT PRIMARY KEY, version INTEGER NOT NULL, linked INTEGER
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS containers (
    uri TEXT PRIMARY KEY, version INTEGER NOT NULL, filled INTEGER
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS nodes_parents (
    uri TEXT, parent TEXT, PRIMARY KEY (uri, parent)
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS containers_parents (
    uri TEXT, parent TEXT, PRIMARY KEY (uri, parent)
) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS nodes_by_parent ON nodes_parents (parent);
CREATE INDEX IF NOT EXISTS containers_by_parent ON containers_parents (parent);
"""
_ABOVE = f"""WITH RECURSIVE above (uri) AS (
    SELECT parent FROM nodes_parents WHERE uri IN {GIVEN}
    UNION SELECT parent FROM above JOIN containers_parents USING (uri))
SELECT uri, parent FROM above JOIN containers_parents USING (uri) ORDER BY 1, 2"""
_UNDER = """(WITH RECURSIVE under (uri) AS (
    SELECT value FROM json_each(?)
    UNION SELECT c.uri FROM under JOIN containers_parents c ON c.parent = under.uri)
SELECT uri FROM under)"""


class SqliteFamily:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def versions(self, uris: Collection[str]) -> dict[str, Versions]:
        select = f"""SELECT value, coalesce(n.version, {ABSENT}), coalesce(c.version, {ABSENT}),
            c.filled IS 1 FROM json_each(?)
            LEFT JOIN nodes n ON n.uri = value LEFT JOIN containers c ON c.uri = value"""
        with self._connection.transaction() as db:
            return {row[0]: Versions(*row[1:]) for row in db.execute(select, [_json(uris)])}

    def write(self, nodes: Sequence[Put], containers: Sequence[Put]) -> None:
        with self._connection.transaction(writing=True) as db:
            _write(db, "nodes", nodes, (bool(put.parents and put.parents.linked) for put in nodes))
            _write(db, "containers", containers, (put.parents is not None for put in containers))

    def ancestry(self, uris: Collection[str]) -> Ancestry:
        given = [_json(uris)]
        with self._connection.transaction() as db:
            own = f"SELECT uri, parent FROM nodes_parents WHERE uri IN {GIVEN} ORDER BY 1, 2"
            known = db.execute(f"SELECT uri FROM containers WHERE uri IN {GIVEN} AND filled", given)
            containers: dict[str, Sequence[str]] = {uri: [] for (uri,) in known}
            containers.update(_graph(db.execute(_ABOVE, given)))
            return Ancestry(_graph(db.execute(own, given)), containers)

    def below(
        self, uris: Collection[str], *, deep: bool, after: str, skip: int, rows: int
    ) -> tuple[list[str], int]:
        source = f"FROM nodes_parents WHERE parent IN {_UNDER if deep else GIVEN} AND +uri != ?"
        given = [_json(uris), min(uris) if len(uris) == 1 else ""]
        page = f"SELECT DISTINCT uri {source} AND +uri > ? ORDER BY +uri LIMIT ? OFFSET ?"
        with self._connection.transaction() as db:
            (total,) = db.execute(f"SELECT count(DISTINCT +uri) {source}", given).fetchone()
            return [uri for (uri,) in db.execute(page, [*given, after, rows, skip])], total

    def nodes(self, parent: str | None) -> Iterator[str]:
        source = "nodes_parents WHERE parent = ?" if parent else "nodes WHERE linked = ?"
        select = f"SELECT uri FROM {source} AND uri > ? ORDER BY uri"
        return (uri for batch in self._connection.batches(select, parent or 1) for uri in batch)

    def containers(self) -> Graph:
        with self._connection.transaction() as db:
            return _graph(db.execute("SELECT uri, parent FROM containers_parents"))


def _write(db: sqlite3.Connection, table: str, puts: Sequence[Put], flags: Iterable[bool]) -> None:
    given = [_json(put.uri for put in puts)]
    held = dict(db.execute(f"SELECT uri, version FROM {table} WHERE uri IN {GIVEN}", given))
    if any(held.get(put.uri, ABSENT) != put.version for put in puts):
        raise OvertakenError
    rows = ((put.uri, put.version + 1, flag) for put, flag in zip(puts, flags, strict=True))
    db.executemany(f"REPLACE INTO {table} VALUES (?, ?, ?)", rows)
    db.execute(f"DELETE FROM {table}_parents WHERE uri IN {GIVEN}", [_json(held)])
    edges = ((put.uri, parent) for put in puts if put.parents for parent in put.parents.all)
    db.executemany(f"INSERT INTO {table}_parents VALUES (?, ?)", edges)


def _graph(edges: Iterable[tuple[str, str]]) -> Graph:
    graph = defaultdict(list)
    for uri, parent in edges:
        graph[uri].append(parent)
    return dict(graph)


def _json(uris: Iterable[str]) -> str:
    return json.dumps(list(uris))
