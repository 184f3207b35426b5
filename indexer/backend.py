"""What indexing and paging need from Solr or SQLite."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

from orelist.core.terms import list_id
from orelist.indexer.directory import END, START, Directory
from orelist.indexer.state import ABSENT, Note, State

ORDER = "order"
"""The key that gives the list's own order."""


class OvertakenError(Exception):
    """Someone else wrote a document after its version was read. Read again, and repeat."""


class Content(NamedTuple):
    """What an item gives to the document of each entry that holds it."""

    title: str | None
    values: str
    """The text of each field, as JSON."""
    text: str
    """Search words, with spaces between."""
    keys: Mapping[str, str]
    """The start of each sort key, by the key's name."""


class Document(NamedTuple):
    """An entry as it is indexed."""

    item: str
    order: str
    build: str
    content: Content

    def keys(self, uri: str) -> dict[str, str]:
        """Every key in full: the list's id, then the value, then the order key for ties."""
        prefix = list_id(uri)
        keys = {name: f"{prefix}{key}{self.order}" for name, key in self.content.keys.items()}
        return {ORDER: prefix + self.order, **keys}


class Write(NamedTuple):
    """A document to write if `version` still holds. None leaves a tombstone."""

    proxy: str
    version: int
    document: Document | None


class Held(NamedTuple):
    """What the index holds for an entry. A tombstone has only a version."""

    version: int = ABSENT
    build: str | None = None
    order: str | None = None


class View(NamedTuple):
    """The entries of a list that have all these words, in ascending order of one key."""

    uri: str
    key: str = ORDER
    words: tuple[str, ...] = ()

    @property
    def prefix(self) -> str:
        return list_id(self.uri)


class Hit(NamedTuple):
    """An entry that a query found, with its key in the view."""

    key: str
    proxy: str
    item: str
    title: str | None
    values: str


class Found(NamedTuple):
    """Some hits, the number in their whole range, and whether the generation still holds."""

    hits: list[Hit]
    total: int
    current: bool


class Backend(Protocol):
    """An index. Keys and bounds pass without their list's id.

    Every method raises UnavailableError if the index cannot be reached.
    """

    name: str
    address: str

    # These see every write, whether committed or not.

    def states(self, uris: Sequence[str]) -> dict[str, State]:
        """The state of each of these lists that has one."""

    def held(self, uri: str, proxies: Sequence[str]) -> dict[str, Held]:
        """What there is for each proxy."""

    def note(self, name: str) -> Note:
        """The note of this name, or an empty one."""

    def write(
        self, uri: str, writes: Sequence[Write], state: State | None = None, *, commit: bool = True
    ) -> None:
        """Write the documents. With `state`, write it last, and unless told not to, commit.

        Raises OvertakenError if a version has changed; earlier documents may have been written.
        """

    def write_note(self, note: Note) -> None:
        """Write a note, or raise OvertakenError if its version has changed."""

    def commit(self) -> None:
        """Let searches see every write so far."""

    # These see what is committed.

    def published(self, uris: Sequence[str]) -> dict[str, State]:
        """The states that go with what searches see."""

    def lists(self, *, building: bool = False) -> Iterator[str]:
        """Every list that has a state, or only those with a build under way."""

    def leftovers(self, uri: str, build: str) -> Iterator[list[str]]:
        """Batches of the proxies whose documents are not from this build."""

    def fetch(
        self,
        view: View,
        low: str,
        high: str,
        *,
        generation: str,
        skip: int = 0,
        rows: int = 0,
        backwards: bool = False,
    ) -> Found:
        """Entries with keys from `low` up to `high`. The cost grows with the range."""

    def locate(self, view: View, iri: str, *, or_item: bool) -> str | None:
        """The key of the entry with this proxy, or with `or_item`, the first with this item."""

    def survey(self, view: View, low: str = START, high: str = END) -> Directory:
        """Count the documents in a range into a new directory."""

    def close(self) -> None: ...
