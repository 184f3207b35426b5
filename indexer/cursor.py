"""Cursors: a place between two keys of a view, which outlasts edits."""

import base64
import json
import re
from collections.abc import Sequence
from typing import NamedTuple, Self

from orelist.core.errors import InvalidInputError
from orelist.core.model import Move
from orelist.core.terms import list_id
from orelist.indexer.selection import Selection
from orelist.indexer.view import THEN

JUST_AFTER = "!"
"""Below every character of a key."""

_PART = re.compile(r"[-\w!~.]*", re.ASCII)


class Place(NamedTuple):
    """The page from the key `stem` + `order` up, or the one below it. `order` is of `revision`."""

    stem: str
    order: str = ""
    upwards: bool = True
    revision: int = 0

    @property
    def key(self) -> str:
        return self.stem + self.order

    def past(self, relabelled: Sequence[Move]) -> Self:
        """The same place, after an edit gave some entries new keys in the same order."""
        shifts = [(old, new) for _, old, new in relabelled if old and new]
        anchor = self.order.removesuffix(JUST_AFTER)
        olds, news = {old for old, _ in shifts}, {new for _, new in shifts}
        # Documents can be ahead of their list's revision, so the key may be a new one already.
        if not anchor or anchor in news - olds:
            return self
        below = max((new for old, new in shifts if old < self.order), default="")
        above = min((new for old, new in shifts if old >= self.order), default=self.order)
        order = below + JUST_AFTER if below >= self.order else min(above, self.order)
        return self._replace(order=order)


class Cursor(NamedTuple):
    size: int
    selection: Selection
    place: Place

    def dumps(self, uri: str) -> str:
        packed = json.dumps([list_id(uri), *self], separators=(",", ":")).encode()
        return base64.urlsafe_b64encode(packed).decode().rstrip("=")

    @classmethod
    def loads(cls, uri: str, cursor: str) -> Self:
        """Everything in it is checked again, as it has been in a user's hands."""
        try:
            owner, size, chosen, where = json.loads(base64.urlsafe_b64decode(cursor + "=="))
            (sort, words, filters, ranges), (stem, order, upwards, revision) = chosen, where
            selection = Selection.of(sort, " ".join(words), dict(filters), dict(ranges))
            place = Place(stem, order, bool(upwards), int(revision))
            sound = _PART.fullmatch(place.key) and place.key.count(THEN) < len(selection.sort)
            if owner == list_id(uri) and sound:
                return cls(size, selection, place)
        except (ValueError, TypeError, OverflowError, RecursionError):
            pass
        raise InvalidInputError(
            f"{cursor!r:.80} is not a cursor of list <{uri}>. "
            "Use the next_cursor or prev_cursor of one of its pages."
        )
