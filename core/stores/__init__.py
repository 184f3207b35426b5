"""What orelist needs of a triplestore."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import Protocol, runtime_checkable

from pyoxigraph import QuerySolution

from orelist.core.errors import UnavailableError

Row = QuerySolution


class Isolation(Enum):
    """How far a store keeps two guarded updates from both passing their guard."""

    EXCLUSIVE = auto()
    """Only this process can write, so a lock in memory is enough."""
    SERIALIZABLE = auto()
    """The store runs updates as if one after the other."""
    WEAK = auto()
    """Updates are atomic but can overlap, so a writer must first claim its turn."""


class NoReplyError(UnavailableError):
    """An update was sent but not answered: it may have applied, or may yet."""


class Store(Protocol):
    """A SPARQL 1.1 store. Every method is safe to call from several threads.

    Failures are UnavailableError; from `update`, NoReplyError unless it surely changed nothing.
    """

    isolation: Isolation
    address: str

    def select(self, query: str) -> list[Row]:
        """Run a query with a short result."""

    def stream(self, query: str) -> Iterator[Row]:
        """Run a query with a result of any length, read at one moment, in constant memory."""

    def ask(self, query: str) -> bool: ...

    def update(self, update: str) -> None:
        """Apply an update, whole or not at all."""

    def close(self) -> None: ...


@runtime_checkable
class BulkStore(Protocol):
    """An exclusive store that can also add triples faster than an update does."""

    def load(self, trig: str) -> None:
        """Add the quads. A failure may leave some of them."""

    def end_loading(self) -> None:
        """Hear that a series of loads is over."""
