"""Dates as catalogues write them, each read to an earliest and a latest day."""

from orelist.core.dates.periods import Day, Period, years
from orelist.core.dates.prose import read_prose
from orelist.core.dates.shorthand import fold
from orelist.core.dates.standard import read_standard

__all__ = ["Day", "Period", "read_date"]

_MAX_TEXT = 500


def read_date(text: str) -> Period | None:
    """The first date or range in a text, or None. docs/fields.md lists the forms.

    >>> str(read_date("c.1830–41"))
    '1830-01-01/1841-12-31'
    """
    if len(text) == 4 and text.isdecimal() and (year := int(text)):
        return years(year, year)
    folded = fold(text[:_MAX_TEXT])
    return read_standard(folded) or read_prose(folded)
