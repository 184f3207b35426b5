"""Where a harvest's records come from. Each origin gives pages, and can go on from any of them."""

from typing import Any, NamedTuple

from orelist.core.errors import OrelistError


class Received(NamedTuple):
    """One record. It has no `content` if it is deleted, or if it has a `fault`."""

    identifier: str
    content: bytes | None = None
    media_type: str = ""
    datestamp: str = ""
    sets: tuple[str, ...] = ()
    fault: str | None = None


class Page(NamedTuple):
    """`cursor` is what the origin needs, as JSON, to go on after this page."""

    records: list[Received]
    cursor: dict[str, Any]
    total: int | None = None


class OriginError(OrelistError):
    """The harvest cannot go on. With `restart`, the cursor is of no use either."""

    def __init__(self, message: str, *, restart: bool = False) -> None:
        super().__init__(message)
        self.restart = restart


def check_complete(received: int, announced: int | None) -> None:
    if announced is not None and received < announced:
        raise OriginError(
            f"The provider's list ended short, at {received:,} of the {announced:,} records that "
            "it announced.",
            restart=True,
        )
