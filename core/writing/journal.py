"""The journals: one record for each revision of a list, and for each resource write.

A record's address follows from its subject and revision, so reading needs no scan.
"""

import json
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, takewhile
from typing import Any

from orelist.core.batching import batches
from orelist.core.database import CHANGE, LINKS, PENDING, REPOSITORY, Database, Delta
from orelist.core.lists import keys
from orelist.core.model import Change, Header, Move, Pending, ResourceChange, Run
from orelist.core.resources.descriptions import NODES, Statement
from orelist.core.terms import TYPE, list_id, text
from orelist.core.writing.heads import RESOURCES, Head, pack, revised
from orelist.core.writing.ledger import Write
from orelist.core.writing.staging import compress, decompress

Links = dict[str, tuple[list[str], list[str]]]
"""For each predicate, the subjects and the values of some triples."""

RECORDS = "urn:orelist:journal:"

_TYPE = str(TYPE)


def record(write: Write, subject: str, old: Header, new: Header, **details: object) -> None:
    """Make `new` the subject's next revision, with its journal record and its pending mark."""
    header = revised(new)
    write.heads[subject] = Head(header=header)
    body = {"stamp": header.stamp, "size": header.size, "deleted": header.deleted, **details}
    write.delta.book.add(
        record_node(subject, header.revision),
        CHANGE,
        text(pack({k: v for k, v in body.items() if v})),
    )
    write.delta.book.replace(
        REPOSITORY,
        PENDING,
        pending_mark(subject, old.revision),
        pending_mark(subject, header.revision),
    )


def record_resources(write: Write, head: Head, iris: Sequence[str]) -> None:
    record(write, RESOURCES, head.header, head.header, iris=iris)


def record_links(delta: Delta, base: Head, statements: Iterable[Statement]) -> None:
    """Note, for the resource write after `base`, the triples between IRIs that it may change.

    It goes in the same update as they do, which for a long write is not that of the record.
    """
    links: dict[str, tuple[set[str], set[str]]] = defaultdict(lambda: (set(), set()))
    for subject, name, value in statements:
        if value[0] == "<" and name != _TYPE and NODES not in subject and NODES not in value:
            links[name[1:-1]][0].add(subject[1:-1])
            links[name[1:-1]][1].add(value[1:-1])
    if links:
        packed = compress({name: list(map(sorted, ends)) for name, ends in links.items()})
        delta.book.add(record_node(RESOURCES, base.header.revision + 1), LINKS, text(packed))


def read_links(db: Database, first: int, last: int) -> Iterator[Links]:
    for revisions in batches(range(first, last + 1), 128):
        nodes = " ".join(record_node(RESOURCES, revision) for revision in revisions)
        query = f"SELECT ?v {{ VALUES ?s {{ {nodes} }} {db.has(f'?s {LINKS} ?v')} }}"
        yield from (decompress(packed.value) for (packed,) in db.store.stream(query))


def read_changes(db: Database, uri: str, since: int, limit: int) -> list[Change]:
    return [
        Change(
            revision,
            body["stamp"],
            body.get("size", 0),
            body.get("deleted", False),
            body.get("rebuild", False),
            tuple(Move(*move) for move in body.get("moves", ())),
            Run(*body["run"]) if "run" in body else None,
            tuple(Move(*body["moves"][number]) for number in body.get("relabelled", ())),
            tuple(body.get("items", ())),
        )
        for revision, body in _read(db, uri, since, limit)
    ]


def read_resource_changes(db: Database, since: int, limit: int) -> list[ResourceChange]:
    return [
        ResourceChange(revision, body["stamp"], tuple(body.get("iris", ())))
        for revision, body in _read(db, RESOURCES, since, limit)
    ]


def moves(change: Change) -> Iterator[Move]:
    yield from change.listed
    if run := change.run:
        for index, key in enumerate(keys.following(run.after, 0, run.length)):
            yield Move(proxy_of(run.seed + index), None, key)


def new_seed() -> int:
    """A number for `proxy_of`, which can be counted on from."""
    return uuid.uuid4().int & ~(1 << 47)  # Counting must not reach the UUID's variant bits.


def proxy_of(number: int) -> str:
    digits = f"{number:032x}"
    return f"urn:uuid:{digits[:8]}-{digits[8:12]}-{digits[12:16]}-{digits[16:20]}-{digits[20:]}"


def read_pending(db: Database, limit: int) -> list[Pending]:
    query = f"SELECT ?v {{ GRAPH {db.book} {{ {REPOSITORY} {PENDING} ?v }} }} LIMIT {limit:d}"
    marks = (row["v"].value.split(" ", 1) for row in db.store.select(query))
    return [Pending(None if s == RESOURCES else s, int(revision)) for revision, s in marks]


def clear_pending(db: Database, marks: Iterable[Pending]) -> None:
    for batch in batches(marks):
        delta = Delta()
        for mark in batch:
            delta.book.remove(
                REPOSITORY, PENDING, pending_mark(mark.uri or RESOURCES, mark.revision)
            )
        db.apply(delta)


def _read(db: Database, subject: str, since: int, limit: int) -> Iterator[tuple[int, Any]]:
    nodes = " ".join(record_node(subject, revision) for revision in range(since, since + limit))
    query = f"SELECT ?s ?v {{ VALUES ?s {{ {nodes} }} GRAPH {db.book} {{ ?s {CHANGE} ?v }} }}"
    found = {int(row["s"].value.rpartition(":")[2]): row["v"] for row in db.store.select(query)}
    for revision in takewhile(found.__contains__, count(since)):
        yield revision, json.loads(found[revision].value)


def record_node(subject: str, revision: int) -> str:
    return f"<{RECORDS}{list_id(subject)}:{revision}>"


def pending_mark(subject: str, revision: int) -> str:
    return text(f"{revision} {subject}")
