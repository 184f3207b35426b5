"""Oxigraph inside this process, in memory or on disk."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import cast

import pyoxigraph

from orelist.core.errors import UnavailableError
from orelist.core.stores import Isolation, Row

_WORTH_MERGING = 20_000_000
"""Characters loaded."""


class EmbeddedStore:
    """A store that one process has to itself. Without a `path` it lives in memory."""

    isolation = Isolation.EXCLUSIVE

    def __init__(self, path: Path | None = None) -> None:
        self.address = str(path) if path else "memory"
        self._path, self._pid = path, os.getpid()
        self._loaded = 0
        self._store: pyoxigraph.Store | None = _open(path) if path else pyoxigraph.Store()

    def select(self, query: str) -> list[Row]:
        with self._using() as store:
            return list(cast(pyoxigraph.QuerySolutions, store.query(query)))

    def stream(self, query: str) -> Iterator[Row]:
        with self._using() as store:
            yield from cast(pyoxigraph.QuerySolutions, store.query(query))

    def ask(self, query: str) -> bool:
        with self._using() as store:
            return bool(store.query(query))

    def update(self, update: str) -> None:
        with self._using() as store:
            store.update(update)

    def load(self, trig: str) -> None:
        with self._using() as store:
            # Lenient: every term was checked when it was given.
            store.bulk_load(trig, pyoxigraph.RdfFormat.TRIG, lenient=True)
        self._loaded += len(trig)

    def end_loading(self) -> None:
        # Loads leave overlapping files, which make reads up to three times slower. Merging them
        # rewrites the whole store, so it waits until they are a good part of it.
        if self._path is not None and self._loaded > _WORTH_MERGING:
            with self._using() as store:
                if self._loaded * 8 > _size(self._path):
                    store.optimize()
                    self._loaded = 0

    def close(self) -> None:
        self._store = None  # Dropping the last reference is what releases the folder.

    @contextmanager
    def _using(self) -> Iterator[pyoxigraph.Store]:
        if self._store is None:
            raise UnavailableError("The repository is closed; open it again.")
        if os.getpid() != self._pid:
            raise UnavailableError(
                "An embedded repository cannot be used after a fork. "
                "Run `orelist up` to share one between processes."
            )
        try:
            yield self._store
        except OSError as error:
            failure = f"The store at {self.address} failed: {error}."
        else:
            return
        raise UnavailableError(failure)


def _size(path: Path) -> int:
    size = 0
    for file in path.iterdir():
        with suppress(FileNotFoundError):  # The store replaces its files in the background.
            size += file.stat().st_size
    return size


def _open(path: Path) -> pyoxigraph.Store:
    try:
        path.mkdir(parents=True, exist_ok=True)
        return pyoxigraph.Store(path)
    except OSError as error:
        if "/LOCK" in str(error).replace("\\", "/"):
            raise UnavailableError(
                f"{path.parent} is already open, in this process or another. Close it there, "
                "or run `orelist up` to share it between processes."
            ) from error
        raise UnavailableError(f"Cannot open the store at {path}: {error}.") from error
