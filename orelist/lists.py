"""A repository's lists, by name or IRI."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain

from orelist.core.batching import batches
from orelist.core.errors import ConflictError, DamagedListError, InvalidInputError, UnavailableError
from orelist.core.family.nesting import ancestors, refusing_cycles
from orelist.core.lists.editor import Guards
from orelist.core.model import Header, Progress, Summary
from orelist.core.resources.descriptions import Properties, describe, describe_list
from orelist.core.scope import Scope
from orelist.core.terms import TITLE, check_iri, list_name, list_uri
from orelist.core.writing.heads import existing
from orelist.core.writing.staging import Record
from orelist.ordered_list import OrderedList
from orelist.wiring.indexing import Indexing


class Lists:
    """`repo.lists`: look a list up with `[]`; also `in`, `del`, `len` and iteration."""

    def __init__(self, scope: Scope, indexing: Indexing) -> None:
        self._scope, self._indexing = scope, indexing

    def create(
        self,
        name: str,
        *,
        title: str | None = None,
        description: str | None = None,
        edit_id: str | None = None,
    ) -> OrderedList:
        """Make an empty list, with a name or a full IRI. ConflictError if it exists."""
        return self.load(name, (), title=title, description=description, edit_id=edit_id)

    def load(
        self,
        name: str,
        records: Iterable[tuple[str, Properties | None]],
        *,
        title: str | None = None,
        description: str | None = None,
        edit_id: str | None = None,
        progress: Progress | None = None,
    ) -> OrderedList:
        """Make a list from a stream of items, each with its description or None; all or nothing."""
        uri = list_uri(name)
        texts = {"title": title, "description": description}
        own = describe_list(uri, {key: text for key, text in texts.items() if text is not None})
        checked: Iterator[Record] = (
            (check_iri(item), None if properties is None else describe(item, properties))
            for item, properties in records
        )

        def must_be_new(header: Header) -> None:
            if header.exists:
                raise ConflictError(
                    f"There is already a list {list_name(uri)!r}; delete it, or use another name."
                )

        checked = refusing_cycles(self._scope, uri, checked)
        self._scope.writer.write(uri, chain(checked, [(None, own)]), must_be_new, edit_id, progress)
        return self._open(uri)

    def delete(
        self, name: str, *, if_revision: int | None = None, edit_id: str | None = None
    ) -> list[str]:
        """Delete a list and its own description, and give its former ancestors, nearest first.

        Its items' descriptions stay.
        """
        uri, guards = list_uri(name), Guards(if_revision, edit_id)
        former = ancestors(self._scope, uri)
        self._scope.writer.delete(uri, lambda header: guards.check(uri, header), edit_id)
        return former

    def holding(self, item: str) -> list[OrderedList]:
        """The lists that have an entry for an item, by name. With the store away, as indexed."""
        item = check_iri(item)
        try:
            uris = self._scope.holding(item)
        except UnavailableError:
            uris = self._indexing.backend.holding(item)
        return [self._open(uri) for uri in sorted(uris, key=list_name)]

    def summaries(self, lists: Iterable[OrderedList] | None = None) -> Iterator[Summary]:
        """The IRI, name, title and size of some lists or of all, by name, in few requests."""
        for batch in batches(self._live(lists)):
            sizes, titles = dict(batch), dict[str, str]()
            for uri, _, title in self._scope.properties(sizes, [TITLE.value]):
                titles[uri] = min(title.value, titles.get(uri, title.value))
            yield from (Summary(uri, list_name(uri), titles.get(uri), size) for uri, size in batch)

    def __getitem__(self, name: str) -> OrderedList:
        uri = list_uri(name)
        try:
            existing(uri, self._scope.head(uri).header)
        except DamagedListError:
            pass  # It is there, and must be reachable to be checked and repaired.
        except UnavailableError:
            if not self._is_indexed(uri):  # Browsing needs only the index.
                raise
        return self._open(uri)

    def __contains__(self, name: object) -> bool:
        with suppress(InvalidInputError):
            return isinstance(name, str) and self._scope.head(list_uri(name)).header.exists
        return False

    def __delitem__(self, name: str) -> None:
        self.delete(name)

    def __len__(self) -> int:
        return sum(header.exists for _, header in self._scope.headers())

    def __iter__(self) -> Iterator[OrderedList]:
        return (self._open(uri) for uri, _ in self._live())

    def _open(self, uri: str) -> OrderedList:
        return OrderedList(uri, self._scope, self._indexing)

    def _live(self, lists: Iterable[OrderedList] | None = None) -> list[tuple[str, int]]:
        named = [None] if lists is None else batches(each.uri for each in lists)
        headers = (pair for uris in named for pair in self._scope.headers(uris))
        live = [(uri, header.size) for uri, header in headers if header.exists]
        return sorted(live, key=lambda pair: list_name(pair[0]))

    def _is_indexed(self, uri: str) -> bool:
        with suppress(UnavailableError):
            return self._indexing.holds(uri)
        return False
