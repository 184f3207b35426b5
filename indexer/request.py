"""A request for a page: checked, and carried from page to page in cursors."""

import base64
import json
import re
from dataclasses import dataclass, replace
from typing import Self

from orelist.core.errors import InvalidInputError
from orelist.core.model import Entry
from orelist.core.terms import check_iri, check_text, list_id
from orelist.indexer.backend import ORDER, View
from orelist.indexer.fields import FIELDS, key_name
from orelist.indexer.keys import words

DEFAULT_SIZE, MAX_SIZE = 20, 1000
_MAX_WORDS = 500
_BOUND = re.compile(r"[-\w!~]*", re.ASCII)


@dataclass(frozen=True, slots=True)
class Request:
    """A page by `number`, or by `containing`, or with `bound` the page on one side of that key."""

    uri: str
    number: int = 1
    size: int = DEFAULT_SIZE
    sort: str = ORDER
    search: str = ""
    containing: Entry | str | None = None
    bound: str | None = None
    upwards: bool = True

    def __post_init__(self) -> None:
        if type(self.number) is not int or self.number < 1:
            raise InvalidInputError(f"A page number is a whole number from 1, not {self.number!r}.")
        if type(self.size) is not int or not 1 <= self.size <= MAX_SIZE:
            raise InvalidInputError(
                f"A page size is a whole number from 1 to {MAX_SIZE:,}, not {self.size!r}."
            )
        names = [ORDER, *(field.name for field in FIELDS)]
        if not isinstance(self.sort, str) or self.sort.removeprefix("-") not in names:
            raise InvalidInputError(
                f"Cannot sort by {self.sort!r}. Choose from {', '.join(names)}; "
                "a minus sign in front reverses the order."
            )
        if len(words(check_text(self.search, "search"))) > _MAX_WORDS:
            raise InvalidInputError(f"The search has over {_MAX_WORDS} words; use fewer.")
        if self.containing is not None:
            check_iri(self.wanted)

    @classmethod
    def of(
        cls,
        uri: str,
        number: int = 1,
        *,
        size: int | None = None,
        sort: str | None = None,
        search: str | None = None,
        cursor: str | None = None,
        containing: Entry | str | None = None,
    ) -> Self:
        """Check what a caller gave. A cursor brings its sort and search, and a default size."""
        request = cls(
            uri,
            number,
            DEFAULT_SIZE if size is None else size,
            ORDER if sort is None else sort,
            "" if search is None else search,
            containing,
        )
        if (number != 1) + (cursor is not None) + (containing is not None) > 1:
            raise InvalidInputError("Give only one of a page number, a cursor and `containing`.")
        if cursor is None:
            return request
        resumed = cls._resume(uri, cursor)
        if sort not in (None, resumed.sort) or (
            search is not None and request.view.words != resumed.view.words
        ):
            raise InvalidInputError(
                "The cursor is from another sort or search. Leave those out, or start from page 1."
            )
        return resumed if size is None else replace(resumed, size=size)

    @property
    def view(self) -> View:
        field = self.sort.removeprefix("-")
        key = ORDER if field == ORDER else key_name(field, descending=field != self.sort)
        return View(self.uri, key, tuple(words(self.search)))

    @property
    def mirrored(self) -> bool:
        """Whether pages run against the view. List order has no ties, so one key serves both."""
        return self.sort == f"-{ORDER}"

    @property
    def wanted(self) -> str:
        """The IRI that `containing` asks for."""
        return (
            self.containing.proxy if isinstance(self.containing, Entry) else self.containing or ""
        )

    def cursor(self, bound: str, *, upwards: bool) -> str:
        """A cursor to the keys from `bound` up, or to those below it."""
        record = [list_id(self.uri), self.size, self.sort, self.search, bound, upwards]
        packed = json.dumps(record, separators=(",", ":")).encode()
        return base64.urlsafe_b64encode(packed).decode().rstrip("=")

    @classmethod
    def _resume(cls, uri: str, cursor: str) -> Self:
        try:
            owner, size, sort, search, bound, upwards = json.loads(
                base64.urlsafe_b64decode(cursor + "==")
            )
            if owner == list_id(uri) and _BOUND.fullmatch(bound):
                return cls(uri, 1, size, sort, search, bound=bound, upwards=bool(upwards))
        except (ValueError, TypeError, RecursionError):
            pass
        raise InvalidInputError(
            f"{cursor!r:.80} is not a cursor of list <{uri}>. "
            "Use the next_cursor or prev_cursor of one of its pages."
        )
