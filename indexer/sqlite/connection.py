"""One connection to the embedded index, on which threads take turns."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from orelist.core.errors import UnavailableError

GIVEN = "(SELECT value FROM json_each(?))"
"""The values in a JSON array."""

_BATCH = 2000


class Connection:
    """It opens, and runs `schema`, when it is first used."""

    def __init__(self, address: str, schema: str) -> None:
        self.address, self._schema = address, schema
        self._lock = threading.RLock()
        self._connection: sqlite3.Connection | None = None

    def close(self) -> None:
        with self._lock:
            if self._connection:
                self._connection.close()
                self._connection = None

    def batches(self, select: str, *given: object) -> Iterator[list[str]]:
        """Page through a query whose last parameter is the value to go on after."""
        batch = [""]
        while True:
            with self.transaction() as db:
                rows = db.execute(f"{select} LIMIT {_BATCH}", [*given, batch[-1]])
                batch = [row[0] for row in rows]
            if not batch:
                return
            yield batch

    @contextmanager
    def transaction(self, *, writing: bool = False) -> Iterator[sqlite3.Connection]:
        try:
            with self._lock, self._connect() as db:
                db.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
                yield db
        except sqlite3.DatabaseError as error:
            raise UnavailableError(
                f"Cannot use the index {self.address}: {error}. If the file is damaged, close the "
                "repository and delete it; it is rebuilt from the triples."
            ) from error

    def _connect(self) -> sqlite3.Connection:
        if self._connection is None:
            db = sqlite3.connect(
                self.address, timeout=30, isolation_level=None, check_same_thread=False
            )
            try:
                db.executescript(self._schema)
            except sqlite3.Error:
                db.close()
                raise
            self._connection = db
        return self._connection
