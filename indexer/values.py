"""Carries each resource write to the entries whose values may come from the resource."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

from orelist.core.feed import Feed
from orelist.core.model import Header, Progress, ResourceChange
from orelist.indexer import writer
from orelist.indexer.backend import Backend, OvertakenError
from orelist.indexer.fields.declarations import STORE
from orelist.indexer.fields.paths import spellings
from orelist.indexer.fields.recipes import Recipes
from orelist.indexer.state import Note, State
from orelist.indexer.writer import Writer, batched

_NOTE = "resources"
_STAGE = "Updating values"


class Values:
    """Follows the journal of resource writes. A note in the index says how far it has come."""

    def __init__(
        self,
        feed: Feed,
        backend: Backend,
        recipes: Recipes,
        writer: Writer,
        rebuild: Callable[[str], None],
    ) -> None:
        self._feed, self._backend, self._recipes = feed, backend, recipes
        self._writer, self._rebuild = writer, rebuild

    def revision(self) -> int:
        """The last resource write that the index has seen."""
        return _position(self._backend.note(_NOTE))[0]

    def behind(self) -> int:
        """The number of resource writes that the index has not seen."""
        revision, stamp = _position(self._backend.note(_NOTE))
        head = self._feed.resource_head()
        if (revision, stamp) == (head.revision, head.stamp):
            return 0
        return max(head.revision - revision, 1)

    def follow(self, *, bulk: bool, progress: Progress) -> bool:
        """Catch up. Without `bulk`, stop and return False at anything that is not quick."""
        goal = None
        while True:
            note, head = self._backend.note(_NOTE), self._feed.resource_head()
            revision, stamp = _position(note)
            goal = head.revision if goal is None else goal
            if (revision, stamp) == (head.revision, head.stamp):
                return True
            changes = self._changes_after(revision, stamp) if revision else self._first(head)
            if changes is None:
                if not bulk:
                    return False
                for state in self._states():
                    if not state.deleted:
                        self._rebuild(state.uri)
            elif not bulk and sum(len(change.iris) for change in changes) > writer.BATCH:
                return False
            elif changes:
                holders = self._holders(changes)
                first = list(islice(holders, writer.BATCH + 1))
                if not bulk and len(first) > writer.BATCH:  # Such as all the works of one artist.
                    return False
                progress(_STAGE, revision, head.revision)
                for batch in batched(chain(first, holders)):
                    self._apply(batch)
                    progress(_STAGE, revision, head.revision)
            last = changes[-1] if changes else head
            with suppress(OvertakenError):
                self._backend.write_note(replace(note, text=f"{last.revision} {last.stamp}"))
                if last.revision >= goal:
                    return True

    def _first(self, head: Header) -> list[ResourceChange] | None:
        """Where a new index starts: it needs only what came after its oldest build."""
        self._backend.commit()
        oldest = min((state.since for state in self._states()), default=head.revision)
        if oldest >= head.revision:
            return []
        return self._feed.resource_changes(oldest + 1) or None

    def _changes_after(self, revision: int, stamp: str) -> list[ResourceChange] | None:
        """The next changes, or None if the journal does not lead on from here."""
        changes = self._feed.resource_changes(revision)
        return changes[1:] or None if changes and changes[0].stamp == stamp else None

    def _holders(self, changes: list[ResourceChange]) -> Iterator[tuple[str, str, int]]:
        """The list and proxy of each entry that the changes reach, and the revision that does."""
        selector = self._recipes.current().selectors[STORE]
        written = {iri: change.revision for change in changes for iri in change.iris}
        for reached in self._reached(written, spellings(selector.links), len(selector.steps) - 1):
            yield from ((uri, p, reached[item]) for uri, p, item in self._feed.holders(reached))

    def _reached(
        self, written: Mapping[str, int], links: Collection[str], steps: int
    ) -> Iterator[Mapping[str, int]]:
        """The resources, and in batches those from which a path may lead to them."""
        yield written
        if steps > 0:
            for pairs in batched(self._feed.referrers(written, links)):
                latest = sorted((written[target], subject) for subject, target in pairs)
                yield from self._reached({s: revision for revision, s in latest}, links, steps - 1)

    def _apply(self, holders: list[tuple[str, str, int]]) -> None:
        states = self._backend.states(list({uri for uri, _, _ in holders}))
        stale: dict[str, dict[str, None]] = defaultdict(dict)
        for uri, proxy, revision in holders:
            if uri in states and revision > states[uri].since:
                stale[uri][proxy] = None
        for uri, proxies in stale.items():
            self._writer.publish(states[uri], list(proxies))

    def _states(self) -> Iterator[State]:
        for uris in batched(self._backend.lists()):
            yield from self._backend.states(uris).values()


def _position(note: Note) -> tuple[int, str]:
    revision, _, stamp = note.text.partition(" ")
    return int(revision or 0), stamp
