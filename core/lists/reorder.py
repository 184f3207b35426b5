"""Putting a whole list in another order, as one revision. Every entry keeps its proxy."""

import sqlite3
from array import array
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import closing

from orelist.core.batching import BATCH, batches
from orelist.core.errors import ConflictError
from orelist.core.lists.draft import Draft
from orelist.core.lists.editor import Editor, Guards
from orelist.core.lists.positions import MovedError
from orelist.core.lists.relinking import Relink
from orelist.core.lists.rising import longest_rising
from orelist.core.lists.snapshot import Snapshot
from orelist.core.model import Header
from orelist.core.scratch import temporary_database
from orelist.core.writing.ledger import Edit

KeysOf = Callable[[Collection[str]], Mapping[str, str]]
"""Gives a sort key for each of a batch of items."""

_ATTEMPTS = 3


def reorder(
    editor: Editor, keys_of: KeysOf | None, request: tuple[object, ...], guards: Guards
) -> None:
    """Sort by the keys, with ties in their present order. With no `keys_of`, reverse the list."""
    edit = Edit(editor.uri, guards.edit_id, *request)
    for _ in range(_ATTEMPTS):
        with closing(temporary_database()) as spool:
            with editor.scope.snapshot(editor.uri) as snapshot:
                if guards.edit_id is None:  # With an id this may be a repeat, which must succeed.
                    guards.check(editor.uri, snapshot.header)
                order = _Order(spool, snapshot, keys_of)
            try:
                _write(editor, order, edit, request, guards)
            except MovedError:
                continue
            return
    raise ConflictError(
        f"List <{editor.uri}> was edited each time that its new order had been worked out. "
        "Sort it when no one else is editing it."
    )


class _Order:
    """The new order, on disk. Only a number or two for each entry is held in memory."""

    def __init__(
        self, spool: sqlite3.Connection, snapshot: Snapshot, keys_of: KeysOf | None
    ) -> None:
        self.header, self._spool = snapshot.header, spool
        spool.execute("CREATE TABLE entry (key, position INTEGER PRIMARY KEY, proxy)")
        for batch in batches(enumerate(snapshot)):
            keys = keys_of({entry.item for _, entry in batch}) if keys_of else {}
            rows = ((keys.get(entry.item, -n), n, entry.proxy) for n, entry in batch)
            spool.executemany("INSERT INTO entry VALUES (?, ?, ?)", rows)
        spool.execute("CREATE TABLE sorted AS SELECT position, proxy FROM entry ORDER BY key, 1")
        self._staying = longest_rising(array("L", (position for position, _ in self._rows())))

    @property
    def movers(self) -> int:
        """The fewest entries that must move."""
        return self._staying.count(0)

    def moves(self) -> Iterator[tuple[str, str | None]]:
        """Each of those entries, with the one that it is to follow."""
        for stays, link in zip(self._staying, self.links(), strict=True):
            if not stays:
                yield link.proxy, link.prev

    def links(self) -> Iterator[Relink]:
        prev = proxy = None
        for _, following in self._rows():
            if proxy is not None:
                yield Relink(prev, proxy, following)
            prev, proxy = proxy, following
        if proxy is not None:
            yield Relink(prev, proxy, None)

    def ends(self) -> tuple[str, str]:
        select = "SELECT proxy FROM sorted WHERE rowid = ?"
        first, last = (self._spool.execute(select, [n]).fetchone() for n in (1, self.header.size))
        return first[0], last[0]

    def _rows(self) -> Iterator[tuple[int, str]]:
        return self._spool.execute("SELECT position, proxy FROM sorted ORDER BY rowid")


def _write(
    editor: Editor,
    order: _Order,
    edit: Edit,
    request: tuple[object, ...],
    guards: Guards,
) -> None:
    def check(header: Header) -> None:
        guards.check(editor.uri, header)
        if header != order.header:
            raise MovedError(f"List <{editor.uri}> changed while it was sorted.")

    def change(draft: Draft) -> None:
        check(draft.base)
        moves = list(order.moves())
        draft.fetch({proxy for move in moves for proxy in move if proxy})
        for proxy, after in moves:
            draft.move(proxy, after)

    if order.movers > BATCH:
        editor.scope.writer.relink(
            editor.uri, order.links(), order.ends(), order.header.size, check, edit
        )
    else:
        editor.edit(request, change, guards)
