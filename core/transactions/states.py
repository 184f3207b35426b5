"""A transaction's own record: its state, and the lease that keeps it from expiring."""

import json
import math
import re
import secrets
import time
from typing import NamedTuple

from orelist.core.database import (
    LEASE,
    REPOSITORY,
    STATE,
    TRANSACTION,
    Database,
    Delta,
)
from orelist.core.errors import InvalidInputError, MissingKeyError, TransactionEndedError
from orelist.core.terms import text
from orelist.core.upkeep.existence import creation
from orelist.core.writing.heads import TRANSACTIONS, Head, pack
from orelist.core.writing.jobs import Jobs
from orelist.core.writing.ledger import Write

OPEN, COMMITTED, ROLLED_BACK, EXPIRED = "open", "committed", "rolled back", "expired"
UNKNOWN = "unknown"

TIMEOUT = 180.0

NODES = "urn:orelist:transaction:"
_ID = re.compile(r"[0-9a-f]{32}")
_LONGEST = 366 * 24 * 3600


class Status(NamedTuple):
    """The lease runs `until` a time of day. After the end, it is that of whoever tidies up."""

    id: str
    state: str
    until: float = 0
    timeout: float = 0
    leases: tuple[str, ...] = ()

    @property
    def overdue(self) -> bool:
        return time.time() > self.until


def node(transaction: str) -> str:
    return f"<{NODES}{transaction}>"


def new_id() -> str:
    """Hexadecimal digits that sort by age, and cannot be guessed."""
    return f"{time.time_ns() // 1_000_000:012x}{secrets.token_hex(10)}"


def began(transaction: str) -> float:
    return int(transaction[:12], 16) / 1000


def begin(db: Database, timeout: float = TIMEOUT) -> str:
    db.check_format()
    transaction, delta = new_id(), creation()
    delta.book.add(REPOSITORY, TRANSACTION, node(transaction))
    delta.book.add(node(transaction), STATE, text(OPEN))
    _lease(delta, Status(transaction, OPEN), check_timeout(timeout))
    db.apply(delta)
    return transaction


def check_timeout(timeout: object) -> float:
    number = timeout if isinstance(timeout, int | float) else math.nan
    if isinstance(timeout, bool) or not 0 < number <= _LONGEST:
        raise InvalidInputError(
            f"A transaction's time-out must be a number of seconds, up to a year, not {timeout!r}."
        )
    return float(number)


def read_status(db: Database, transaction: str) -> Status:
    db.check_format()
    own, state, leases = node(transaction), UNKNOWN, []
    branches = db.has(f"{own} {STATE} ?state"), db.has(f"{own} {LEASE} ?lease")
    for row in db.store.select(
        "SELECT ?state ?lease {{ {{ {} }} UNION {{ {} }} }}".format(*branches)
    ):
        if row["state"] is None:
            leases.append(row["lease"].value)
        else:
            state = row["state"].value
    # Two requests may renew at once, and leave two leases.
    until, timeout = max(map(json.loads, leases), default=(0, 0))
    return Status(transaction, state, until, timeout, tuple(leases))


def is_committed(db: Database, transaction: str) -> bool:
    return db.store.ask(f"ASK {{ {db.has(f'{node(transaction)} {STATE} {text(COMMITTED)}')} }}")


def untidied(db: Database) -> list[str]:
    """The ids of the open transactions, and of ended ones that still have work in the store."""
    db.check_format()
    return sorted(name.removeprefix(NODES) for name in db.values(REPOSITORY, TRANSACTION))


def current(jobs: Jobs, transaction: str) -> Status:
    """The status, after expiring the transaction if it has been idle for too long."""
    status = read_status(jobs.db, transaction)
    return decide(jobs, transaction, EXPIRED) if status.state == OPEN and status.overdue else status


def find(jobs: Jobs, transaction: object) -> Status:
    """As `current`, for an id that a user gave."""
    valid = isinstance(transaction, str) and _ID.fullmatch(transaction)
    if not valid or (status := current(jobs, str(transaction))).state == UNKNOWN:
        raise MissingKeyError(
            f"There is no transaction {transaction!r}; `orelist transactions` shows the open ones."
        )
    return status


def keep_alive(jobs: Jobs, transaction: str, timeout: float | None = None) -> None:
    """Start the idle time again, perhaps with a new limit, or raise TransactionEndedError."""
    status = current(jobs, transaction)
    if status.state != OPEN:
        raise ended(status)
    if timeout is not None or status.until < time.time() + status.timeout:
        renew(jobs.db, status, timeout or status.timeout)


def renew(db: Database, status: Status, timeout: float) -> None:
    _lease(delta := Delta(), status, timeout)
    own = node(status.id)
    db.apply(
        delta, db.has(f"{REPOSITORY} {TRANSACTION} {own} . {own} {STATE} {text(status.state)}")
    )


def decide(jobs: Jobs, transaction: str, state: str) -> Status:
    """End an open transaction, and return its status, which may be another's decision."""

    def plan(heads: dict[str, Head]) -> Write | None:
        status, write = read_status(jobs.db, transaction), Write()
        if status.state != OPEN or (state == EXPIRED and not status.overdue):
            return None
        decided = EXPIRED if status.overdue else state
        write.delta.book.replace(node(transaction), STATE, text(OPEN), text(decided))
        if decided == COMMITTED:
            _lease(write.delta, status, jobs.db.settle / 2)
        return write

    while True:  # Every decision leaves the same head, so only the state can tell whose it was.
        jobs.commit([TRANSACTIONS], plan)
        status = read_status(jobs.db, transaction)
        if status.state != OPEN or (state == EXPIRED and not status.overdue):
            return status


def ended(status: Status) -> TransactionEndedError:
    how = {
        COMMITTED: "is committed",
        ROLLED_BACK: "was rolled back, and its writes are dropped",
        EXPIRED: "expired while idle, and its writes are dropped",
        UNKNOWN: "is no longer in the repository",
    }[status.state]
    advice = ", with a longer time-out" * (status.state == EXPIRED)
    return TransactionEndedError(f"Transaction {status.id} {how}. Begin another{advice}.")


def _lease(delta: Delta, status: Status, timeout: float) -> None:
    slack = min(1, timeout / 10)  # So that a busy transaction need not renew on every request.
    for old in status.leases:
        delta.book.remove(node(status.id), LEASE, text(old))
    delta.book.add(node(status.id), LEASE, text(pack([time.time() + timeout + slack, timeout])))
