"""The one way to write: plan on the current heads, then swap them in a guarded update."""

import copy
import hashlib
import json
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self
from weakref import WeakValueDictionary

from orelist.core.batching import overlapped
from orelist.core.database import (
    CLAIM,
    ENDING,
    FORMAT,
    HEAD,
    RECEIPT,
    REPOSITORY,
    VERSION,
    Database,
    Delta,
)
from orelist.core.errors import (
    InvalidInputError,
    LockedError,
    OrelistError,
    OutcomeUnknownError,
    UnavailableError,
)
from orelist.core.model import Link
from orelist.core.stores import Isolation, NoReplyError
from orelist.core.terms import check_text, iri, text
from orelist.core.writing.claims import Claim, Watch, expire, turn_node
from orelist.core.writing.heads import RESOURCES, TRANSACTIONS, Head, Heads, Hold, pack
from orelist.core.writing.pacing import Pace, back_offs

EDITS = "urn:orelist:edit:"

_ENDING = f"{REPOSITORY} {ENDING} ?ending"
_MAX_UNANSWERED = 3


class Edit:
    """What makes a write apply only once: its id, and a fingerprint of what it was asked to do."""

    def __init__(self, subject: str, edit_id: str | None, *request: object) -> None:
        if edit_id == "":
            raise InvalidInputError("The edit id is empty; give any other text, or leave it out.")
        self.id = str(uuid.uuid4()) if edit_id is None else check_text(edit_id, "edit id")
        self.given = edit_id is not None
        self.node = _edit_node(subject, self.id)
        self.fingerprint = _digest(request)[:16]

    def within(self, transaction: str) -> Self:
        """The same edit with a receipt of its own, which counts only in that transaction."""
        edit = copy.copy(self)
        edit.node = _edit_node(transaction, self.node)
        return edit

    def receipt(self, result: object) -> str:
        return text(pack([self.fingerprint, result, int(time.time())]))

    def result(self, receipt: str) -> Any:
        fingerprint, result, _ = json.loads(receipt)
        if fingerprint != self.fingerprint:
            raise InvalidInputError(
                f"The edit id {self.id!r} was used for a different edit; give each its own."
            )
        return result


@dataclass(slots=True)
class Write:
    """What a plan wants: new heads for some subjects, other changes, and a result as JSON."""

    heads: dict[str, Head] = field(default_factory=dict)
    delta: Delta = field(default_factory=Delta)
    result: Any = None
    parts: list[Callable[[], Delta]] = field(default_factory=list)
    """Updates to make and send before `delta`, two at a time, under the same guard.

    All of them apply if `delta` does. Some may if it does not, so they must be safe to repeat.
    """
    holds: dict[str, Hold | None] = field(default_factory=dict)
    """Holds to set or release. The others stay, whatever `heads` says."""
    guard: str = ""
    links: list[tuple[Link | None, Link | None]] = field(default_factory=list)
    """The entries that `delta` changes, before and after, for a transaction to read back."""


Plan = Callable[[dict[str, Head]], Write | None]
"""Reads what it needs and returns a write, or None if there is nothing to do. It may run again."""


class BusyError(LockedError):
    """A job holds `subject`."""

    def __init__(self, subject: str) -> None:
        super().__init__(
            f"{_label(subject)} held by a long write, such as an import. Try again when it ends."
        )
        self.subject = subject


class HeldError(LockedError):
    """A transaction, which may have ended since, holds the list `subject`."""

    def __init__(self, subject: str) -> None:
        super().__init__(f"{_label(subject)} held by a transaction.")
        self.subject = subject


class _State(NamedTuple):
    heads: dict[str, Head]
    claims: Sequence[tuple[str, str]] = ()
    receipt: str | None = None


