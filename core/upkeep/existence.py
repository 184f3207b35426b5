"""Whether a store holds a repository, and the updates that begin and end one."""

from collections.abc import Iterator
from enum import Enum, auto

from orelist.core.batching import BATCH, batches
from orelist.core.database import ENDING, FORMAT, HEAD, MARK, REPOSITORY, VERSION, Database, Delta
from orelist.core.terms import text

_AT_ONCE = 20 * BATCH
"""Triples removed by one update. They are not sent, so no store's limit on size applies."""


class Existence(Enum):
    ABSENT = auto()
    PRESENT = auto()
    ENDING = auto()
    """A destroy or a restore is under way, or was interrupted."""


def existence(db: Database) -> Existence:
    marks = (
        f"{{ {db.has(f'{REPOSITORY} {p} ?{v}')} }}" for p, v in ((VERSION, "v"), (ENDING, "e"))
    )
    rows = db.store.select(f"SELECT ?v ?e {{ {' UNION '.join(marks)} }}")
    if any(row["e"] is not None for row in rows):
        return Existence.ENDING
    return Existence.PRESENT if rows else Existence.ABSENT


def creation() -> Delta:
    """What makes a repository exist. It changes nothing in one that does."""
    delta = Delta()
    delta.book.add(REPOSITORY, VERSION, text(str(FORMAT)))
    return delta


def begin_ending(db: Database) -> None:
    """Swap every head for a mark.

    Lists are then gone for readers and workers, and the guards of those who remember a head fail.
    The marks tell a later attempt which lists there were.
    """
    delta = Delta()
    delta.book.add(REPOSITORY, ENDING, MARK)
    db.apply(delta)
    heads = db.store.stream(f"SELECT ?s ?head {{ {db.has(f'?s {HEAD} ?head')} }}")
    for rows in batches(heads, BATCH // 2):
        delta = Delta()
        for subject, head in rows:
            delta.book.remove(subject, HEAD, head)
            delta.book.add(subject, ENDING, MARK)
        db.apply(delta)


def begin_restoring(db: Database) -> None:
    """Until `end_restoring`, the repository cannot be opened, and no head can be made in it."""
    delta = Delta()
    delta.book.add(REPOSITORY, ENDING, MARK)
    db.apply(delta)
    strays = f"{db.has('?s ?p ?o')} FILTER(?p != {ENDING})"
    db.drop_matching(strays)  # A running worker may have written since it was emptied.


def end_restoring(db: Database) -> None:
    delta = creation()
    delta.book.remove(REPOSITORY, ENDING, MARK)
    db.apply(delta)


def ending_subjects(db: Database) -> Iterator[str]:
    """All that `begin_ending` marked, which includes every list that there ever was."""
    return (s.value for (s,) in db.store.stream(f"SELECT ?s {{ {db.has(f'?s {ENDING} ?mark')} }}"))


def drop_graphs(db: Database) -> None:
    """Remove the graphs, a long one in pieces. The marks of `begin_ending` go last."""
    for graph in db.graphs():
        triples = f"GRAPH {graph} {{ ?s ?p ?o }}"
        some = f"SELECT ?s ?p ?o {{ {triples} FILTER(?p != {ENDING}) }} LIMIT {_AT_ONCE}"
        ((count,),) = db.store.select(f"SELECT (COUNT(*) AS ?n) {{ {triples} }}")
        for _ in range(int(count.value) // _AT_ONCE):
            db.store.update(f"DELETE {{ {triples} }} WHERE {{ {{ {some} }} }}")
        db.store.update(f"DROP SILENT GRAPH {graph}")


def holds_other_graphs(db: Database) -> bool:
    """Whether the store has anything that is not this repository's."""
    others = f"GRAPH ?g {{}} FILTER(?g NOT IN ({db.data}, {db.book}))"
    return db.store.ask(f"ASK {{ {{ ?s ?p ?o }} UNION {{ {others} }} }}")
