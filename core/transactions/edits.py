"""A transaction's edits to a list: kept one by one, and made in that order once it commits."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

from orelist.core.batching import BATCH
from orelist.core.database import Database, Delta, Triples
from orelist.core.errors import DamagedListError
from orelist.core.model import Header, Link
from orelist.core.terms import list_id, text
from orelist.core.writing import steps
from orelist.core.writing.heads import Head, Heads, Hold, Job
from orelist.core.writing.jobs import start
from orelist.core.writing.ledger import Write
from orelist.core.writing.staging import Chunk, compress, decompress, slot

_READ = 100
"""Edits in one query."""


class StagedEdit(NamedTuple):
    """What leads to `header`: a `delta`, a `job`, or to delete the list both.

    A job with no id has its only chunk in `items`.
    """

    header: Header
    delta: Delta
    links: Sequence[tuple[Link | None, Link | None]] = ()
    job: Job | None = None
    items: Sequence[str] = ()

    def add_to(self, delta: Delta, uri: str, hold: Hold) -> None:
        """Store it as the next edit under `hold`."""
        triples = [(each.removed, each.added) for each in (self.delta.data, self.delta.book)]
        packed = compress([self.header, triples, self.links, self.job, self.items])
        delta.book.add(edits_node(hold.transaction, uri), slot(hold.staged), text(packed))

    @classmethod
    def parse(cls, packed: str) -> Self:
        header, triples, links, job, items = decompress(packed)
        delta = Delta(*(Triples(*each) for each in triples))
        links = [(old and Link(*old), new and Link(*new)) for old, new in links]
        return cls(Header(*header), delta, links, job and Job.from_json(job), items)


def edits_node(transaction: str, uri: str) -> str:
    return f"<urn:orelist:edits:{transaction}:{list_id(uri)}>"


def read_edits(db: Database, uri: str, hold: Hold, first: int) -> Iterator[StagedEdit]:
    own = edits_node(hold.transaction, uri)
    for at in range(first, hold.staged, _READ):
        slots = [slot(index) for index in range(at, min(at + _READ, hold.staged))]
        given = " ".join(f"({own} {each})" for each in slots)
        query = f"SELECT ?p ?v {{ VALUES (?s ?p) {{ {given} }} {db.has('?s ?p ?v')} }}"
        found = {str(name): packed.value for name, packed in db.store.select(query)}
        if len(found) < len(slots):
            raise DamagedListError(uri, "part of a transaction is missing")
        yield from (StagedEdit.parse(found[each]) for each in slots)


def replay_next(heads: Heads, uri: str, head: Head, hold: Hold) -> Write:
    """The write that makes as many of the next edits as one update can, or releases the list."""
    write, applied = Write(), hold.applied
    data, book = dict[str, bool](), dict[str, bool]()
    for edit in read_edits(heads.db, uri, hold, applied):
        if applied > hold.applied and (edit.job or len(data) + len(book) > 2 * BATCH):
            break
        applied += 1
        if edit.job is None or not edit.job.chunks:
            write.heads[uri] = Head(header=edit.header)
            _merge(data, edit.delta.data)
            _merge(book, edit.delta.book)
        if edit.job is not None:
            if edit.job.id:
                start(write, uri, write.heads.get(uri, head), edit.job)
            else:
                chunk = Chunk(list(edit.items), [])
                steps.apply_chunk(heads, write, {uri: head}, uri, edit.job, chunk)
            break
    for merged, triples in ((data, write.delta.data), (book, write.delta.book)):
        for triple, present in merged.items():
            (triples.added if present else triples.removed).append(triple)
    done = applied == hold.staged and write.heads.get(uri, head).job is None
    write.holds[uri] = None if done else hold._replace(applied=applied)
    return write


def _merge(present: dict[str, bool], triples: Triples) -> None:
    present.update(dict.fromkeys(triples.removed, False))
    present.update(dict.fromkeys(triples.added, True))
