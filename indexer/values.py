"""Carries each resource write to the entries that hold the resource."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from orelist.core.feed import Feed
from orelist.core.model import Header, Progress, ResourceChange
from orelist.indexer import writer
from orelist.indexer.backend import Backend, OvertakenError
from orelist.indexer.state import Note, State
from orelist.indexer.writer import Writer, batched

_NOTE = "resources"
_STAGE = "Updating values"


class Values:
    """Follows the journal of resource writes. A note in the index says how far it has come."""

    def __init__(
        self, feed: Feed, backend: Backend, writer: Writer, rebuild: Callable[[str], None]
    ) -> None:
        self._feed, self._backend, self._writer, self._rebuild = feed, backend, writer, rebuild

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
                progress(_STAGE, revision, head.revision)
                self._apply(changes)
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

    def _apply(self, changes: list[ResourceChange]) -> None:
        written = {iri: change.revision for change in changes for iri in change.iris}
        for holders in batched(self._feed.holders(written)):
            states = self._backend.states(list({uri for uri, _, _ in holders}))
            stale = defaultdict(list)
            for uri, proxy, item in holders:
                if uri in states and written[item] > states[uri].since:
                    stale[uri].append(proxy)
            for uri, proxies in stale.items():
                self._writer.publish(states[uri], proxies)

    def _states(self) -> Iterator[State]:
        for uris in batched(self._backend.lists()):
            yield from self._backend.states(uris).values()


def _position(note: Note) -> tuple[int, str]:
    revision, _, stamp = note.text.partition(" ")
    return int(revision or 0), stamp
