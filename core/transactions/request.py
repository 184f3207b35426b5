"""One write within a transaction, from taking its locks to the update that makes it count.

A request stores its claim and its locks first, and only then reads the transaction's state and the
other locks. So a commit sees the claim or the request sees the commit, and of two rivals at least
one sees the other. The younger then gives way. Requests on different resources share nothing, and
run side by side.
"""

import pickle
import secrets
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO, TypeVar

from orelist.core import terms
from orelist.core.database import CLAIM, MARK, ORDER, RECEIPT, REQUEST, Delta
from orelist.core.errors import (
    ConflictError,
    OutcomeUnknownError,
    UnavailableError,
)
from orelist.core.resources.descriptions import Description, is_skolem
from orelist.core.resources.rewriting import by_resource
from orelist.core.stores import NoReplyError
from orelist.core.terms import iri, text
from orelist.core.transactions import endings, locks, states
from orelist.core.transactions.locks import Lock
from orelist.core.writing.claims import expire
from orelist.core.writing.jobs import Jobs
from orelist.core.writing.ledger import Edit
from orelist.core.writing.pacing import back_offs

_T = TypeVar("_T")

_MOMENT = 1.0
"""Seconds to wait for another transaction's older request to get its lock or give it up."""
_ATTEMPTS = 5
_IN_MEMORY = 4_000_000


class Drafts:
    """A request's descriptions in batches, kept aside so that it can start again."""

    def __init__(self, spool: IO[bytes]) -> None:
        self._spool = spool
        self.count = 0

    def add(self, descriptions: Sequence[Description]) -> None:
        if descriptions:
            pickle.dump(descriptions, self._spool)
            self.count += 1

    def __iter__(self) -> Iterator[Sequence[Description]]:
        self._spool.seek(0)
        return (pickle.load(self._spool) for _ in range(self.count))


@contextmanager
def drafting(*descriptions: Description) -> Iterator[Drafts]:
    with tempfile.SpooledTemporaryFile(_IN_MEMORY) as spool:
        drafts = Drafts(spool)
        drafts.add(descriptions)
        yield drafts


class _GiveWayError(Exception):
    """An older request wants one of the same resources."""


class _OvertakenError(ConflictError):
    """The request stood still for so long that its claim expired."""


