"""The declarations in a folder's orelist.toml."""

import os
import socket
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from orelist.core.errors import InvalidInputError
from orelist.indexer.fields.declarations import SECRETS, SECTIONS, Declared


class Written(NamedTuple):
    """`declared` is None if the file has none of the sections."""

    declared: Declared | None = None
    secrets: Mapping[tuple[str, str], str] = {}

    @classmethod
    def of(cls, tables: Mapping[str, Any]) -> Self:
        if not tables.keys() & SECTIONS:
            return cls()
        declared = Declared.of(tables)
        for field in declared.fields.values():
            declared.check_sources(field)
        secrets = {
            (name, key): table[key]
            for name, table in tables.get("sources", {}).items()
            for key in table.keys() & SECRETS
        }
        for name, key in (each for each, value in secrets.items() if not isinstance(value, str)):
            raise InvalidInputError(f"sources.{name}.{key} must be text in quotes.")
        return cls(declared, secrets)


class SettingsFile:
    """A file that may change while a worker runs. With no `path` there is none."""

    def __init__(self, path: Path | None, read: Callable[[Path], Mapping[str, Any]]) -> None:
        self._path, self._read = path, read
        self.origin = f"{socket.gethostname()}:{path and path.resolve()}"

    def version(self) -> object:
        try:
            status = self._path and self._path.stat()
        except OSError:
            return None
        return status and (status.st_mtime_ns, status.st_size)

    def read(self) -> Written:
        return Written.of(self._read(self._path)) if self._path else Written()

    def variable(self, source: str, key: str) -> str | None:
        return os.environ.get(f"ORELIST_SOURCES_{source}_{key}".upper()) or None
