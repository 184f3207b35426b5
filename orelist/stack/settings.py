"""The addresses that `up` writes to orelist.toml, kept apart from those that a person wrote."""

import json
from collections.abc import Mapping
from pathlib import Path

import tomlkit

from orelist.config import FILE_NAME
from orelist.stack.files import replace_text

Sections = Mapping[str, Mapping[str, str | bool]]


class Settings:
    """A folder's orelist.toml, and a ledger of which server each of our addresses led to."""

    def __init__(self, folder: Path, ledger: Path) -> None:
        self._file = folder / FILE_NAME
        self._ledger = ledger

    def server_at(self, url: str) -> str | None:
        """Return the name of our server at an address, or None for someone else's."""
        return self._read_ledger().get(url)

    def record(self, url: str, server: str) -> None:
        """Note an address as ours. Do so before writing it, or a crash would disown it."""
        replace_text(self._ledger, json.dumps({**self._read_ledger(), url: server}, indent=2))

    def write(self, sections: Sections) -> bool:
        """Set some keys in one step, keeping all others and the comments. True if any changed."""
        before = self._file.read_text(encoding="utf-8-sig") if self._file.exists() else ""
        document = tomlkit.parse(before)
        for name, values in sections.items():
            section = document.setdefault(name, tomlkit.table())
            section.update({key: new for key, new in values.items() if section.get(key) != new})
        if (after := tomlkit.dumps(document)) != before:
            replace_text(self._file, after)
        return after != before

    def _read_ledger(self) -> dict[str, str]:
        return json.loads(self._ledger.read_bytes()) if self._ledger.exists() else {}
