"""Edits that are given together, and made as one revision."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from orelist.core.batching import BATCH
from orelist.core.draft import Draft
from orelist.core.editor import Editor, Guards, check_place
from orelist.core.errors import InvalidInputError
from orelist.core.model import Entry, Header, Revision
from orelist.core.positions import resolve
from orelist.core.terms import check_iri

Named = Entry | str
"""An entry, or the IRI of its proxy."""


@dataclass(frozen=True, slots=True)
class Insert:
    """Add items: after or before an entry, from position `to` on, or else at the end."""

    items: Sequence[str]
    _: KW_ONLY
    after: Named | None = None
    before: Named | None = None
    to: int | None = None


@dataclass(frozen=True, slots=True)
class Move:
    """Put entries together, in the order given. With `to`, the first ends at that position."""

    entries: Sequence[Named]
    _: KW_ONLY
    after: Named | None = None
    before: Named | None = None
    to: int | None = None


@dataclass(frozen=True, slots=True)
class Remove:
    entries: Sequence[Named]


@dataclass(frozen=True, slots=True)
class Replace:
    """Give an entry another item."""

    entry: Named
    item: str


ListEdit = Insert | Move | Remove | Replace


class Applied(NamedTuple):
    """The revision that the edits made, and the entries that they added."""

    revision: Revision
    added: list[Entry]


class _Step(NamedTuple):
    """An edit, checked: proxies to take out, items to add, and where either go."""

    kind: str
    proxies: list[str]
    items: list[str]
    after: str | None = None
    before: str | None = None
    to: int | None = None


def apply(editor: Editor, edits: Iterable[ListEdit], guards: Guards) -> Applied:
    steps = [_checked(edit) for edit in edits]
    count = sum(max(len(step.proxies), len(step.items)) for step in steps)
    if not 1 <= count <= BATCH:
        raise InvalidInputError(
            f"The edits touch {count:,} entries; give 1 to {BATCH:,} at a time. "
            "For more, use a transaction."
        )

    def change(draft: Draft) -> list[Entry]:
        draft.fetch({p for step in steps for p in (*step.proxies, step.after, step.before) if p})
        return [entry for step in steps for entry in _take(editor, draft, step)]

    return Applied(*editor.revise(("apply", steps), change, guards))


def _checked(edit: object) -> _Step:
    match edit:
        case Insert(items, after=None, before=None, to=None):
            return _Step("insert", [], _iris(items))
        case Insert(items):
            return _placed(_Step("insert", [], _iris(items)), edit)
        case Move(entries):
            return _placed(_Step("move", _proxies(entries), []), edit)
        case Remove(entries):
            return _Step("remove", _proxies(entries), [])
        case Replace(entry, item):
            return _Step("replace", _proxies([entry]), [check_iri(item)])
    raise InvalidInputError(f"{edit!r:.80} is not an Insert, Move, Remove or Replace.")


def _placed(step: _Step, edit: Insert | Move) -> _Step:
    check_place(edit.after, edit.before, edit.to)
    after, before = (None if e is None else _proxies([e])[0] for e in (edit.after, edit.before))
    if after in step.proxies or before in step.proxies:
        raise InvalidInputError("Entries cannot go beside one of themselves; name another entry.")
    return step._replace(after=after, before=before, to=edit.to)


def _iris(given: Iterable[Named]) -> list[str]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InvalidInputError("An edit takes many entries or items; put a single one in a list.")
    return [check_iri(each) for each in given]


def _proxies(given: Iterable[Named]) -> list[str]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        given = [each.proxy if isinstance(each, Entry) else each for each in given]
    return list(dict.fromkeys(_iris(given)))


def _take(editor: Editor, draft: Draft, step: _Step) -> list[Entry]:
    if step.kind == "replace":
        draft.replace(step.proxies[0], step.items[0])
        return []
    taken = [draft.remove(proxy) for proxy in step.proxies]
    if step.kind == "remove":
        return []
    after, added = _gap(editor, draft, step), []
    for entry in taken:
        after = draft.insert(entry.item, after, entry.proxy).proxy
    for item in step.items:
        added.append(draft.insert(item, after))
        after = added[-1].proxy
    return added


def _gap(editor: Editor, draft: Draft, step: _Step) -> str | None:
    """The entry that the step's entries are to follow."""
    if step.after:
        return draft.link(step.after).proxy
    if step.before:
        return draft.link(step.before).prev
    size = draft.header.size
    if step.to is None or (at := resolve(step.to, size + 1)) == size:
        return draft.header.last

    def stored(header: Header, start: int, stop: int) -> list[str]:
        return [entry.proxy for entry in editor.positions.entries(header, start, stop)]

    return draft.proxy_at(at - 1, stored) if at else None
