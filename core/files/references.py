"""The files that the bookkeeping names, now or in a write that is under way."""

from collections.abc import Iterator

from orelist.core.database import BLOB, LOCKS, Database
from orelist.core.model import Blob
from orelist.core.resources.descriptions import Description
from orelist.core.resources.stored import read_marked
from orelist.core.transactions import locks, states
from orelist.core.writing.staging import CHUNKS, JOBS, decompress


def named_by(subject: str, predicate: str, value: str) -> Iterator[Blob]:
    """Those of one triple."""
    if predicate == BLOB[1:-1]:
        yield Blob.from_mark(subject, value)
    elif predicate.startswith(LOCKS):
        yield from _described(decompress(value.rpartition(" ")[2]))
    elif predicate.startswith(CHUNKS) and subject.startswith(JOBS):
        yield from _described(decompress(value)[1])


def in_use(db: Database) -> Iterator[Blob]:
    """All but those of long writes. Drafts are read first, as a commit turns them into marks."""
    for transaction in states.untidied(db):
        for lock in locks.locks_of(db, locks.read_requests(db, transaction)):
            yield from named_by(*lock)
    yield from (Blob.from_mark(*pair) for pair in read_marked(db, BLOB))


def _described(packed: list[list[object]]) -> Iterator[Blob]:
    for description in map(Description.from_json, packed):
        if mark := dict(description.marks).get(BLOB):
            yield Blob.from_mark(description.uri, mark)
