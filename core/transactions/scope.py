"""The repository as one transaction sees it: all that is committed, and its own writes."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial

from orelist.core.batching import batches
from orelist.core.database import HOLDS, MARK
from orelist.core.errors import DamagedListError
from orelist.core.lists.chain import Chain
from orelist.core.lists.snapshot import Snapshot, snapshot_of, take_snapshot
from orelist.core.model import Header, Keyed
from orelist.core.resources.stored import Stored
from orelist.core.scope import Index, Scope
from orelist.core.scratch import distinct
from orelist.core.terms import DESCRIPTION, TITLE, iri
from orelist.core.transactions import locks, states
from orelist.core.transactions.overlay import Overlay
from orelist.core.transactions.views import StagedChain, StagedIndex
from orelist.core.transactions.writer import StagedWriter
from orelist.core.writing.heads import Head

_OVERLAYS = 64


class StagedScope(Scope):
    """Every call counts as activity, and raises TransactionEndedError after the end."""

    transaction: str

    def __init__(self, plain: Scope, transaction: str, *, private: bool = False) -> None:
        super().__init__(jobs := plain.jobs, plain.kinship)
        self.transaction = transaction
        self.writer = StagedWriter(jobs, transaction, self.chain, private=private)
        self._cached = lru_cache(_OVERLAYS)(partial(Overlay, jobs.heads))

    def keep_alive(self) -> None:
        states.keep_alive(self.jobs, self.transaction)

    def settle(self) -> None:
        self.keep_alive()
        super().settle()

    def peek(self, uri: str) -> Head:
        head = super().peek(uri)
        self.keep_alive()
        if head.hold and head.hold.transaction == self.transaction:
            return Head(head.turn, head.hold.header)
        return head

    def headers(self, uris: Collection[str] | None = None) -> Iterator[tuple[str, Header]]:
        self.keep_alive()
        return super().headers(uris)

    def changes(self, uri: str) -> bool:
        hold = self.jobs.heads.read(uri).hold
        self.keep_alive()
        return hold is not None and hold.transaction == self.transaction

    def changed_lists(self) -> Collection[str]:
        return self.db.values(states.node(self.transaction), HOLDS)

    def chain(self, uri: str) -> Chain:
        return StagedChain(self.jobs.heads, uri, self._overlay)

    def index(self, index: Index) -> Index:
        return StagedIndex(self.jobs.heads, index, self._overlay)

    @contextmanager
    def snapshot(self, uri: str) -> Iterator[Snapshot]:
        with ExitStack() as held:
            overlay = self._overlay(uri)
            snapshot = held.enter_context(
                super().snapshot(uri) if overlay is None else self._snapshot(overlay)
            )
            texts = sorted(
                (value.value, name)
                for _, name, value in self.properties([uri], [TITLE.value, DESCRIPTION.value])
            )
            snapshot.title, snapshot.description = (
                next((text for text, name in texts if name == wanted.value), None)
                for wanted in (TITLE, DESCRIPTION)
            )
            self.keep_alive()
            yield snapshot

    def holding(self, item: str) -> set[str]:
        held = self.changed_lists()
        others = super().holding(item).difference(held)
        return others | {uri for uri in held if self.chain(uri).aggregates(item)}

    def resources(self, uris: Iterable[str]) -> Iterator[tuple[str, Stored]]:
        for batch in batches(uris):
            found = list(super().resources(batch))
            self.keep_alive()  # Afterwards, as drafts vanish at the end.
            yield from found

    def marked(self, mark: str) -> Iterator[tuple[str, str]]:
        for batch in batches(super().marked(mark)):
            met = locks.read_locks(self.db, (uri for uri, _ in batch))
            own = {lock.resource for lock in met if lock.transaction == self.transaction}
            yield from (pair for pair in batch if pair[0] not in own)
        yield from ((uri, each.marks[mark]) for uri, each in self.drafts() if mark in each.marks)

    def is_referred_to(self, uri: str) -> bool:
        marked = self.db.has(f"{iri(uri)} {iri(locks.references(self.transaction))} {MARK}")
        held = self.changed_lists()
        return (
            self.db.store.ask(f"ASK {{ {marked} }}")
            or super().is_referred_to(uri)
            or any(self.chain(each).aggregates(uri) for each in held)
        )

    def drafts(self) -> Iterator[tuple[str, Stored]]:
        held = locks.locks_of(self.db, locks.read_requests(self.db, self.transaction))
        return self.resources(distinct(lock.resource for lock in held))

    def _overlay(self, uri: str) -> Overlay | None:
        hold = self.jobs.heads.read(uri).hold
        if hold is None or hold.transaction != self.transaction:
            return None
        overlay = self._cached(uri)
        try:
            overlay.catch_up(hold)
        except DamagedListError:
            self.keep_alive()  # The likelier cause is that the transaction has ended.
            raise
        return overlay

    @contextmanager
    def _snapshot(self, overlay: Overlay) -> Iterator[Snapshot]:
        with ExitStack() as kept:
            with ExitStack() as read, overlay.lock:
                stored: Iterable[Keyed] = ()
                if not overlay.whole and self.jobs.heads.read(overlay.uri).header.size:
                    stored = read.enter_context(take_snapshot(self.jobs, overlay.uri)).links()
                entries = overlay.over(stored)
                snapshot = kept.enter_context(snapshot_of(overlay.uri, overlay.header, entries))
            yield snapshot
