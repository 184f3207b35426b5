"""Copies values from sources into the store, from where they are indexed like any others."""

import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass

from orelist.core.batching import batches
from orelist.core.feed import Feed
from orelist.core.model import Progress
from orelist.indexer.fields.contents import Record
from orelist.indexer.fields.declarations import Source
from orelist.indexer.fields.recipe import Recipe
from orelist.indexer.sources.function import Function
from orelist.indexer.sources.reader import Reader, SourceError

_REQUESTS_PER_WRITE = 5
_MAX_WRITE = 2000


@dataclass(frozen=True, slots=True)
class Refreshed:
    """How many items were asked about, and how many had news. Each source counts for itself."""

    asked: int = 0
    changed: int = 0

    def __add__(self, other: "Refreshed") -> "Refreshed":
        return Refreshed(self.asked + other.asked, self.changed + other.changed)


class Fetcher:
    """For one source under one recipe. A method that asks the source may raise SourceError.

    `patience` is for a caller who cannot wait: the seconds for one request, with no second try.
    """

    def __init__(
        self, feed: Feed, recipe: Recipe, source: Source, secrets: Mapping[str, str]
    ) -> None:
        self.source = source
        self.lease = f"source {source.name}"
        """The name under which bulk work on it is claimed. No list has a space in its IRI."""
        self._feed, self._recipe, self._secrets = feed, recipe, secrets
        self._selector, self._shape = recipe.selectors[source.name], recipe.shapes[source.name]

    def look_up(self, item: str, patience: float | None = None) -> Record:
        """What the source says now. Nothing is stored."""
        with closing(self._reader(patience)) as reader:
            return self._ask(reader, [item])[item]

    def example(self) -> str:
        """An item to try the source with: one that it has been asked about, if there is any."""
        return self._feed.any_fetched(self.source.name) or "urn:orelist:probe"

    def fill(
        self, items: Iterable[str], progress: Progress, patience: float | None = None
    ) -> Refreshed:
        """Ask about those of the items that this question has not been asked about."""
        return self._fetch(items, self._lacks, progress, patience)

    def refresh(self, items: Iterable[str], progress: Progress) -> Refreshed:
        """Ask about all the items, and write what has changed."""
        return self._fetch(items, lambda record: True, progress, None)

    def refresh_all(self, progress: Progress) -> Refreshed:
        """As `refresh`, for the items of every list. The schedule counts from its start."""
        began = time.time()
        refreshed = self.refresh(self._feed.items(None), progress)
        self._feed.set_note(self._note("refreshed"), repr(began))
        return refreshed

    def is_due(self) -> bool:
        """Whether the schedule calls for a refresh. The first call starts the clock."""
        if self.source.refresh is None:
            return False
        if (last := self._feed.note(self._note("refreshed"))) is None:
            self._feed.set_note(self._note("refreshed"), repr(time.time()))
        return last is not None and time.time() - float(last) >= self.source.refresh

    def trouble(self) -> str | None:
        """Why the last full attempt, by any process, failed."""
        return self._feed.note(self._note("trouble")) or None

    def _fetch(
        self,
        items: Iterable[str],
        wanted: Callable[[str | None], bool],
        progress: Progress,
        patience: float | None,
    ) -> Refreshed:
        total = Refreshed()
        try:
            with closing(self._reader(patience)) as reader:
                for batch in self._batches(items):
                    progress(f"Asking {self.source.name}", total.asked, None)
                    total += self._fetch_batch(reader, batch, wanted)
        except SourceError as error:
            if patience is None:
                self._set_trouble(str(error))
            raise
        if total.asked:
            self._set_trouble(None)
        return total

    def _fetch_batch(
        self, reader: Reader, items: Collection[str], wanted: Callable[[str | None], bool]
    ) -> Refreshed:
        """A record is written only over the one read before asking, so a late answer loses."""
        name, asked, changed = self.source.name, set[str](), 0
        while items:
            known = self._feed.fetched(name, items)
            records = self._ask(reader, [item for item in items if wanted(known.get(item))])
            texts = {item: record.dumps() for item, record in records.items()}
            news = {item: text for item, text in texts.items() if text != known.get(item)}
            items = self._feed.replace_fetched(name, known, news)
            asked.update(records)
            changed += len(news) - len(items)
        return Refreshed(len(asked), changed)

    def _batches(self, items: Iterable[str]) -> Iterator[list[str]]:
        size = min(self.source.batch * _REQUESTS_PER_WRITE, _MAX_WRITE)
        for batch in batches(items, size):
            yield self._recipe.asked_of(self.source, dict.fromkeys(batch))

    def _ask(self, reader: Reader, items: Sequence[str]) -> dict[str, Record]:
        return {
            item: Record(self._shape, self._selector.select(layers, item))
            for batch, layers in reader.read(items)
            for item in batch
        }

    def _lacks(self, record: str | None) -> bool:
        return record is None or Record.loads(record).shape != self._shape

    def _reader(self, patience: float | None) -> Reader:
        if self.source.callable:
            return Function(self.source, patience)
        from orelist.indexer.sources.endpoint import Endpoint  # requests is slow to import.

        return Endpoint(self.source, self._selector, self._secrets, patience)

    def _set_trouble(self, trouble: str | None) -> None:
        if trouble != self.trouble():
            self._feed.set_note(self._note("trouble"), trouble or "")

    def _note(self, what: str) -> str:
        return f"source:{self.source.name}:{what}"
