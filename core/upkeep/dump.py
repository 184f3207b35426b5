"""A repository's two graphs as N-Triples files, from which any kind of store can be filled.

A dump is what a crash at that moment would have left, so work under way is recovered as after one.
"""

import gzip
import hashlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from pyoxigraph import BlankNode, Literal, RdfFormat, parse

from orelist.core.batching import BATCH, overlapped
from orelist.core.database import CLAIM, HEAD, NOTE, PENDING, REPOSITORY, Database, Delta
from orelist.core.errors import UnavailableError
from orelist.core.files import references
from orelist.core.files.contents import AREA
from orelist.core.model import Blob, Progress
from orelist.core.resources.descriptions import NODES
from orelist.core.stores import BulkStore, LimitedStore
from orelist.core.terms import PREFIXES
from orelist.core.values import to_rdflib, to_term
from orelist.core.writing import journal
from orelist.core.writing.heads import TRANSACTIONS, Head, Heads

DATA, BOOKKEEPING = "data.nt.gz", "bookkeeping.nt.gz"

_LEFT_OUT = {name[1:-1] for name in (AREA, CLAIM, NOTE, PENDING)}
"""What belongs to one set of processes, one index or one place for files."""
_DECIMAL = f"{PREFIXES['xsd']}decimal"
_ATTEMPTS = 3
_TRIPLES, _CHARACTERS = 10 * BATCH, 4_000_000

Statement = tuple[Any, Any, Any]


def write(db: Database, folder: Path, progress: Progress) -> int:
    """Dump both graphs as they are at one moment. Returns the number of triples."""
    if not isinstance(db.store, LimitedStore) or db.store.reads_one_moment():
        return _write(db, folder, progress)
    for _ in range(_ATTEMPTS):
        before, count = dict(Heads(db).of_all()), _write(db, folder, progress)
        if dict(Heads(db).of_all()) == before:
            return count
    raise UnavailableError(
        f"The triplestore at {db.store.address} cannot be read at one moment, and was written to "
        "during each attempt. Back it up while no one is writing."
    )


def read(path: Path) -> Iterator[Statement]:
    with gzip.open(path) as file:
        for quad in parse(file, RdfFormat.N_TRIPLES, lenient=True):  # type: ignore[arg-type]
            yield quad.subject, quad.predicate, quad.object


def files_in(folder: Path) -> Iterator[Blob]:
    """Those that a dump names. One may come several times."""
    for subject, predicate, value in read(folder / BOOKKEEPING):
        yield from references.named_by(subject.value, predicate.value, value.value)


def load(
    db: Database, folder: Path, amend: Callable[[Statement], Statement], progress: Progress
) -> None:
    """Add a dump to an empty repository. Heads come last, and nothing shows before its head."""

    def others() -> Iterator[Statement]:
        return (amend(each) for each in read(folder / BOOKKEEPING) if str(each[1]) != HEAD)

    def heads() -> Iterator[Statement]:
        for subject, predicate, value in read(folder / BOOKKEEPING):
            if str(predicate) == HEAD:
                yield subject, predicate, value
                if subject.value != TRANSACTIONS:  # So that the index comes to look at it.
                    revision = Head.parse(value.value).header.revision
                    yield REPOSITORY, PENDING, journal.pending_mark(subject.value, revision)

    def send(delta: Delta) -> int:
        count = len(delta.data.added) + len(delta.book.added)
        db.preload(delta)
        if delta.data.added or delta.book.added:
            db.apply(delta)
        return count

    done = 0
    for statements, graph in ((read(folder / DATA), "data"), (others(), "book"), (heads(), "book")):
        for count in overlapped(send, _deltas(statements, graph)):
            progress("Restoring triples", done := done + count, None)
    if isinstance(db.store, BulkStore):
        db.store.end_loading()


def _write(db: Database, folder: Path, progress: Progress) -> int:
    query = f"""SELECT ?s ?p ?o ?kept {{
        {{ GRAPH {db.data} {{ ?s ?p ?o }} }} UNION {{ GRAPH {db.book} {{ ?s ?p ?kept }} }}
    }}"""
    count = 0
    with (
        gzip.open(folder / DATA, "wt", 3, encoding="utf-8", newline="") as data,
        gzip.open(folder / BOOKKEEPING, "wt", 3, encoding="utf-8", newline="") as book,
    ):
        for subject, predicate, value, kept in db.store.stream(query):
            if kept is None:
                data.write(f"{_named(subject)} {predicate} {_named(value)} .\n")
            elif predicate.value in _LEFT_OUT:
                continue
            else:
                book.write(f"{subject} {predicate} {kept} .\n")
            if (count := count + 1) % _TRIPLES == 0:
                progress("Saving triples", count, None)
    return count


def _named(term: object) -> object:
    """Another program's blank node gets an IRI, as a label lasts for only one update."""
    if isinstance(term, BlankNode):
        return f"<{NODES}{hashlib.sha256(term.value.encode()).hexdigest()[:32]}>"
    return term


def _deltas(statements: Iterable[Statement], graph: str) -> Iterator[Delta]:
    delta, size = Delta(), 0
    for subject, predicate, value in statements:
        if isinstance(value, Literal) and value.datatype.value == _DECIMAL:
            value = to_term(to_rdflib(value))
        added: list[str] = getattr(delta, graph).added
        added.append(f"{subject} {predicate} {value} .")
        if (size := size + len(added[-1])) > _CHARACTERS or len(added) >= _TRIPLES:
            yield delta
            delta, size = Delta(), 0
    yield delta
