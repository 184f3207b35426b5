"""What a user asks of a list: an order, a search, filters and ranges. Checked, and made a view."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, Self

from orelist.core.errors import InvalidInputError
from orelist.core.terms import check_text
from orelist.indexer.directory import END
from orelist.indexer.fields.keys import MISSING, PRESENT, sortable
from orelist.indexer.fields.kinds import DATE, TEXT, Rule
from orelist.indexer.fields.layout import ORDER, Layout, UnknownFieldError, rule_of
from orelist.indexer.fields.words import words
from orelist.indexer.view import Filter, Key, Range, View

Sort = str | Sequence[str]
"""Field names, in a list or with commas between. A minus sign in front of one reverses it."""

Value = str | int | float | Decimal | datetime.date
Filters = Mapping[str, Value | Iterable[Value]]
Ranges = Mapping[str, tuple[Value | None, Value | None]]

_MAX_KEYS = 5
_MAX_TERMS = 500


class Selection(NamedTuple):
    """It holds only text, so a cursor can carry it. Equal requests give equal selections."""

    sort: tuple[str, ...] = (ORDER,)
    words: tuple[str, ...] = ()
    filters: tuple[tuple[str, tuple[str, ...]], ...] = ()
    ranges: tuple[tuple[str, tuple[str | None, ...]], ...] = ()

    @classmethod
    def of(
        cls,
        sort: Sort | None = None,
        search: str | None = None,
        filters: Filters | None = None,
        ranges: Ranges | None = None,
    ) -> Self:
        selection = cls(
            (ORDER,) if sort is None else _names(sort),
            () if search is None else tuple(words(check_text(search, "search"))),
            tuple((f, texts) for f, each in _by_field(filters, "filters") if (texts := _any(each))),
            tuple((field, _ends(field, each)) for field, each in _by_field(ranges, "ranges")),
        )
        if len(selection.words) + sum(len(each) for _, each in selection.filters) > _MAX_TERMS:
            raise InvalidInputError(
                f"The search and the filters have over {_MAX_TERMS} words and values; use fewer."
            )
        return selection

    @property
    def mirrored(self) -> bool:
        """Whether pages run against the view. List order has no ties, so one key serves both."""
        return self.sort == (f"-{ORDER}",)

    def view(self, uri: str, layout: Layout) -> View:
        """Raises UnknownFieldError for a field that the layout lacks."""
        keys = tuple(_key(name, layout) for name in self.sort)
        filters = []
        for field, texts in self.filters:
            rule = rule_of(layout, field, "filter by")
            filters.append(Filter(field, tuple(rule.given(text).facet for text in texts)))
        ranges = (_range(f, rule_of(layout, f, "filter by"), *ends) for f, ends in self.ranges)
        return View(uri, keys, self.words, tuple(filters), tuple(ranges))


def as_text(value: object) -> str:
    if isinstance(value, int | float | Decimal | datetime.date) and not isinstance(value, bool):
        return str(value)
    return check_text(value, "value")


def parse_filter(text: str) -> tuple[str, str]:
    field, equals, value = text.partition("=")
    if not equals:
        raise InvalidInputError(f"{text!r:.80} is not FIELD=VALUE.")
    return field, value


def parse_range(text: str) -> tuple[str, tuple[str | None, str | None]]:
    field, _, ends = text.partition("=")
    first, dots, last = ends.partition("..")
    if not dots:
        raise InvalidInputError(
            f"{text!r:.80} is not FIELD=FROM..TO, such as date=1800..1850 or date=..1850."
        )
    return field, (first or None, last or None)


def reversed_sort(sort: Sort | None) -> list[str]:
    """The same keys, each in the other direction."""
    return [n[1:] if n.startswith("-") else f"-{n}" for n in Selection.of(sort).sort]


def _names(sort: object) -> tuple[str, ...]:
    given = sort.split(",") if isinstance(sort, str) else sort
    if not isinstance(given, list | tuple) or not all(isinstance(name, str) for name in given):
        raise InvalidInputError(
            f"Cannot sort by {sort!r:.80}. Name title, creator, date or a field."
        )
    names = tuple(name.strip() for name in given) or (ORDER,)
    if len(names) > 1 and names[-1] == ORDER:  # Ties go by it anyway.
        names = names[:-1]
    fields = {name.removeprefix("-") for name in names}
    if len(names) > min(len(fields), _MAX_KEYS) or (ORDER in fields and len(names) > 1):
        raise InvalidInputError(
            f"Cannot sort by {sort!r:.80}. Name up to {_MAX_KEYS} different fields, or {ORDER!r} "
            "by itself."
        )
    return names


def _by_field(given: object, what: str) -> list[tuple[str, Any]]:
    if given is None:
        return []
    if not isinstance(given, Mapping):
        raise InvalidInputError(f"Give {what} as a dict by field name, not {given!r:.80}.")
    return [(field, given[field]) for field in sorted(check_text(f, "field") for f in given)]


def _any(values: object) -> tuple[str, ...]:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        return (as_text(values),)
    return tuple(sorted(set(map(as_text, values))))


def _ends(field: str, ends: object) -> tuple[str | None, ...]:
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InvalidInputError(
            f"Give the range of {field!r} as a pair such as (1800, 1850), with None if open."
        )
    return tuple(None if end is None else as_text(end) for end in ends)


def _key(name: str, layout: Layout) -> Key:
    field = name.removeprefix("-")
    if field == ORDER:
        return Key()
    if field not in layout:
        raise UnknownFieldError(
            f"Cannot sort by {name!r:.80}. Choose from {', '.join([ORDER, *layout])}; "
            "a minus sign in front reverses the order."
        )
    return Key(field, descending=field != name)


def _range(field: str, rule: Rule, first: str | None, last: str | None) -> Range:
    if rule.kind == TEXT:
        raise InvalidInputError(f"{field!r} is text, so it has no range; filter it by value.")
    start = None if first is None else rule.stem(first, last=False)
    stop = None if last is None else rule.stem(last, last=True)
    if start and stop and start > stop:
        raise InvalidInputError(f"The range of {field!r} ends before it begins; swap its ends.")
    if rule.kind != DATE:
        return Range(field, sortable(start or b""), sortable(stop) + END if stop else MISSING)
    # A date's key goes on after its earliest day, with a byte that is never this high.
    high = sortable(stop + b"\xff") if stop else MISSING
    return Range(field, PRESENT, high, sortable(start) if start else None)
