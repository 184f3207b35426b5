"""A repository's sources: the endpoints and callables that hold values of its items."""

from collections.abc import Iterable, Iterator

from orelist.core.batching import batches
from orelist.core.errors import ConflictError, InvalidInputError, MissingKeyError
from orelist.core.model import Progress, silent
from orelist.core.terms import check_iri
from orelist.fields import refuse_if_in_file
from orelist.indexer.fields.declarations import Declared, Source
from orelist.indexer.fields.recipes import Stored
from orelist.indexer.sources.fetcher import Fetcher, Refreshed
from orelist.indexer.sources.reader import SourceError
from orelist.lists import Lists
from orelist.wiring.indexing import Indexing


class Sources:
    """`repo.sources`: look a source up with `[]`; also `in`, `del`, `len` and iteration."""

    def __init__(self, indexing: Indexing, lists: Lists) -> None:
        self._indexing, self._lists = indexing, lists
        self._indexer, self._recipes = indexing.indexer, indexing.indexer.recipes

    def declare(
        self,
        name: str,
        *,
        query_url: str | None = None,
        callable: str | None = None,
        graph: str | None = None,
        prefix: str | None = None,
        user: str | None = None,
        password: str | None = None,
        token: str | None = None,
        timeout: float | None = None,
        batch: int | None = None,
        refresh: float | None = None,
    ) -> Source:
        """Add a source, or replace one: a SPARQL `query_url`, or the import path of a `callable`.

        All is stored for every process, except `password` and `token`, which only this one keeps.
        """
        where = {"query_url": query_url, "callable": callable, "graph": graph, "prefix": prefix}
        how = {"user": user, "timeout": timeout, "batch": batch, "refresh": refresh}
        source = Source.of(name, {**where, **how})

        def change(stored: Stored) -> Declared:
            refuse_if_in_file(f"sources.{name}", stored.file.sources.get(name), source)
            return stored.python._replace(sources={**stored.python.sources, name: source})

        self._recipes.keep_secrets(name, {"password": password, "token": token})
        self._recipes.declare(change)
        self._indexing.recipe()  # It starts the schedule.
        return source

    def refresh(
        self,
        source: str | None = None,
        *,
        items: Iterable[str] | None = None,
        list: str | None = None,
        due: bool = False,
        progress: Progress | None = None,
    ) -> Refreshed:
        """Ask one source, or all, again: about `items`, one `list`, or the items of every list.

        Only changes are written, and the index follows them as it does edits. With `due`, only
        sources whose schedule calls for it are asked. A source that is down keeps its known
        values, and raises UnavailableError once the others are done.
        """
        if (items is not None) + (list is not None) + bool(due) > 1 or isinstance(items, str):
            raise InvalidInputError("Refresh only one of: several items, a list, and what is due.")
        if source is not None:
            self[source]
        fetchers = [
            fetcher
            for fetcher in self._indexer.fetchers(self._recipes.current())
            if source in (None, fetcher.source.name) and (not due or fetcher.is_due())
        ]
        if list is not None:
            items = self._indexer.feed.items(self._lists[list].uri)
        return _refresh(fetchers, items, progress or silent)

    def __getitem__(self, name: str) -> Source:
        sources = self._recipes.current().sources
        if name not in sources:
            known = f"there are {', '.join(sources)}" if sources else "declare one in orelist.toml"
            raise MissingKeyError(f"There is no source {name!r}; {known}.")
        return sources[name]

    def __delitem__(self, name: str) -> None:
        self[name]

        def change(stored: Stored) -> Declared:
            refuse_if_in_file(f"sources.{name}", stored.file.sources.get(name), None)
            for field in (f for f in stored.declared.fields.values() if f.source == name):
                raise ConflictError(f"The field {field.name!r} reads {name!r}; change that first.")
            rest = {other: each for other, each in stored.python.sources.items() if other != name}
            return stored.python._replace(sources=rest)

        self._recipes.declare(change)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._recipes.current().sources

    def __iter__(self) -> Iterator[Source]:
        return iter(self._recipes.current().sources.values())

    def __len__(self) -> int:
        return len(self._recipes.current().sources)


_AT_ONCE = 20_000


def _refresh(fetchers: list[Fetcher], items: Iterable[str] | None, progress: Progress) -> Refreshed:
    """The items are read once, so each batch of them goes to every source that still answers."""
    total, failures = Refreshed(), dict[Fetcher, SourceError]()
    for batch in [None] if items is None else batches(map(check_iri, items), _AT_ONCE):
        for fetcher in (each for each in fetchers if each not in failures):
            try:
                total += (
                    fetcher.refresh(batch, progress) if batch else fetcher.refresh_all(progress)
                )
            except SourceError as error:
                failures[fetcher] = error
    if failures:
        raise SourceError(" ".join(map(str, failures.values())))
    return total
