"""Makes one order out of links that may fork, break off, run in circles or disagree."""

import sqlite3
from array import array
from collections.abc import Callable, Iterator

Finding = Callable[[str, str], None]
"""Hears of a kind of fault, and of the proxy or item that it concerns.

The kinds are "cycle", "fork", "gap", "empty", "twin" and "unplaced".
"""

_NONE = 0

# Whatever a link names is a node, so that the order survives across an entry that is gone.
_NODES = (
    "DROP TABLE IF EXISTS node",
    "CREATE TABLE node (id INTEGER PRIMARY KEY, proxy UNIQUE, keyed, item)",
    """INSERT INTO node (proxy, keyed) SELECT proxy, min(key) IS NOT NULL FROM (
        SELECT s AS proxy, iif(p = 'key', o, NULL) AS key, rowid AS at FROM fact WHERE s IS NOT NULL
        UNION ALL SELECT o, NULL, rowid + (1 << 40) FROM fact WHERE p IN ('next', 'prev')
    ) GROUP BY proxy ORDER BY min(key) IS NULL, min(key), min(at)""",
    # Of several items, a proxy keeps one that the list aggregates and that has no other proxy.
    """UPDATE node SET item = chosen.o FROM (
        SELECT s, o, min(2 * (o NOT IN (SELECT o FROM fact WHERE p = 'aggregates')) + (proxies > 1))
        FROM (SELECT s, o, count(*) OVER (PARTITION BY o) AS proxies FROM fact WHERE p = 'item')
        GROUP BY s
    ) AS chosen WHERE chosen.s = node.proxy""",
)
# Links that both entries state come first, then `next`, then `prev`. A ring is cut at the ends.
_LINKS = """SELECT a.id, b.id, forward FROM (
    SELECT iif(p = 'next', s, o) AS source, iif(p = 'next', o, s) AS target,
        max(p = 'next') AS forward, max(p = 'prev') AS backward
    FROM fact WHERE p IN ('next', 'prev') GROUP BY 1, 2
) JOIN node a ON a.proxy = source JOIN node b ON b.proxy = target
ORDER BY forward + backward DESC, a.id = :last AND b.id = :first, forward DESC,
    b.id = :first OR a.id = :last, b.id != a.id + 1, b.id < a.id, a.id"""
_UNPLACED = """SELECT o FROM fact WHERE p IN ('aggregates', 'item')
AND o NOT IN (SELECT item FROM node WHERE item IS NOT NULL) GROUP BY o ORDER BY min(rowid)"""


def untangle(db: sqlite3.Connection, found: Finding) -> Iterator[tuple[str | None, str]]:
    """The proxy and item of each entry, from a table of facts. A member may have no proxy.

    Every link is kept unless a better one stands in its way. The stretches that result go by the
    list's ends, then by their order keys, then as they came. Members with no place come last.
    """
    for statement in _NODES:
        db.execute(statement)
    unplaced = _rejoin(db)
    stretches = _Stretches(db)
    for kind, node in stretches.faults():
        found(kind, _node(db, node)[0])
    for number, (head, stray) in enumerate(stretches.in_order()):
        # Fedora gives a member one proxy for its membership, and another for its place.
        if stray and not stretches.keyed and _has_twin(db, head):
            db.execute("UPDATE node SET item = NULL WHERE id = ?", [head])
            found("twin", _node(db, head)[0])
            continue
        if number and stretches.linked:
            found("gap", _node(db, head)[0])
        for node in stretches.walk(head):
            proxy, item = _node(db, node)
            if item is None:
                found("empty", proxy)
            else:
                yield proxy, item
    for (item,) in unplaced:
        found("unplaced", item)
        yield None, item


class _Stretches:
    """Nodes joined into stretches. It holds a few numbers for each, and never recurses."""

    def __init__(self, db: sqlite3.Connection) -> None:
        count, self.keyed = db.execute("SELECT count(*), total(keyed) FROM node").fetchone()
        self._first, self._last = _end(db, "first"), _end(db, "last")
        self._next, self._prev = (array("q", bytes(8 * (count + 1))) for _ in range(2))
        self._other_end = array("q", range(count + 1))
        self._refused: list[tuple[int, int]] = []
        self.linked = bool(self._first)
        links = db.execute(_LINKS, {"first": self._first, "last": self._last})
        for source, target, forward in links:
            self.linked = True
            if not self._join(source, target) and forward:
                self._refused.append((source, target))

    def in_order(self) -> list[tuple[int, bool]]:
        """The head of each stretch, and whether it is one entry that nothing gives a place."""

        def rank(head: int) -> tuple[bool, bool, bool, int]:
            tail = self._other_end[head]
            stray = head == tail and head > self.keyed and head not in (self._first, self._last)
            return stray, head != self._first, tail == self._last, head

        heads = (node for node in range(1, len(self._prev)) if self._prev[node] == _NONE)
        return [(head, stray) for stray, _, _, head in sorted(map(rank, heads))]

    def walk(self, node: int) -> Iterator[int]:
        while node != _NONE:
            yield node
            node = self._next[node]

    def faults(self) -> Iterator[tuple[str, int]]:
        """The source of each `next` that was not kept. One that leads back makes a cycle."""
        if not self._refused:
            return
        stretch, place = (array("q", bytes(8 * len(self._next))) for _ in range(2))
        for head, _ in self.in_order():
            for number, node in enumerate(self.walk(head)):
                stretch[node], place[node] = head, number
        for source, target in self._refused:
            back = stretch[source] == stretch[target] and place[target] <= place[source]
            yield "cycle" if back else "fork", source

    def _join(self, source: int, target: int) -> bool:
        head, tail = self._other_end[source], self._other_end[target]
        if self._next[source] != _NONE or self._prev[target] != _NONE or head == target:
            return False
        self._next[source], self._prev[target] = target, source
        self._other_end[head], self._other_end[tail] = tail, head
        return True


def _rejoin(db: sqlite3.Connection) -> sqlite3.Cursor:
    """The members with no place. If there is one, and one place with no item, they are joined."""
    db.execute("DROP TABLE IF EXISTS unplaced")
    db.execute(f"CREATE TABLE unplaced AS {_UNPLACED}")
    select = "SELECT id FROM node WHERE item IS NULL AND keyed LIMIT 2"
    places, items = (db.execute(q).fetchall() for q in (select, "SELECT o FROM unplaced LIMIT 2"))
    if len(places) == len(items) == 1:
        db.execute("UPDATE node SET item = ? WHERE id = ?", [*items[0], *places[0]])
        db.execute("DELETE FROM unplaced")
    return db.execute("SELECT o FROM unplaced ORDER BY rowid")


def _end(db: sqlite3.Connection, name: str) -> int:
    """Of several, the one that the keys put nearest that end."""
    pick = "min" if name == "first" else "max"
    select = f"SELECT {pick}(id) FROM node WHERE proxy IN (SELECT o FROM fact WHERE p = ?)"
    return int(db.execute(select, [name]).fetchone()[0] or _NONE)


def _node(db: sqlite3.Connection, node: int) -> tuple[str, str | None]:
    proxy, item = db.execute("SELECT proxy, item FROM node WHERE id = ?", [node]).fetchone()
    return proxy, item


def _has_twin(db: sqlite3.Connection, node: int) -> bool:
    db.execute("CREATE INDEX IF NOT EXISTS by_item ON node (item)")
    select = "SELECT 1 FROM node a JOIN node b USING (item) WHERE a.id = ? AND b.id != a.id LIMIT 1"
    return db.execute(select, [node]).fetchone() is not None
