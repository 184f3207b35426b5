"""Keeps the family tree equal to the triples, by following the same journals as the entries do.

A note in the index says how far it has come in each. Writes are conditional, as `writer` explains.
"""

import hashlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from itertools import chain, islice

from orelist.core.batching import overlapped
from orelist.core.family.kinship import Kinship
from orelist.core.feed import Feed
from orelist.core.model import Change, Header, Progress
from orelist.core.scratch import TextSet
from orelist.core.terms import list_id
from orelist.indexer import writer
from orelist.indexer.backend import Backend, OvertakenError
from orelist.indexer.family.index import Node
from orelist.indexer.fields.recipes import Recipes
from orelist.indexer.state import ABSENT
from orelist.indexer.writer import batched

_STAGE = "Indexing the family tree"
_SAMPLED = 100
_LOST = "0 lost"
"""A position that no journal leads on from."""


class _GapError(Exception):
    """The journal does not say all that has changed."""


class Follower:
    """`uri` None stands for the resources, wherever a method takes it."""

    def __init__(self, feed: Feed, backend: Backend, recipes: Recipes) -> None:
        self._feed, self._backend, self._recipes = feed, backend, recipes

    def behind(self, headers: Mapping[str, Header]) -> set[str]:
        """Those of a batch of lists that have changes to follow."""
        notes = self._backend.notes([_note(uri) for uri in headers])
        return {uri for uri, each in headers.items() if notes[_note(uri)].text != _position(each)}

    def lags_resources(self) -> bool:
        return self._backend.note(_note(None)).text != self._goal(None)[1]

    def restart(self, uri: str | None) -> None:
        """Have every node that comes from a list, or from predicates, written again."""
        with suppress(OvertakenError):
            self._backend.write_note(replace(self._backend.note(_note(uri)), text=_LOST))

    def catch_up(self, uri: str | None, *, bulk: bool, progress: Progress) -> bool:
        """Without `bulk`, do nothing and return False unless it is quick."""
        while True:
            note, (header, goal) = self._backend.note(_note(uri)), self._goal(uri)
            if note.text == goal:
                return True
            limit = None if bulk else writer.BATCH + 1
            with closing(TextSet()) as due:
                try:
                    offered = due.update(
                        islice(self._changed(uri, note.text, header, limit), limit)
                    )
                except _GapError:
                    if uri and limit and header.size >= limit:
                        return False
                    offered = due.update(islice(self._everything(uri, limit), limit))
                if limit and offered >= limit:
                    return False
                self._refresh_all(due, progress)
                try:
                    self._backend.write_note(replace(note, text=goal))
                except OvertakenError:
                    # Whoever got further may have looked for stale nodes before ours were there.
                    if self._goal(uri)[1] != goal:
                        self._refresh_all(due, progress)
                else:
                    return True

    def _goal(self, uri: str | None) -> tuple[Header, str]:
        if uri is not None:
            return (header := self._feed.header(uri)), _position(header)
        header = self._feed.resource_head()
        return header, f"{_position(header)} {_mark(self._kinship())}" if header.revision else ""

    def _changed(
        self, uri: str | None, position: str, header: Header, limit: int | None
    ) -> Iterator[str]:
        """The objects whose parents the journal says may have changed since a position."""
        revision, stamp, *mark = (position or "0 -").split(" ")
        if position == _LOST or int(revision) >= header.revision:
            raise _GapError
        if uri is not None:
            yield from self._members(uri, int(revision), stamp, header, limit)
            return
        kinship = self._kinship()
        if mark != [_mark(kinship)]:
            raise _GapError
        self._require_record(int(revision), stamp)
        for links in self._feed.links_changed(int(revision) + 1, header.revision):
            for name, (subjects, values) in links.items():
                yield from subjects if name in kinship.parents else ()
                yield from values if name in kinship.children else ()
        self._require_record(int(revision), stamp)  # It may have been pruned meanwhile.

    def _require_record(self, revision: int, stamp: str) -> None:
        if [each.stamp for each in self._feed.resource_changes(revision, 1)] != [stamp]:
            raise _GapError

    def _members(
        self, uri: str, revision: int, stamp: str, header: Header, limit: int | None
    ) -> Iterator[str]:
        for change in self._changes(uri, revision, stamp, header):
            if change.deleted or (change.rebuild and change.revision > 1):
                raise _GapError
            if limit and max(change.move_count, change.rebuild * header.size) >= limit:
                raise _GapError
            yield from change.items
            if change.rebuild:
                yield from self._feed.members(uri)
            elif change.run and revision:  # Otherwise they came with all the members.
                for moves in batched(self._feed.moves(change)):
                    links = self._feed.links(uri, (move.proxy for move in moves))
                    yield from (link.item for link in links.values())

    def _changes(self, uri: str, revision: int, stamp: str, header: Header) -> Iterator[Change]:
        if revision and [each.stamp for each in self._feed.changes(uri, revision, 1)] != [stamp]:
            raise _GapError
        while revision < header.revision:
            changes = self._feed.changes(uri, revision + 1, min(header.revision - revision, 128))
            if not changes:
                raise _GapError
            yield from changes
            revision = changes[-1].revision

    def _everything(self, uri: str | None, limit: int | None) -> Iterator[str]:
        """All that the index has from this source, and all that it should have."""
        self._backend.commit()
        stored = self._feed.members(uri) if uri else self._feed.linked(self._kinship(), limit)
        return chain(self._backend.family.nodes(uri), stored)

    def _refresh_all(self, due: TextSet, progress: Progress) -> None:
        done, total, parents, committing = 0, len(due), set[str](), False
        for count, above in overlapped(self._refresh, batched(due)):
            self._make_containers(above - parents)
            done, parents = done + count, above
            committing |= max(count, len(above)) >= writer.BATCH
            progress(_STAGE, done, total)
        if committing:
            self._backend.commit()

    def _refresh(self, uris: Sequence[str], *, inner: bool = False) -> tuple[int, set[str]]:
        """Write the objects' nodes, and any containers. Gives their number and their parents.

        That there is a container is noted in the node, so the node's version vouches for both.
        """
        index = self._backend.family
        held = self._likely_held(uris)
        while True:
            versions = index.container_versions([node.uri for node in held if inner or node.inner])
            parents = self._feed.parents(self._kinship(), uris)
            nodes = [n._replace(inner=n.uri in versions, parents=parents[n.uri]) for n in held]
            containers = [node._replace(version=versions[node.uri]) for node in nodes if node.inner]
            with suppress(OvertakenError):
                index.write(nodes, containers)
                return len(uris), {parent for each in parents.values() for parent in each.all}
            held = index.held(uris)

    def _likely_held(self, uris: Sequence[str]) -> list[Node]:
        """A full batch is taken to be new if a sample of it is. If not, its write is refused."""
        index = self._backend.family
        if len(uris) >= writer.BATCH and all(
            n.version == ABSENT for n in index.held(uris[::_SAMPLED])
        ):
            return list(map(Node, uris))
        return index.held(uris)

    def _make_containers(self, uris: Collection[str]) -> None:
        for batch in batched(uris):
            if new := [node.uri for node in self._backend.family.held(batch) if not node.inner]:
                self._refresh(new, inner=True)

    def _kinship(self) -> Kinship:
        return self._recipes.current().kinship


def _note(uri: str | None) -> str:
    return f"family:{list_id(uri)}" if uri else "family"


def _position(header: Header) -> str:
    return f"{header.revision} {header.stamp}" if header.revision else ""


def _mark(kinship: Kinship) -> str:
    return hashlib.sha256(repr(kinship).encode()).hexdigest()[:12]
