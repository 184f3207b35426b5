"""Writing that is safe however late it arrives.

A writer notes the versions that the index holds, then reads the triples, then writes on condition
that those versions still hold. Whoever read the triples earlier can therefore never write later.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from orelist.core.batching import batches
from orelist.core.feed import Feed
from orelist.core.model import Keyed
from orelist.indexer.backend import Backend, Document, Held, OvertakenError, Write
from orelist.indexer.fields.contents import read_contents
from orelist.indexer.fields.recipes import Recipes
from orelist.indexer.state import State

BATCH = 2000
"""Documents in one request. More work than this is bulk work."""

_T = TypeVar("_T")


def batched(values: Iterable[_T]) -> Iterator[list[_T]]:
    return batches(values, BATCH)


class Writer:
    def __init__(self, feed: Feed, backend: Backend, recipes: Recipes) -> None:
        self._feed, self._backend, self._recipes = feed, backend, recipes

    def prepare(
        self, state: State, held: Mapping[str, Held], links: Mapping[str, Keyed] | None = None
    ) -> list[Write]:
        """A write for each proxy in `held`. Any `links` must be known to be as recent as `held`."""
        if links is None:
            links = self._feed.links(state.uri, held) if held else {}
        items = {link.item for link in links.values()}
        # The recipe too is read after the versions, so an old one cannot overwrite a new one.
        contents = read_contents(self._feed, self._recipes.current(), items) if items else {}
        documents = {
            proxy: Document(link.item, link.key, state.build, contents[link.item])
            for proxy, link in links.items()
        }
        return [Write(proxy, was.version, documents.get(proxy)) for proxy, was in held.items()]

    def refresh(self, state: State, proxies: Sequence[str]) -> None:
        """Make these entries' documents equal to the triples, without a commit."""
        while proxies:
            with suppress(OvertakenError):
                held = self._backend.held(state.uri, proxies)
                self._backend.write(state.uri, self.prepare(state, held))
                return

    def publish(
        self,
        state: State,
        proxies: Sequence[str] = (),
        valid: Callable[[State], bool] = lambda latest: True,
        **changes: Any,
    ) -> State | None:
        """Refresh the entries, change the list's state if it is still `valid`, and commit.

        Returns the state written, whose version is then out of date, or None if there was none.
        """
        with suppress(OvertakenError):
            writes = self.prepare(state, self._backend.held(state.uri, proxies))
            self._backend.write(state.uri, writes, written := state.then(**changes))
            return written
        self.refresh(state, proxies)
        while (latest := self._backend.states([state.uri]).get(state.uri)) and valid(latest):
            with suppress(OvertakenError):
                self._backend.write(state.uri, [], written := latest.then(**changes))
                return written
        self._backend.commit()
        return None
