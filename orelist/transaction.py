"""A transaction, as users see it."""

from contextlib import suppress
from datetime import UTC, datetime
from typing import Self

from orelist.blobs import Blobs
from orelist.core.errors import OrelistError
from orelist.core.files.contents import Contents
from orelist.core.transactions import endings, states
from orelist.core.transactions.scope import StagedScope
from orelist.entities import Entities
from orelist.lists import Lists
from orelist.resources import Resources
from orelist.triples import Triples
from orelist.wiring.indexing import Indexing


class Transaction:
    """Writes that take effect together or not at all. `Repository.transaction` gives one.

    Its `lists`, `resources`, `blobs`, `entities` and `triples` work as the repository's do. They
    read its own writes, which no one else sees before the commit. Threads may share it.
    """

    def __init__(
        self, scope: StagedScope, indexing: Indexing, contents: Contents, *, owned: bool
    ) -> None:
        self._jobs, self._owned = scope.jobs, owned
        self.id = scope.transaction
        self.lists = Lists(scope, indexing)
        self.resources = Resources(scope)
        self.blobs = Blobs(scope, contents)
        self.entities = Entities(scope)
        self.triples = Triples(scope)

    def __repr__(self) -> str:
        return f"<Transaction {self.id}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *exception: object) -> None:
        if self._owned and kind is None:
            self.commit()
        elif self._owned:
            with suppress(OrelistError):  # Then it expires; the first error matters more.
                self.rollback()

    @property
    def state(self) -> str:
        """One of "open", "committed", "rolled back" and "expired"."""
        return states.current(self._jobs, self.id).state

    @property
    def began(self) -> datetime:
        return datetime.fromtimestamp(states.began(self.id), UTC)

    @property
    def expires(self) -> datetime | None:
        """When it expires unless it is used; None once it has ended."""
        status = states.current(self._jobs, self.id)
        return datetime.fromtimestamp(status.until, UTC) if status.state == states.OPEN else None

    def extend(self, timeout: float | None = None) -> None:
        """Start the idle time again, as any use does. `timeout` sets a new limit for it."""
        limit = None if timeout is None else states.check_timeout(timeout)
        states.keep_alive(self._jobs, self.id, limit)

    def commit(self) -> None:
        """Apply every write. TransactionEndedError if it was rolled back or has expired.

        It is safe to repeat, which is the way out of an OutcomeUnknownError.
        """
        self._owned = False
        endings.commit(self._jobs, self.id)

    def rollback(self) -> None:
        """Drop every write and free the locks. TransactionEndedError if it is committed."""
        self._owned = False
        endings.roll_back(self._jobs, self.id)
