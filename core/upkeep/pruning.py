"""Removing the bookkeeping that has served its purpose. Any process may do so, at any time."""

import json
import time
from collections.abc import Iterable, Iterator, Mapping

from orelist.core.batching import batches
from orelist.core.database import CHANGE, CLAIM, DELETED, RECEIPT, STATE, Database
from orelist.core.terms import LDP_ROOT, list_id, values_of
from orelist.core.transactions import states
from orelist.core.writing import journal
from orelist.core.writing.claims import TURNS
from orelist.core.writing.heads import Head
from orelist.core.writing.ledger import EDITS


def prune_journals(
    db: Database, heads: Mapping[str, Head], indexed: Mapping[str, int], keep: int
) -> int:
    """Keep each journal from `keep` revisions before the one that is `indexed`.

    The oldest go first, so whoever finds a record can count on all later ones.
    """
    oldest: dict[str, int] = {}
    for node in _subjects(db, CHANGE, journal.RECORDS):
        owner, revision = _numbered(node)
        oldest[owner] = min(revision, oldest.get(owner, revision))

    def nodes() -> Iterator[str]:
        for subject, head in heads.items():
            reached = min(head.header.revision, indexed.get(subject, head.header.revision))
            floor = reached if head.header.deleted else reached - keep
            for revision in range(oldest.get(list_id(subject), floor), floor):
                yield journal.record_node(subject, revision)[1:-1]

    return _forget(db, nodes())


def prune_claims(db: Database, heads: Mapping[str, Head], keep: int) -> int:
    """A claim on a turn that has passed stops no one: their guard on the head fails."""
    floors = {
        list_id(subject): head.turn - (0 if head.header.deleted else keep)
        for subject, head in heads.items()
    }
    claimed = ((node, *_numbered(node)) for node in _subjects(db, CLAIM, TURNS))
    return _forget(db, (node for node, owner, turn in claimed if turn < floors.get(owner, 0)))


def prune_receipts(db: Database, age: float) -> int:
    before = time.time() - age
    receipts = db.store.stream(f"SELECT ?s ?v {{ {db.has(f'?s {RECEIPT} ?v')} }}")
    own = ((s.value, v.value) for s, v in receipts if s.value.startswith(EDITS))
    return _forget(db, (node for node, receipt in own if json.loads(receipt)[2] <= before))


def prune_transactions(db: Database, age: float) -> int:
    before = time.time() - age
    known = (node.removeprefix(states.NODES) for node in _subjects(db, STATE, states.NODES))

    def ended() -> Iterator[str]:
        for batch in batches(each for each in known if states.began(each) <= before):
            # Read afterwards, so that one which has just begun is among these.
            yield from (states.NODES + each for each in set(batch) - set(states.untidied(db)))

    return _forget(db, ended())


def prune_deletions(db: Database) -> int:
    """A mark matters while something refers to the resource, and to LDP, which answers 410."""
    count = 0
    for batch in batches(uri for uri in _subjects(db, DELETED, "") if not uri.startswith(LDP_ROOT)):
        pattern = f"VALUES ?o {values_of(batch)} GRAPH {db.data} {{ ?s ?p ?o }}"
        referred = {o.value for (o,) in db.store.stream(f"SELECT DISTINCT ?o {{ {pattern} }}")}
        if unused := set(batch) - referred:
            given = f"VALUES ?s {values_of(unused)} {db.has('?s ?p ?o')} FILTER(?p = {DELETED})"
            db.drop_matching(given)
            count += len(unused)
    return count


def _subjects(db: Database, predicate: str, prefix: str) -> Iterator[str]:
    rows = db.store.stream(f"SELECT ?s {{ {db.has(f'?s {predicate} ?v')} }}")
    return (subject.value for (subject,) in rows if subject.value.startswith(prefix))


def _numbered(node: str) -> tuple[str, int]:
    _, owner, number = node.rsplit(":", 2)
    return owner, int(number)


def _forget(db: Database, nodes: Iterable[str]) -> int:
    count = 0
    for batch in batches(nodes):
        db.drop_matching(f"VALUES ?s {values_of(batch)} {db.has('?s ?p ?o')}")
        count += len(batch)
    return count
