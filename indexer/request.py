"""A request for a page, checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

from orelist.core.errors import InvalidInputError
from orelist.core.model import Entry
from orelist.core.terms import check_iri, check_text
from orelist.indexer.cursor import Cursor, Place
from orelist.indexer.fields.keys import sortable
from orelist.indexer.fields.layout import ORDER, Layout, rule_of
from orelist.indexer.selection import Filters, Ranges, Selection, Sort, Value, as_text
from orelist.indexer.view import View

DEFAULT_SIZE, MAX_SIZE = 20, 1000

Facets = Iterable[str] | Mapping[str, int]
"""Field names, each perhaps with the number of values wanted."""


@dataclass(frozen=True, slots=True)
class Request:
    """A page by `number`, `containing` an entry, from the value `jump`, or beside a `place`."""

    uri: str
    number: int
    size: int
    selection: Selection
    facets: tuple[tuple[str, int], ...]
    containing: Entry | str | None
    jump: str | None
    place: Place | None

    @classmethod
    def of(
        cls,
        uri: str,
        number: int = 1,
        *,
        size: int | None = None,
        sort: Sort | None = None,
        search: str | None = None,
        filters: Filters | None = None,
        ranges: Ranges | None = None,
        facets: Facets = (),
        cursor: str | None = None,
        containing: Entry | str | None = None,
        jump: Value | None = None,
    ) -> Self:
        """Check what a caller gave. A cursor brings its selection, and a default size."""
        if type(number) is not int or number < 1:
            raise InvalidInputError(f"A page number is a whole number from 1, not {number!r}.")
        if (number != 1) + sum(each is not None for each in (cursor, containing, jump)) > 1:
            raise InvalidInputError(
                "Give only one of a page number, a cursor, `containing` and `jump`."
            )
        selection, place, usual_size = (
            Selection.of(sort, search, filters, ranges),
            None,
            DEFAULT_SIZE,
        )
        if cursor is not None:
            usual_size, resumed, place = Cursor.loads(uri, cursor)
            compared = zip((sort, search, filters, ranges), selection, resumed, strict=True)
            if any(given is not None and asked != carried for given, asked, carried in compared):
                raise InvalidInputError(
                    "The cursor is from another sort, search or filter. Leave those out, or start "
                    "from page 1."
                )
            selection = resumed
        if jump is not None and selection.sort[0].removeprefix("-") == ORDER:
            raise InvalidInputError("A jump needs a sort by a field, such as title or date.")
        if containing is not None:
            check_iri(containing.proxy if isinstance(containing, Entry) else containing)
        size = _count(usual_size if size is None else size, "A page size")
        target = None if jump is None else as_text(jump)
        return cls(uri, number, size, selection, _facets(facets), containing, target, place)

    @property
    def plain(self) -> bool:
        """Whether the page's entries and counts depend on no item's values."""
        return not self.facets and self.selection in (Selection(), Selection.of(f"-{ORDER}"))

    def view(self, layout: Layout) -> View:
        """Raises UnknownFieldError for a field that the layout lacks."""
        for field, _ in self.facets:
            rule_of(layout, field, "count by")
        return self.selection.view(self.uri, layout)

    def landing(self, view: View, layout: Layout) -> Place | None:
        """The place before the first entry that is at the jump's value or beyond it."""
        if self.jump is None:
            return None
        field, descending = view.keys[0]
        stem = layout[field].stem(self.jump, last=descending)
        return Place(sortable(stem, descending=descending))

    def cursor(self, place: Place) -> str:
        return Cursor(self.size, self.selection, place).dumps(self.uri)


def _count(number: object, what: str) -> int:
    if type(number) is not int or not 1 <= number <= MAX_SIZE:
        raise InvalidInputError(f"{what} is a whole number from 1 to {MAX_SIZE:,}, not {number!r}.")
    return number


def _facets(given: object) -> tuple[tuple[str, int], ...]:
    if not isinstance(given, Mapping):
        names = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        given = dict.fromkeys((check_text(name, "field") for name in names), DEFAULT_SIZE)
    return tuple((name, _count(limit, "A facet's size")) for name, limit in given.items())
