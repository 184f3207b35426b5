"""What fetching needs of a source."""

from collections.abc import Sequence
from typing import Protocol

from orelist.core.errors import UnavailableError
from orelist.indexer.fields.declarations import Source
from orelist.indexer.fields.paths import Layer
from orelist.indexer.redact import redact

_CAUSE = 300


class SourceError(UnavailableError):
    """A source gave no answer, or one that cannot be trusted."""

    @classmethod
    def of(cls, source: Source, problem: str, advice: str) -> "SourceError":
        cause = redact(" ".join(problem.split()))[:_CAUSE]
        return cls(f"The source {source.name!r} at {source.address} {cause}. {advice}.")


Answer = tuple[Sequence[str], Sequence[Layer]]
"""Some items, and all that the source says of them. Blank nodes hold within one answer."""


class Reader(Protocol):
    def read(self, items: Sequence[str]) -> list[Answer]:
        """Answers that cover the items, or SourceError."""

    def close(self) -> None: ...
