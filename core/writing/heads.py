"""Heads: the one literal that says what state a list, or the set of resources, is in."""

import json
import secrets
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple, Self

from orelist.core.database import HEAD, Database
from orelist.core.errors import DamagedListError, MissingKeyError
from orelist.core.model import Header, Run
from orelist.core.terms import iri, list_name, text, values_of

RESOURCES = "urn:orelist:resources"
"""The subject whose head and journal cover all resource writes."""

TRANSACTIONS = "urn:orelist:transactions"
"""The subject whose head lets one process at a time end a transaction."""

_FEW = 8
_REMEMBERED = 50_000


class Job(NamedTuple):
    """A write too long for one update that is decided, and applied as far as chunk `done`.

    `run` holds the entries that it appends, of which `added` are written. A job with `ends`
    relinks its list, to have `size` entries between those proxies. A job with no chunks deletes it.
    """

    id: str
    chunks: int = 0
    run: Run | None = None
    done: int = 0
    added: int = 0
    ends: tuple[str, ...] = ()
    size: int = 0

    @classmethod
    def from_json(cls, packed: Sequence[Any]) -> Self:
        job = cls(*packed)
        return job._replace(run=job.run and Run(*job.run), ends=tuple(job.ends))


class Hold(NamedTuple):
    """A transaction's lock on a list, with the header that its `staged` edits lead to."""

    transaction: str
    header: Header
    staged: int = 0
    applied: int = 0


class Head(NamedTuple):
    """`turn` counts every update, and the header's revision only those that readers can see."""

    turn: int = 0
    header: Header = Header()
    job: Job | None = None
    hold: Hold | None = None

    @classmethod
    def parse(cls, stored: str) -> Self:
        turn, header, job, *held = json.loads(stored)
        holds = (Hold(tx, Header(*staged), *counts) for tx, staged, *counts in held)
        return cls(turn, Header(*header), job and Job.from_json(job), *holds)

    @property
    def term(self) -> str | None:
        """The head as a SPARQL literal, or None before the first write."""
        return text(pack(self if self.hold else self[:-1])) if self.turn else None

    @property
    def relinking(self) -> bool:
        """Whether the links and keys are partly in a new order, so that no one may read them."""
        return self.job is not None and bool(self.job.ends)

    def shows(self, key: str) -> bool:
        """Whether the entry with this key is in the list, and not part of an unfinished job."""
        if self.job is None or self.job.run is None:
            return self.header.exists
        return self.job.run.after is not None and key <= self.job.run.after


def pack(value: object) -> str:
    """Compact JSON, the same for equal values."""
    return json.dumps(value, separators=(",", ":"))


def revised(header: Header) -> Header:
    """The header with the next revision and a new stamp."""
    return header._replace(revision=header.revision + 1, stamp=secrets.token_hex(6))


def existing(uri: str, header: Header) -> Header:
    """`header`, if it is that of a live list."""
    if not header.exists:
        raise MissingKeyError(f"There is no list {list_name(uri)!r}; `orelist ls` shows the lists.")
    return header


class Heads:
    """Reads heads, and remembers the last one seen of each subject.

    Stores keep deleted values until they compact, so asking for a head gets slower with every
    edit. Asking whether a known head is still there does not.
    """

    def __init__(self, db: Database) -> None:
        self.db = db
        self._seen: dict[str, Head] = {}

    def read(self, subject: str) -> Head:
        """The head as it is now."""
        seen = self._seen.get(subject)
        if seen and self.db.store.ask(f"ASK {{ {self.guard(subject, seen)} }}"):
            return seen
        return self.scan(subject)

    def read_many(self, subjects: Collection[str]) -> dict[str, Head]:
        """The heads of up to a few thousand subjects, in one query unless they are few."""
        if len(subjects) <= _FEW:
            return {subject: self.read(subject) for subject in subjects}
        return dict.fromkeys(subjects, Head()) | dict(
            self._select(f"VALUES ?s {values_of(subjects)}")
        )

    def guess(self, subject: str) -> Head:
        """The head as last seen, which a guard or a later read must confirm."""
        return self._seen.get(subject) or self.scan(subject)

    def scan(self, subject: str) -> Head:
        self.db.check_format()
        found = self.db.values(iri(subject), HEAD)
        if len(found) > 1:
            raise DamagedListError(subject, "two writers changed it at once")
        head = Head.parse(found[0]) if found else Head()
        self.remember(subject, head)
        return head

    def remember(self, subject: str, head: Head) -> None:
        if len(self._seen) > _REMEMBERED:
            self._seen.clear()
        self._seen[subject] = head

    def of_lists(self) -> Iterator[tuple[str, Head]]:
        return (pair for pair in self._select() if pair[0] not in (RESOURCES, TRANSACTIONS))

    def of_all(self) -> Iterator[tuple[str, Head]]:
        """Those of the lists, the resources and the transactions."""
        return self._select()

    def _select(self, values: str = "") -> Iterator[tuple[str, Head]]:
        self.db.check_format()
        query = f"SELECT ?s ?v {{ {values} GRAPH {self.db.book} {{ ?s {HEAD} ?v }} }}"
        for row in self.db.store.stream(query):
            yield row["s"].value, Head.parse(row["v"].value)

    def guard(self, subject: str, head: Head) -> str:
        """A pattern that matches once while `head` is current."""
        if head.turn:
            return self.db.has(f"{iri(subject)} {HEAD} {head.term}")
        return self.db.lacks(f"{iri(subject)} {HEAD} ?head")
