"""The entries of one list that a transaction has changed, in a temporary database.

It is only a cache: any process that joins builds it from the staged edits.
"""

import threading
import weakref
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

from orelist.core.batching import batches
from orelist.core.database import Delta
from orelist.core.errors import DamagedListError
from orelist.core.lists import keys, relinking
from orelist.core.lists.chain import Chain
from orelist.core.model import Header, Keyed, Link, Run
from orelist.core.scratch import temporary_database
from orelist.core.transactions.edits import StagedEdit, read_edits
from orelist.core.writing import journal
from orelist.core.writing.heads import Heads, Hold, Job, pack
from orelist.core.writing.staging import Stage

# A removed entry has no key. `old_item` and `old_key` are what the triples have, if anything.
_SCHEMA = """
CREATE TABLE link (proxy PRIMARY KEY, item, key, prev, next, old_item, old_key, edit);
CREATE INDEX by_key ON link (key);
CREATE INDEX by_item ON link (item);
CREATE INDEX by_old_key ON link (old_key) WHERE old_key IS NOT NULL;
CREATE INDEX by_old_item ON link (old_item) WHERE old_item IS NOT NULL;
"""
_PUT = """INSERT INTO link VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)
ON CONFLICT DO UPDATE SET item = ?2, key = ?3, prev = ?4, next = ?5, edit = ?8"""
_GIVEN = "(SELECT value FROM json_each(?))"


class Overlay:
    """With `whole`, it has every entry, and those in the triples no longer count."""

    def __init__(self, heads: Heads, uri: str) -> None:
        self.uri, self.header, self.whole = uri, Header(), False
        self.lock = threading.RLock()
        self._heads, self._edits = heads, 0
        self._db = temporary_database()
        weakref.finalize(self, self._db.close)
        self._db.executescript(_SCHEMA)

    def catch_up(self, hold: Hold) -> None:
        with self.lock:
            for edit in read_edits(self._heads.db, self.uri, hold, self._edits):
                with self._db:
                    self._add(edit)
                self.whole |= edit.job is not None and edit.job.run is None
                self.header, self._edits = edit.header, self._edits + 1

    def links(self, proxies: Iterable[str]) -> dict[str, Link | None]:
        """Those of the entries that it knows; None for a removed one."""
        select = f"SELECT proxy, item, key, prev, next FROM link WHERE proxy IN {_GIVEN}"
        rows = self._rows(select, pack(list(proxies)))
        return {row[0]: Link(*row) if row[2] else None for row in rows}

    def first_holding(self, item: str, besides: Collection[str]) -> Keyed | None:
        select = f"""SELECT proxy, item, key FROM link WHERE item = ? AND proxy NOT IN {_GIVEN}
            ORDER BY +key LIMIT 1"""
        return next(map(Keyed._make, self._rows(select, item, pack(list(besides)))), None)

    def replaced(self, items: Iterable[str]) -> set[str]:
        """The entries that hold one of `items` in the triples, and that it has changed."""
        select = f"SELECT proxy FROM link WHERE old_item IN {_GIVEN}"
        return {proxy for (proxy,) in self._rows(select, pack(list(items)))}

    def shift(self, key: str) -> int:
        """How many more entries come before a key here than in the triples."""
        select = """SELECT (SELECT count(*) FROM link WHERE key < ?1)
            - (SELECT count(*) FROM link WHERE old_key < ?1)"""
        return int(self._rows(select, key)[0][0])

    def entries(self, key: str, skip: int, count: int) -> list[Keyed]:
        """Its own entries in order, from a key on."""
        select = "SELECT proxy, item, key FROM link WHERE key >= ? ORDER BY key LIMIT ? OFFSET ?"
        return list(map(Keyed._make, self._rows(select, key, count, skip)))

    def over(self, stored: Iterable[Keyed]) -> Iterator[Keyed]:
        """All of the list's entries, in no order, given those in the triples. Hold the lock."""
        own = self._db.execute("SELECT proxy, item, key FROM link WHERE key IS NOT NULL")
        return chain(map(Keyed._make, own), self.unchanged(stored))

    def unchanged(self, stored: Iterable[Keyed]) -> Iterator[Keyed]:
        for batch in batches(stored):
            changed = self.links(entry.proxy for entry in batch)
            yield from (entry for entry in batch if entry.proxy not in changed)

    def _rows(self, select: str, *values: object) -> list[Any]:
        with self.lock:
            return self._db.execute(select, values).fetchall()

    def _add(self, edit: StagedEdit) -> None:
        for old, new in edit.links:
            if either := new or old:
                was = (old.item, old.key) if old and not self.whole else (None, None)
                now = new or (either.proxy, None, None, None, None)
                self._db.execute(_PUT, (*now, *was, self._edits))
        if (job := edit.job) is None:
            return
        last = next((new.proxy for _, new in edit.links if new), None)
        start = 0
        for items in self._chunks(job) if job.id else [edit.items]:
            links = _run(job.run, last, start, items) if job.run else self._relinked(start, items)
            self._db.executemany(_PUT, ((*link, None, None, self._edits) for link in links))
            start += len(items)
        if job.run is None:  # The list was deleted, or all of its entries were just written.
            self._db.execute("DELETE FROM link WHERE edit < ?", [self._edits])
            self._db.execute("UPDATE link SET old_item = NULL, old_key = NULL")

    def _chunks(self, job: Job) -> Iterator[Sequence[str]]:
        stage = Stage(self._heads.db, job.id)
        for index in range(job.chunks):
            if (chunk := stage.take(range(index, index + 1), Delta())) is None:
                raise DamagedListError(self.uri, "part of a transaction is missing")
            yield chunk.items

    def _relinked(self, start: int, staged: Sequence[str]) -> list[Link]:
        steps = [s for s in map(relinking.loads, staged) if isinstance(s, relinking.Relink)]
        bare = [step.proxy for step in steps if step.item is None]
        items = {proxy: link.item for proxy, link in self.links(bare).items() if link}
        stored = Chain(self._heads, self.uri).entries(p for p in bare if p not in items)
        items |= {proxy: entry.item for proxy, entry in stored.items()}
        order = keys.following(None, start, start + len(steps))
        return [
            Link(step.proxy, step.item or items[step.proxy], key, step.prev, step.next)
            for step, key in zip(steps, order, strict=True)
        ]


def _run(run: Run, last: str | None, start: int, items: Sequence[str]) -> Iterator[Link]:
    """The entries that a run adds after the entry `last`, from its entry number `start`."""
    order = keys.following(run.after, start, start + len(items))
    for index, (item, key) in enumerate(zip(items, order, strict=True), start):
        prev = journal.proxy_of(run.seed + index - 1) if index else last
        following = journal.proxy_of(run.seed + index + 1) if index + 1 < run.length else None
        yield Link(journal.proxy_of(run.seed + index), item, key, prev, following)
