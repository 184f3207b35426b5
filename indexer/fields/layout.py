"""What a reader must know of the fields. The index keeps it, so browsing needs nothing else."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from orelist.core.errors import InvalidInputError
from orelist.indexer.fields.declarations import DEFAULTS, Field, Sorting
from orelist.indexer.fields.kinds import Rule

ORDER = "order"
"""The key that gives the list's own order."""

Layout = Mapping[str, Rule]
"""Each field's rule, by the field's name."""


class UnknownFieldError(InvalidInputError):
    """The field is not in a layout, which may only be older than the field."""


class Columns(NamedTuple):
    """The names under which one field is indexed.

    Each direction has its own unique key, so that ties and missing values come alike in both.
    """

    ascending: str
    descending: str
    bare: str
    end: str
    facet: str


@cache
def columns(field: str) -> Columns:
    return Columns(*(f"{role}_{field}" for role in ("asc", "desc", "key", "end", "facet")))


def layout_of(fields: Mapping[str, Field], sorting: Sorting) -> Layout:
    return {
        name: Rule(field.kind, sorting.locale, sorting.language, field.skip_articles)
        for name, field in fields.items()
    }


def rule_of(layout: Layout, field: str, purpose: str) -> Rule:
    if field not in layout:
        raise UnknownFieldError(
            f"Cannot {purpose} {field!r:.80}. Choose from {', '.join(layout)}, "
            "or declare it under [fields] in orelist.toml."
        )
    return layout[field]


DEFAULT_LAYOUT = layout_of(DEFAULTS, Sorting())
