"""A stretch of consecutive entries: loading one, and writing it back rearranged."""

import base64
import json
from itertools import compress, pairwise
from typing import NamedTuple

from orelist.core.batching import BATCH
from orelist.core.errors import ConflictError, InvalidInputError
from orelist.core.lists.draft import Draft
from orelist.core.lists.editor import Editor, Guards
from orelist.core.lists.positions import check_count, check_integer, resolve
from orelist.core.lists.rising import longest_rising
from orelist.core.model import Entry, Header
from orelist.core.terms import check_iri, list_id
from orelist.core.writing.heads import pack


class Stretch(NamedTuple):
    """Entries as they were stored, their two neighbours, and the whole list's size and ends."""

    uri: str
    entries: list[Entry]
    before: Entry | None
    after: Entry | None
    size: int
    first: Entry | None
    last: Entry | None

    def token(self, *, backward: bool) -> str | None:
        """Names the entries on both sides of an edge, so that it outlives either of them."""
        outside = self.before if backward else self.after
        if outside is None:
            return None
        inside = self.entries[0 if backward else -1].proxy if self.entries else None
        body = pack([list_id(self.uri), backward, inside, outside.proxy])
        return base64.urlsafe_b64encode(body.encode()).decode().rstrip("=")

    def save(self, editor: Editor, entries: list[Entry], edit_id: str | None) -> "Stretch":
        """Put `entries` in this stretch's place, and return the stretch that they make."""
        saved = self._replace(entries=entries, size=self.size - len(self.entries) + len(entries))

        def change(draft: Draft) -> None:
            nonlocal saved
            added = {entry.proxy for entry in entries} - {entry.proxy for entry in self.entries}
            if editor.chain.entries(added):  # An earlier save arrived after all.
                raise self._conflict()
            before, after = self._surroundings(draft)
            _rearrange(draft, before, self.entries, entries)
            saved = _stretch(draft, entries, before, after)

        request = ("save", [(entry.proxy, entry.item) for entry in entries])
        editor.edit(request, change, Guards(edit_id=edit_id))
        return saved

    def _surroundings(self, draft: Draft) -> tuple[str | None, str | None]:
        """The proxies now around this stretch. ConflictError if the stretch itself changed."""
        ends = [proxy for proxy in (draft.base.first, draft.base.last) if proxy]
        draft.fetch([*(entry.proxy for entry in self.entries), *ends])
        if self.entries:
            links = [link for entry in self.entries if (link := draft.find(entry.proxy))]
            if [link.entry for link in links] == self.entries and all(
                left.next == right.proxy for left, right in pairwise(links)
            ):
                return links[0].prev, links[-1].next
        elif self.before is None:
            return None, draft.base.first
        elif link := draft.find(self.before.proxy):
            return link.proxy, link.next
        raise self._conflict()

    def _conflict(self) -> ConflictError:
        return ConflictError(
            f"Someone changed this part of list <{self.uri}>, so nothing was saved. "
            "Open the window again and repeat the edits."
        )


def load(editor: Editor, size: int, start: int, token: str | None) -> Stretch:
    """Up to `size` entries from a position, or from a token of another stretch."""
    check_count(size, "window size", BATCH)
    if check_integer(start, "position") and token is not None:
        raise InvalidInputError("Open a window at a position or at a token, not at both.")
    edge = None if token is None else _read_token(editor.uri, token)

    def read(header: Header) -> Stretch:
        draft = Draft(editor.chain, header)
        try:
            if edge is not None:
                return _from_edge(draft, size, *edge)
            at = resolve(max(start, -header.size), header.size, gap=True)
            entries = editor.positions.entries(header, at, min(at + size, header.size))
            return _around(draft, [entry.proxy for entry in entries], header.last, None)
        finally:
            editor.positions.confirm(header)  # Also when it failed: a moved list explains that.

    return editor.positions.current(read)


def _read_token(uri: str, token: str) -> tuple[bool, str | None, str]:
    try:
        owner, backward, inside, outside = json.loads(base64.urlsafe_b64decode(token + "=="))
        if owner == list_id(uri):
            return bool(backward), inside and check_iri(inside), check_iri(outside)
    except (TypeError, ValueError):
        pass
    raise InvalidInputError(
        f"That is not a token of list <{uri}>; use a window's next_token or prev_token."
    )


def _from_edge(
    draft: Draft, size: int, backward: bool, inside: str | None, outside: str
) -> Stretch:
    draft.fetch(filter(None, (inside, outside)))
    if inside is not None and draft.find(inside):
        proxies = list(draft.chain.walk(inside, size, backward=backward))
    elif draft.find(outside):
        proxies = [outside, *draft.chain.walk(outside, size - 1, backward=backward)]
    else:
        raise ConflictError("The entries at that token were removed; open the window by position.")
    if backward:
        return _around(draft, proxies[::-1], None, inside)
    return _around(draft, proxies, inside, None)


def _around(draft: Draft, proxies: list[str], before: str | None, after: str | None) -> Stretch:
    """The stretch of `proxies`; if there are none, the gap between `before` and `after`."""
    draft.fetch(filter(None, (*proxies, draft.base.first, draft.base.last)))
    links = [draft.link(proxy) for proxy in proxies]
    if links:
        before, after = links[0].prev, links[-1].next
    return _stretch(draft, [link.entry for link in links], before, after)


def _stretch(draft: Draft, entries: list[Entry], before: str | None, after: str | None) -> Stretch:
    def entry(proxy: str | None) -> Entry | None:
        return None if proxy is None else draft.link(proxy).entry

    size, first, last = draft.header.size, entry(draft.header.first), entry(draft.header.last)
    return Stretch(draft.chain.uri, entries, entry(before), entry(after), size, first, last)


def _rearrange(draft: Draft, before: str | None, old: list[Entry], new: list[Entry]) -> None:
    """Turn `old` into `new`, moving as few entries as possible."""
    was = {entry.proxy: place for place, entry in enumerate(old)}
    for proxy in was.keys() - {entry.proxy for entry in new}:
        draft.remove(proxy)
    kept = [was[entry.proxy] for entry in new if entry.proxy in was]
    staying = set(compress(kept, longest_rising(kept)))
    for entry in new:
        if entry.proxy not in was:
            draft.insert(entry.item, before, entry.proxy)
        else:
            if was[entry.proxy] not in staying:
                draft.move(entry.proxy, before)
            if entry != old[was[entry.proxy]]:
                draft.replace(entry.proxy, entry.item)
        before = entry.proxy
