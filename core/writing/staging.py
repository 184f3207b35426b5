"""Chunks: the pieces of a long write, kept in the store until they are applied.

They hold only what was asked for, compressed. Staging takes no lock and shows nothing.
"""

import base64
import hashlib
import json
import time
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from orelist.core.batching import BATCH, overlapped
from orelist.core.database import STAGED, Database, Delta
from orelist.core.errors import UnavailableError
from orelist.core.resources.descriptions import Description
from orelist.core.terms import text
from orelist.core.writing.heads import pack
from orelist.core.writing.ledger import Edit

_LIFETIME = 24 * 3600
"""Seconds after which undecided chunks are thrown away. A writer gives up at half of it."""

JOBS, CHUNKS = "urn:orelist:job:", "urn:orelist:chunk:"
STATEMENTS = 10 * BATCH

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
        if max(len(chunk.items), len(chunk.descriptions)) >= BATCH or statements >= STATEMENTS:
            yield chunk
            chunk, statements = Chunk([], []), 0
        if item is not None:
            chunk.items.append(item)
        if description is not None:
            chunk.descriptions.append(description)
            statements += len(description.statements)
    yield chunk


class Tally:
    """Counts a write's items as they pass, and takes the fingerprint for its edit."""

    def __init__(self, subject: str, edit_id: str | None) -> None:
        Edit(subject, edit_id)  # Refuse a bad id before the input is used up.
        self._subject, self._edit_id = subject, edit_id
        self._digest = hashlib.sha256()
        self.length = 0

    def chunks(self, records: Iterable[Record]) -> Iterator[Chunk]:
        for chunk in chunks(records):
            self.length += len(chunk.items)
            identities = [description.identity for description in chunk.descriptions]
            self._digest.update(pack([chunk.items, identities]).encode())
            yield chunk

    def edit(self) -> Edit:
        return Edit(self._subject, self._edit_id, "write", self._digest.hexdigest())


def compress(value: object) -> str:
    return base64.b64encode(zlib.compress(pack(value).encode(), 1)).decode()


def decompress(packed: str) -> Any:
    return json.loads(zlib.decompress(base64.b64decode(packed)))


class Stage:
    """The chunks of one job. It bears a mark, with its time, until the job is decided."""

    def __init__(self, db: Database, job_id: str | None = None) -> None:
        self._db = db
        self.id = job_id or uuid.uuid4().hex
        self.count = 0
        self.node = f"<{JOBS}{self.id}>"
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
        delta.book.remove(self.node, STAGED, text(str(self._begun)))

    def take(self, indexes: range, delta: Delta) -> Chunk | None:
        """Read chunks as one, and add their removal to `delta`. None if they are gone."""
        chunk = Chunk([], [], len(indexes))
        for index in indexes:
            if not (found := self._db.values(self.node, slot(index))):
                return None
            delta.book.remove(self.node, slot(index), text(found[0]))
            items, descriptions = decompress(found[0])
            chunk.items.extend(items)
            chunk.descriptions.extend(map(Description.from_json, descriptions))
        return chunk

    def discard(self) -> None:
        """Throw the chunks away, unless the job was decided."""
        book, node = self._db.book, self.node
        with suppress(UnavailableError):  # Then they expire.
            self._db.store.update(
                f"DELETE {{ GRAPH {book} {{ {node} ?p ?o }} }} "
                f"WHERE {{ GRAPH {book} {{ {node} {STAGED} ?begun . {node} ?p ?o }} }}"
            )

    def _add(self, numbered: tuple[int, Chunk]) -> None:
        index, chunk = numbered
        delta = Delta()
        delta.book.add(self.node, STAGED, text(str(self._begun)))
        delta.book.add(self.node, slot(index), text(compress(chunk[:2])))
        self._db.apply(delta)


def discard_abandoned(db: Database, *, at_once: bool) -> None:
    """Throw away the chunks of jobs that were never decided."""
    query = f"SELECT ?s ?begun {{ GRAPH {db.book} {{ ?s {STAGED} ?begun }} }}"
    for row in db.store.select(query):
        if at_once or time.time() - int(row["begun"].value) > _LIFETIME:
            Stage(db, row["s"].value.rpartition(":")[2]).discard()


def slot(index: int) -> str:
    return f"<{CHUNKS}{index}>"
