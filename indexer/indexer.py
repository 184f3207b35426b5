"""Keeps each list's documents and directory equal to its triples.

Every step is idempotent, and any number of processes may take it at once.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from heapq import nlargest
from itertools import chain
from operator import attrgetter

from orelist.core.batching import overlapped
from orelist.core.errors import DamagedListError, NotFoundError
from orelist.core.feed import Feed
from orelist.core.model import Change, Header, Keyed, Move, Progress, silent
from orelist.indexer import writer
from orelist.indexer.backend import Backend, Held, OvertakenError
from orelist.indexer.directory import END, START, Directory
from orelist.indexer.family.follower import Follower
from orelist.indexer.fields.recipe import Recipe
from orelist.indexer.fields.recipes import Recipes
from orelist.indexer.sources.fetcher import Fetcher
from orelist.indexer.state import ABSENT, State, token
from orelist.indexer.values import Values
from orelist.indexer.view import View
from orelist.indexer.writer import Writer, batched

_log = logging.getLogger(__name__)

STAGE = "Indexing"
_CHANGES = 128
_RELABELS = 64
_SPLITS = 2


def renewing(renew: Callable[[], None], progress: Progress = silent) -> Progress:
    """A `Progress` that also keeps a lease alive."""

    def both(stage: str, done: int, total: int | None) -> None:
        renew()
        progress(stage, done, total)

    return both


class Indexer:
    """`uri` None stands for the resources, wherever a method takes it."""

    def __init__(self, feed: Feed, backend: Backend, recipes: Recipes) -> None:
        self.feed, self.backend, self.recipes = feed, backend, recipes
        self._writer = Writer(feed, backend, recipes)
        rebuild = partial(self.restart, complete=False)
        self.values = Values(feed, backend, recipes, self._writer, rebuild)
        self.family = Follower(feed, backend, recipes)

    def fetchers(self, recipe: Recipe) -> list[Fetcher]:
        return [
            Fetcher(self.feed, recipe, source, self.recipes.secrets(name))
            for name, source in recipe.sources.items()
        ]

    def catch_up(self, uri: str | None, *, bulk: bool, progress: Progress = silent) -> bool:
        """Index every change so far, and finish any build.

        Without `bulk` it does only what is quick, and returns False if that leaves work undone.
        """
        if uri is None:
            return self.values.follow(bulk=bulk, progress=progress)
        while self.follow(uri, bulk=bulk, progress=progress):
            state = self._state(uri)
            if state is None or not state.building:
                return True
            if not self._build(state, bulk=bulk, progress=progress):
                break
        return False

    def catch_up_with_family(
        self, uri: str | None, *, bulk: bool, progress: Progress = silent
    ) -> bool:
        """As `catch_up`, and then the family tree, which pages need not wait for."""
        done = self.catch_up(uri, bulk=bulk, progress=progress)
        return done and self.family.catch_up(uri, bulk=bulk, progress=progress)

    def build_short(self, uris: Sequence[str]) -> set[str]:
        """Index those of these lists that are short and new to the index, with no commit.

        Each takes a few requests, where `catch_up` would commit five times. Returns those done.
        """
        known, since = self.backend.states(uris), self._resource_revision()
        recipe = self.recipes.current()
        begun = {
            uri: _begun(uri, header, recipe, since)
            for uri, header in self.feed.headers([uri for uri in uris if uri not in known]).items()
            if header.exists and header.size <= writer.BATCH
        }
        # States go first, so that a resource write from now on reaches these lists.
        for uri, state in begun.items():
            with suppress(OvertakenError):
                self.backend.write(uri, [], state, commit=False)
        ours = [
            s for s in self.backend.states(list(begun)).values() if s.build == begun[s.uri].build
        ]
        return {uri for uri in overlapped(self._fill_short, ours) if uri}

    def follow(self, uri: str, *, bulk: bool, progress: Progress = silent) -> bool:
        """Apply a list's journal, or where that cannot be done, begin a build."""
        goal = None
        while True:
            # In this order, a state that is ahead of the header can only mean a restored store.
            state, header = self._state(uri), self.feed.header(uri)
            goal = header.revision if goal is None else goal
            if state is None and not header.exists:
                return True
            if state is None:
                self._begin(uri, header, state)
            elif state.recipe != (recipe := self.recipes.current()).id:
                shape = {"recipe": recipe.id, "layout": recipe.layout, "reshaping": True}
                self._amend(state, build=token(), building=True, **shape)
            elif state.at(header):
                self._tidy(state)
                return True
            elif not (changes := self._changes_after(state, header)):
                self._begin(uri, header, state)
            elif not bulk and sum(change.move_count for change in changes) > writer.BATCH:
                return False
            elif (state := self._apply(state, changes, progress)) and state.revision >= goal:
                self._tidy(state)  # Stop here, or steady editing would never let the caller go.
                return True

    def restart(self, uri: str, *, complete: bool = True) -> None:
        """Have every document written again. They stay in use meanwhile if `complete`."""
        if state := self._state(uri):
            begin = partial(self._writer.publish, state, build=token(), building=True)
            if complete:
                begin()
            else:
                begin(complete=False, since=self._resource_revision())

    def recount(self, uri: str) -> None:
        """Replace a directory that is in doubt. If the documents are at fault, begin a build."""
        state = self._state(uri)
        if state is None or state.building or (counted := self._count(state)) is None:
            return
        _log.info("recount list=%s documents=%d entries=%d", uri, counted.total, state.size)
        if counted.total == state.size:
            self._amend(state, directory=counted)
        else:
            self._amend(state, build=token(), building=True)

    def _begin(self, uri: str, header: Header, old: State | None) -> None:
        recipe, since = self.recipes.current(), self._resource_revision()
        state = _begun(uri, header, recipe, since, old.version if old else ABSENT)
        with suppress(OvertakenError):
            self.backend.write(uri, [], state)

    def _apply(self, state: State, changes: list[Change], progress: Progress) -> State | None:
        """Write the entries that the changes touched, and patch the directory to match."""
        directory, done = state.directory, 0
        total = sum(change.move_count for change in changes)
        proxies: list[str] = []
        for moves in batched(self._moves(changes)):
            self._writer.refresh(state, proxies)  # The last batch goes with the state.
            progress(STAGE, done, total)
            proxies = list(dict.fromkeys(move.proxy for move in moves))
            directory = directory and directory.patched((move.old, move.new) for move in moves)
            done += len(moves)
        last, relabels = changes[-1], (change.revision for change in changes if change.relabelled)
        return self._writer.publish(
            state,
            proxies,
            partial(_unmoved, state),
            revision=last.revision,
            stamp=last.stamp,
            size=last.size,
            relabels=[*state.relabels, *relabels][-_RELABELS:],
            directory=directory,
        )

    def _build(self, state: State, *, bulk: bool, progress: Progress) -> bool:
        """Write each entry that this build has not, then retire documents from before it."""
        if not bulk and state.size > writer.BATCH:
            return False
        progress(STAGE, 0, state.size)
        for done in self._fill(state):
            progress(STAGE, done, max(done, state.size))
        self.backend.commit()
        for proxies in self.backend.leftovers(state.uri, state.build):
            if not bulk and len(proxies) >= writer.BATCH:
                return False
            if not self._wanted(state):
                return True
            self._writer.refresh(state, proxies)
            progress(STAGE, state.size, state.size)
        valid = partial(_same_build, state)
        built = {"building": False, "reshaping": False, "complete": True, "directory": None}
        self._writer.publish(state, [], valid, **built)
        return True

    def _fill_short(self, state: State) -> str | None:
        with suppress(NotFoundError, DamagedListError), self.feed.snapshot(state.uri) as snapshot:
            if state.at(snapshot.header):
                links = {link.proxy: link for link in snapshot.links()}
                writes = self._writer.prepare(state, dict.fromkeys(links, Held()), links)
                directory = Directory.of(link.key for link in links.values())
                built = state.then(building=False, complete=True, directory=directory)
                try:
                    self.backend.write(state.uri, writes, built, commit=False)
                except OvertakenError:
                    self._writer.refresh(state, list(links))
                else:
                    return state.uri
        return None

    def _fill(self, state: State) -> Iterator[int]:
        """Write the entries of a snapshot, yielding how many are done."""
        done = 0
        with suppress(NotFoundError), self.feed.snapshot(state.uri) as snapshot:
            write = partial(self._fill_batch, state, snapshot.header)
            for written in overlapped(write, batched(snapshot.links())):
                if not written:
                    return
                done += written
                yield done

    def _fill_batch(self, state: State, as_of: Header, batch: list[Keyed]) -> int:
        """Returns the size of the batch, or 0 if the build is no longer wanted."""
        proxies = [link.proxy for link in batch]
        if self.backend.held(state.uri, proxies[:1])[proxies[0]].version == ABSENT:
            held = dict.fromkeys(proxies, Held())  # Most likely; if not, the write is refused.
        else:
            held = self.backend.held(state.uri, proxies)
        held = {proxy: was for proxy, was in held.items() if was.build != state.build}
        links = {link.proxy: link for link in batch if link.proxy in held}
        unchanged = self.feed.header(state.uri).stamp == as_of.stamp
        try:
            writes = self._writer.prepare(state, held, links if unchanged else None)
            self.backend.write(state.uri, writes)
        except OvertakenError:
            self._writer.refresh(state, list(held))
        if self._wanted(state):
            return len(batch)
        # A later build leaves no tombstones for entries that it never saw, so nothing stopped
        # that write from reviving one.
        self._writer.refresh(state, list(held))
        return 0

    def _wanted(self, state: State) -> bool:
        latest = self._state(state.uri)
        return latest is not None and _same_build(state, latest)

    def _tidy(self, state: State) -> None:
        """Give a complete list a directory, and split the blocks that have grown."""
        if not state.complete:
            return
        directory = state.directory
        if directory is None:
            directory = self._count(state)
        else:
            # A sampled survey leaves some blocks large, and no one edit should pay for them all.
            for block in nlargest(_SPLITS, directory.crowded(), key=attrgetter("size")):
                parts = self._count(state, block.low, block.high)
                if parts and parts.total != block.size:
                    self.recount(state.uri)
                    return
                directory = directory.split(parts) if parts else directory
        if directory is not state.directory:
            self._amend(state, directory=directory)

    def _count(self, state: State, low: str = START, high: str = END) -> Directory | None:
        """Survey a range as of the state's revision. None if too much has happened since."""
        self.backend.commit()
        counted = self.backend.survey(View(state.uri), low, high)
        later = self._changes_after(state, self.feed.header(state.uri))
        if later is None or len(later) == _CHANGES:
            return None
        if sum(change.move_count for change in later) > writer.BATCH:
            return None

        def inside(key: str | None) -> str | None:
            return key if key is not None and low <= key < high else None

        # Documents may be ahead of the state: count those where they were at its revision.
        then = {move.proxy: move.old for move in reversed(list(self._moves(later)))}
        now = self.backend.held(state.uri, list(then))
        counted = counted.patched((inside(now[p].order), inside(then[p])) for p in then)
        # One that was written between the survey and that look-up spoils the count.
        spoiled = then and (low, high) == (START, END) and counted.total != state.size
        return None if spoiled else counted

    def _changes_after(self, state: State, header: Header) -> list[Change] | None:
        """The next changes, or None if the journal does not lead on from this state."""
        if header.revision <= state.revision:
            return [] if state.at(header) else None
        count = min(header.revision - state.revision, _CHANGES)
        changes = self.feed.changes(state.uri, state.revision, count + 1)
        if not changes or changes[0].stamp != state.stamp:
            return None
        if any(change.rebuild or change.deleted for change in changes[1:]):
            return None
        return changes[1:]

    def _moves(self, changes: list[Change]) -> Iterator[Move]:
        return chain.from_iterable(map(self.feed.moves, changes))

    def _amend(self, state: State, **changes: object) -> None:
        self._writer.publish(state, [], partial(_unmoved, state), **changes)

    def _state(self, uri: str) -> State | None:
        return self.backend.states([uri]).get(uri)

    def _resource_revision(self) -> int:
        return self.feed.resource_head().revision


def _begun(uri: str, header: Header, recipe: Recipe, since: int, version: int = ABSENT) -> State:
    return State(
        uri,
        header.revision,
        header.stamp,
        header.size,
        deleted=not header.exists,
        recipe=recipe.id,
        layout=recipe.layout,
        build=token(),
        building=True,
        since=since,
        version=version,
    )


def _unmoved(state: State, latest: State) -> bool:
    return latest.at(state) and latest.build == state.build


def _same_build(state: State, latest: State) -> bool:
    return latest.building and latest.build == state.build