class Ledger:
    """Commits plans. `on_change` hears of each revision: a list's IRI, or None for resources."""

    def __init__(self, db: Database) -> None:
        self.db = db
        self.heads = Heads(db)
        self.watch = Watch()
        self.on_change: Callable[[str | None], None] = lambda uri: None
        self._pace = Pace()
        self._locks: WeakValueDictionary[str, threading.RLock] = WeakValueDictionary()
        self._locks_lock = threading.Lock()

    def commit(
        self,
        subjects: Sequence[str],
        plan: Plan,
        edit: Edit | None = None,
        job: str | None = None,
        transaction: str | None = None,
    ) -> Any:
        """Apply `plan` to `subjects`, all or nothing, and return its result.

        Without an `edit` the plan must be safe to apply twice. A job other than `job` on one of
        the subjects raises BusyError, and the hold of another `transaction` HeldError.
        """
        if self.db.store.isolation is not Isolation.EXCLUSIVE:
            self._pace.before(subjects)
        commit = _Commit(self, subjects, plan, edit, job, transaction)
        try:
            return commit.run()
        finally:
            self._pace.after(contested=commit.contested)

    @contextmanager
    def locked(self, subjects: Sequence[str]) -> Iterator[None]:
        """Keep this process's other threads off `subjects`."""
        with ExitStack() as held:
            for subject in sorted(subjects):
                with self._locks_lock:
                    lock = self._locks.setdefault(subject, threading.RLock())
                if not lock.acquire(timeout=self.db.timeout):
                    raise _crowded(subject)
                held.callback(lock.release)
            yield


