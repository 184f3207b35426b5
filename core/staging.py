"""Chunks: the pieces of a long write, kept in the store until they are applied.

They hold only what was asked for, compressed. Staging takes no lock and shows nothing.
"""

import base64
import json
import time
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from orelist.core.batching import BATCH, overlapped
from orelist.core.database import STAGED, Database, Delta
from orelist.core.descriptions import Description
from orelist.core.errors import UnavailableError
from orelist.core.heads import pack
from orelist.core.terms import text

_LIFETIME = 24 * 3600
"""Seconds after which undecided chunks are thrown away. A writer gives up at half of it."""

_STATEMENTS = 10 * BATCH

Record = tuple[str | None, Description | None]
"""An item to append, a resource to write, or both."""


class Chunk(NamedTuple):
    """As much as one update takes."""

    items: list[str]
    descriptions: list[Description]
    span: int = 1
    """The number of staged chunks that it joins."""


def chunks(records: Iterable[Record]) -> Iterator[Chunk]:
    """At least one chunk, even of no records."""
    chunk, statements = Chunk([], []), 0
    for item, description in records:
        if max(len(chunk.items), len(chunk.descriptions)) >= BATCH or statements >= _STATEMENTS:
            yield chunk
            chunk, statements = Chunk([], []), 0
        if item is not None:
            chunk.items.append(item)
        if description is not None:
            chunk.descriptions.append(description)
            statements += len(description.statements)
    yield chunk


class Stage:
    """The chunks of one job. It bears a mark, with its time, until the job is decided."""

    def __init__(self, db: Database, job_id: str | None = None) -> None:
        self._db = db
        self.id = job_id or uuid.uuid4().hex
        self.count = 0
        self._node = f"<urn:orelist:job:{self.id}>"
        self._begun = int(time.time())

    def fill(self, pieces: Iterable[Chunk]) -> None:
        """Store the chunks or, if reading or storing one fails, none."""
        try:
            self.count = len(list(overlapped(self._add, enumerate(pieces))))
        except BaseException:
            self.discard()
            raise

    def decide(self, delta: Delta) -> None:
        """Add to `delta` the removal of the mark, after which the chunks never expire."""
        if time.time() - self._begun > _LIFETIME / 2:
            raise UnavailableError("The input took over 12 hours to read; write it in parts.")
        delta.book.remove(self._node, STAGED, text(str(self._begun)))

    def take(self, indexes: range, delta: Delta) -> Chunk | None:
        """Read chunks as one, and add their removal to `delta`. None if they are gone."""
        chunk = Chunk([], [], len(indexes))
        for index in indexes:
            if not (found := self._db.values(self._node, _slot(index))):
                return None
            delta.book.remove(self._node, _slot(index), text(found[0]))
            items, descriptions = json.loads(zlib.decompress(base64.b64decode(found[0])))
            chunk.items.extend(items)
            chunk.descriptions.extend(map(Description.from_json, descriptions))
        return chunk

    def discard(self) -> None:
        """Throw the chunks away, unless the job was decided."""
        book, node = self._db.book, self._node
        with suppress(UnavailableError):  # Then they expire.
            self._db.store.update(
                f"DELETE {{ GRAPH {book} {{ {node} ?p ?o }} }} "
                f"WHERE {{ GRAPH {book} {{ {node} {STAGED} ?begun . {node} ?p ?o }} }}"
            )

    def _add(self, numbered: tuple[int, Chunk]) -> None:
        index, chunk = numbered
        packed = base64.b64encode(zlib.compress(pack(chunk[:2]).encode(), 1)).decode()
        delta = Delta()
        delta.book.add(self._node, STAGED, text(str(self._begun)))
        delta.book.add(self._node, _slot(index), text(packed))
        self._db.apply(delta)


def discard_abandoned(db: Database, *, at_once: bool) -> None:
    """Throw away the chunks of jobs that were never decided."""
    query = f"SELECT ?s ?begun {{ GRAPH {db.book} {{ ?s {STAGED} ?begun }} }}"
    for row in db.store.select(query):
        if at_once or time.time() - int(row["begun"].value) > _LIFETIME:
            Stage(db, row["s"].value.rpartition(":")[2]).discard()


def _slot(index: int) -> str:
    return f"<urn:orelist:chunk:{index}>"
