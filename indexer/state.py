"""What the index records about itself: each list's state, and its place in the store's history."""

import json
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from orelist.core.model import Header
from orelist.indexer.directory import Directory
from orelist.indexer.fields.kinds import Rule
from orelist.indexer.fields.layout import DEFAULT_LAYOUT, Layout

ABSENT = -1
"""The version of a document that does not exist."""


def token() -> str:
    """A random name. A counter would repeat itself after a restore."""
    return secrets.token_hex(8)


@dataclass(frozen=True, slots=True)
class State:
    """How far one list is indexed.

    The entries' documents are at `revision` or later, and `directory` is at exactly `revision`.
    """

    uri: str
    revision: int = 0
    stamp: str = ""
    size: int = 0
    deleted: bool = False
    recipe: str = ""
    """The fields and keys that the documents are made with."""
    layout: Layout = field(default_factory=lambda: DEFAULT_LAYOUT)
    reshaping: bool = False
    """Whether some documents are still from the recipe before."""
    build: str = ""
    """Marks the documents written since the last build began."""
    building: bool = False
    complete: bool = False
    """Whether every entry has its document. It stays true through a reindex."""
    since: int = 0
    """The first build began after this many resource writes, so it includes them."""
    relabels: Sequence[int] = ()
    """The latest revisions that gave new keys to entries that did not move."""
    directory: Directory | None = None
    generation: str = field(default_factory=token)
    """Changes with every write, so whatever is cached under it can be trusted."""
    version: int = ABSENT

    @property
    def whole(self) -> bool:
        """Whether every entry has a document, and all are by one recipe."""
        return self.complete and not self.reshaping

    def at(self, header: "Header | State") -> bool:
        return (self.revision, self.stamp) == (header.revision, header.stamp)

    def then(self, **changes: Any) -> Self:
        """The next generation, to be written only if this one is still the latest."""
        return replace(self, generation=token(), **changes)

    def dumps(self) -> str:
        record = {name: getattr(self, name) for name in self.__slots__ if name != "version"}
        if self.directory:
            record["directory"] = (self.directory.fences, self.directory.counts)
        return json.dumps(record, separators=(",", ":"))

    @classmethod
    def loads(cls, text: str, version: int) -> Self:
        record = json.loads(text)
        if record["directory"]:
            record["directory"] = Directory(*record["directory"])
        record["layout"] = {name: Rule(*rule) for name, rule in record["layout"].items()}
        return cls(**record, version=version)


@dataclass(frozen=True, slots=True)
class Note:
    """A short text that the index keeps under a name."""

    name: str
    text: str = ""
    version: int = ABSENT