class _Commit:
    """One write, attempted until it is in the store or cannot be."""

    def __init__(
        self,
        ledger: Ledger,
        subjects: Sequence[str],
        plan: Plan,
        edit: Edit | None,
        job: str | None,
        transaction: str | None,
    ) -> None:
        self._ledger, self._db, self._subjects = ledger, ledger.db, subjects
        self._plan, self._edit, self._job, self._transaction = plan, edit, job, transaction
        self.contested = False
        self._revised: list[str] = []
        self._unread = False
        """An update was answered, but the answer does not say whether its guard passed."""
        self._silence = NoReplyError()
        self._unanswered: list[dict[str, Head]] = []
        """The heads on which updates went unanswered. While they stand, those may yet apply."""

    def run(self) -> Any:
        try:
            return self._retry()
        except OrelistError as error:
            if self._edit is not None and (self._unread or self._unanswered):
                raise OutcomeUnknownError(self._edit.id, str(error)) from error
            raise
        finally:  # Also when the outcome is unknown: a needless wake-up does no harm.
            for subject in self._revised:
                self._ledger.on_change(None if subject == RESOURCES else subject)

    def _retry(self) -> Any:
        deadline, pauses = time.monotonic() + self._db.timeout, back_offs()
        state: _State | None = None
        while True:
            with self._ledger.locked(self._subjects):
                guessed = {s: self._ledger.heads.guess(s) for s in self._subjects}
                # The first attempt trusts the heads last seen: its guard will tell.
                state = _State(guessed) if state is None else self._read(guessed)
                if state.receipt is None and not state.claims:
                    state, as_planned = self._attempt(state.heads)
                    if as_planned and self._edit is None:
                        return None
            if self._edit is not None and state.receipt is not None:
                return self._edit.result(state.receipt)
            # However short the time-out, a dead writer's claim gets the time to expire.
            if time.monotonic() > deadline + (2 * self._db.settle if state.claims else 0):
                raise self._silence if self._unanswered else _crowded(self._subjects[0])
            expire(self._db, self._ledger.watch, state.claims)
            self.contested = True
            time.sleep(next(pauses))

    def _attempt(self, heads: dict[str, Head]) -> tuple[_State, bool]:
        """The state after one try, and whether it is the one that the plan wanted."""
        try:
            for subject, head in heads.items():
                if head.hold and not self._job and head.hold.transaction != self._transaction:
                    raise HeldError(subject)
                if head.job is not None and head.job.id != self._job:
                    raise BusyError(subject)
            write = self._plan(heads)
        except UnavailableError:
            raise
        except OrelistError:
            # A refusal stands only if it was judged on current heads, and this is no repeat.
            state = self._read(heads)
            if state.heads == heads and state.receipt is None:
                raise
            return state, False
        if write is None:
            state = self._read(heads)
            return state, state.heads == heads

        after = {
            s: write.heads.get(s, h)._replace(turn=h.turn + 1, hold=write.holds.get(s, h.hold))
            for s, h in heads.items()
        }
        self._revised = [s for s in heads if after[s].header != heads[s].header]
        nodes = [turn_node(subject, head.turn) for subject, head in after.items()]
        claim = Claim(self._db, nodes if self._db.store.isolation is Isolation.WEAK else [])
        guard = self._seal(write, heads, after)
        self._unread = answered = self._send(write, guard, claim, heads)
        state = self._read(after)
        if answered and state.heads != after:
            claim.withdraw()
            first = not all(head.turn for head in state.heads.values())
            if first and self._db.store.ask(f"ASK {{ {self._db.has(_ENDING)} }}"):
                raise UnavailableError(
                    "The repository is being restored or destroyed; wait for that."
                )
        return state, state.heads == after

    def _seal(self, write: Write, heads: dict[str, Head], after: dict[str, Head]) -> str:
        """Add the new heads and the receipt to the write, and return its guard."""
        book = write.delta.book
        guards = [self._ledger.heads.guard(subject, head) for subject, head in heads.items()]
        guards.append(write.guard)
        for subject, head in heads.items():
            book.replace(iri(subject), HEAD, head.term, after[subject].term)
        if not all(head.turn for head in heads.values()):
            book.add(REPOSITORY, VERSION, text(str(FORMAT)))
            guards.append(self._db.lacks(_ENDING))
        if self._edit is not None:
            book.add(self._edit.node, RECEIPT, self._edit.receipt(write.result))
            guards.append(self._db.lacks(f"{self._edit.node} {RECEIPT} ?receipt"))
        return " ".join(guards)

    def _send(self, write: Write, guard: str, claim: Claim, heads: dict[str, Head]) -> bool:
        """Claim the turn and send the update. Returns whether the store answered."""
        claim.make()
        guard = f"{guard} {claim.stands}"
        try:
            if not write.parts:
                self._db.apply(write.delta, f"{guard} {claim.alone}")
            # Rivals come and go, so a guard against them could skip a part and pass the rest.
            elif self._db.store.ask(f"ASK {{ {guard} {claim.alone} }}"):
                self._send_parts(write, guard)
        except NoReplyError as error:
            self._silence = error
            self._unanswered.append(heads)
            claim.revoke()
            if len(self._unanswered) >= _MAX_UNANSWERED:
                raise
            return False
        except UnavailableError:
            claim.withdraw()
            raise
        return True

    def _send_parts(self, write: Write, guard: str) -> None:
        try:
            list(overlapped(lambda part: self._db.apply(part(), guard), write.parts))
        except UnavailableError as error:  # Whatever this part met, another may be in flight.
            raise NoReplyError(str(error)) from error
        self._db.apply(write.delta, guard)

    def _read(self, likely: dict[str, Head]) -> _State:
        """The current heads, with the claims on their next turns and this edit's receipt."""
        state = self._confirm(likely)
        if state.heads != likely:
            scanned = {s: state.heads.get(s) or self._ledger.heads.scan(s) for s in likely}
            # Asked again, as only a receipt missing after the heads moved will never come.
            state = self._confirm(scanned)._replace(heads=scanned)
        self._unread = False
        if state.receipt is None:
            self._unanswered = [heads for heads in self._unanswered if heads == state.heads]
        return state

    def _confirm(self, heads: dict[str, Head]) -> _State:
        """As `_read`, in one query, but with only those of `heads` that are current."""
        has, guard = self._db.has, self._ledger.heads.guard
        branches = [f"{guard(s, head)} BIND({iri(s)} AS ?s)" for s, head in heads.items()]
        if self._db.store.isolation is Isolation.WEAK:
            nodes = (turn_node(subject, head.turn + 1) for subject, head in heads.items())
            branches += [has(f"{node} {CLAIM} ?claim BIND({node} AS ?turn)") for node in nodes]
        if self._edit is not None:
            branches.append(has(f"{self._edit.node} {RECEIPT} ?receipt"))
        union = " UNION ".join(f"{{ {branch} }}" for branch in branches)
        current, claims, receipt = {}, [], None
        for row in self._db.store.select(f"SELECT ?s ?turn ?claim ?receipt {{ {union} }}"):
            if row["s"] is not None:
                current[row["s"].value] = head = heads[row["s"].value]
                self._ledger.heads.remember(row["s"].value, head)
            elif row["claim"] is not None:
                claims.append((str(row["turn"]), row["claim"].value))
            else:
                receipt = row["receipt"].value
        return _State(current, claims, receipt)


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, default=repr).encode()).hexdigest()[:32]


def _edit_node(*names: str) -> str:
    return f"<{EDITS}{_digest(names)}>"


def _label(subject: str) -> str:
    shared = {RESOURCES: "The resources are", TRANSACTIONS: "The transactions are"}
    return shared.get(subject, f"List <{subject}> is")


def _crowded(subject: str) -> LockedError:
    return LockedError(
        f"{_label(subject)} busy with other writers. Try again, or raise store.timeout."
    )