class Request:
    """`private`: no one reads within the transaction, so its references need no marks."""

    def __init__(
        self, jobs: Jobs, transaction: str, drafts: Drafts, edit: Edit, *, private: bool = False
    ) -> None:
        self._jobs, self._db, self._transaction = jobs, jobs.db, transaction
        self._drafts, self._edit, self._private = drafts, edit, private
        self.edit = edit.within(transaction)
        self._node = states.node(transaction)
        self._age = f"{time.time_ns():016x}"
        self._name, self._claim, self._order = "", "", 0

    @property
    def guard(self) -> str:
        return self._db.has(f"{self._node} {CLAIM} {self._claim}")

    def run(self, sealing: Callable[[], _T]) -> _T:
        """Hold the locks for a call that sends `seal` under `guard`, or else changes nothing."""
        for _ in range(_ATTEMPTS - 1):
            with suppress(_OvertakenError):
                return self._run(sealing)
        return self._run(sealing)

    def seal(self, delta: Delta, result: object) -> None:
        """Add to `delta` what makes the request count, but for its own receipt."""
        delta.book.remove(self._node, CLAIM, self._claim)
        if self._drafts.count:
            delta.book.add(iri(self._name), ORDER, text(str(self._order)))
        if self._edit.given:
            receipt = f"{self._edit.node} {RECEIPT} {self._edit.receipt(result)} ."
            delta.book.add(self._node, RECEIPT, text(receipt))

    def confirm(self) -> None:
        """Raise unless the guard can still pass."""
        states.keep_alive(self._jobs, self._transaction)
        if not self._db.store.ask(f"ASK {{ {self.guard} }}"):
            raise self._overtaken()

    def earlier(self, *, committed: bool) -> str | None:
        """The receipt of an earlier write with this edit id: outside the transaction, or in it."""
        node = self._edit.node if committed else self.edit.node
        return min(self._db.values(node, RECEIPT), default=None) if self._edit.given else None

    def save(self, condition: Callable[[], object]) -> None:
        """Lock and seal a request that only writes resources, unless `condition` raises."""
        self.run(lambda: self._save(condition))

    def _run(self, sealing: Callable[[], _T]) -> _T:
        try:
            self._acquire()
            result = sealing()
        except OutcomeUnknownError:
            raise  # The seal may yet arrive. If it does not, the claim expires.
        except Exception:  # Not on an interrupt, which can come while the seal is in flight.
            self._withdraw()
            raise
        if self._edit.given:  # It may have been a repeat.
            self._withdraw()
        return result

    def _save(self, condition: Callable[[], object]) -> None:
        if receipt := self.earlier(committed=False) or self.earlier(committed=True):
            self.edit.result(receipt)
            return
        condition()
        self.seal(delta := Delta(), None)
        delta.book.add(self.edit.node, RECEIPT, self.edit.receipt(None))
        with suppress(NoReplyError):
            self._db.apply(delta, self.guard)
        try:
            sealed = self._sealed(delta)
        except UnavailableError as error:
            raise OutcomeUnknownError(self.edit.id, str(error)) from error
        if not sealed:
            states.keep_alive(self._jobs, self._transaction)
            raise self._overtaken()

    def _sealed(self, delta: Delta) -> bool:
        """Send the seal until it is there, or until the claim is gone and it never can be."""
        pauses = back_offs()
        while not self._db.values(self.edit.node, RECEIPT):
            claims = locks.read_claims(self._db, self._transaction, locks.token_of(self._name))
            if not claims:
                return bool(self._db.values(self.edit.node, RECEIPT))
            self._db.apply(delta, self.guard)
            expire(self._db, self._jobs.ledger.watch, claims)
            time.sleep(next(pauses))
        return True

    def _acquire(self) -> None:
        began, pauses = time.monotonic(), back_offs()
        while True:
            token = self._age + secrets.token_hex(6)
            self._name, self._claim = locks.request_name(self._transaction, token), ""
            try:
                for part, descriptions in enumerate(self._drafts if self._drafts.count else [()]):
                    wanted = by_resource(descriptions)
                    self._store(part, wanted.items(), text(f"{token} {part}"))
                    states.keep_alive(self._jobs, self._transaction)
                    self._outlast_rivals(list(wanted), began if part == 0 else time.monotonic())
            except _GiveWayError:
                self._withdraw()
                time.sleep(next(pauses))
            else:
                return

    def _store(
        self, part: int, wanted: Iterable[tuple[str, list[Description]]], claim: str
    ) -> None:
        """Each part renews the claim, so that a long request does not look dead."""
        delta, guard, referred = Delta(), self.guard if part else "", set[str]()
        delta.book.replace(self._node, CLAIM, self._claim or None, claim)
        if self._drafts.count:
            delta.book.add(self._node, REQUEST, iri(self._name))
        for uri, descriptions in wanted:
            delta.book.add(iri(uri), iri(self._name), text(locks.draft_of(part, descriptions)))
            referred.update(() if self._private else _referred(descriptions))
        for other in referred:
            delta.book.add(other, iri(locks.references(self._transaction)), MARK)
        self._claim = claim
        self._db.apply(delta, guard)

    def _outlast_rivals(self, uris: list[str], began: float) -> None:
        db, pauses = self._db, back_offs()
        while rivals := [lock for lock in locks.read_locks(db, uris) if lock.request != self._name]:
            orders, claims = locks.read_standing(db, rivals)
            waited = time.monotonic() - began
            awaited = {each for each in claims if waited < _MOMENT or not self._is_older(each)}
            foreign = [
                lock
                for lock in rivals
                if lock.transaction != self._transaction and lock.request not in awaited
            ]
            if foreign:
                endings.clear(self._jobs, foreign)
            elif claims:
                self._wait([lock for lock in rivals if lock.request in claims], claims, waited)
                time.sleep(next(pauses))
            else:
                self._order = max([self._order, *(order + 1 for order in orders.values())])
                return

    def _wait(
        self, rivals: list[Lock], claims: dict[str, list[tuple[str, str]]], waited: float
    ) -> None:
        if waited > self._db.timeout + 2 * self._db.settle:
            raise rivals[0].refusal()
        expire(self._db, self._jobs.ledger.watch, [c for each in claims.values() for c in each])
        if any(map(self._is_older, claims)):
            raise _GiveWayError

    def _is_older(self, request: str) -> bool:
        return locks.token_of(request) < locks.token_of(self._name)

    def _withdraw(self) -> None:
        """Give up the claim and, unless the request counts, its locks."""
        db, delta = self._db, Delta()
        with suppress(UnavailableError):  # Then the claim expires.
            token = locks.token_of(self._name)
            for node, claim in locks.read_claims(db, self._transaction, token):
                delta.book.remove(node, CLAIM, text(claim))
            if delta.book.removed:
                db.apply(delta)
            if self._drafts.count and not locks.read_orders(db, [self._name]):
                locks.drop(db, locks.locks_of(db, [self._name]))
                (delta := Delta()).book.remove(self._node, REQUEST, iri(self._name))
                db.apply(delta)

    def _overtaken(self) -> ConflictError:
        return _OvertakenError(
            f"A write in transaction {self._transaction} stood still for so long that another "
            "took its place. Nothing was written; repeat it."
        )


def _referred(descriptions: Iterable[Description]) -> Iterator[str]:
    for description in descriptions:
        for _, name, value in description.statements:
            if value[0] == "<" and name != str(terms.TYPE) and not is_skolem(value[1:-1]):
                yield value
