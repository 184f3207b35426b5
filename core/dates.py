"""Dates as catalogues write them, read far enough to sort by."""

import re
from typing import NamedTuple

_ISO = re.compile(r"(-?\d{4,9})-(0[1-9]|1[0-2])(?:-(0[1-9]|[12]\d|3[01]))?(?!\d)", re.ASCII)
_BARE_YEAR = re.compile(r"(-?\d{1,9})(?:\.0+)?", re.ASCII)
_YEAR = re.compile(
    r"(?<!\d)(?:(?P<bce>\d{1,9})\s*B\.?C|(?P<year>\d{3}[?X](?![\dX])|\d{3,4}(?!\d)))",
    re.ASCII | re.IGNORECASE,
)


class Date(NamedTuple):
    """Years count as in ISO 8601, where 0 is 1 BCE. A month or day that is not given is 0."""

    year: int
    month: int = 0
    day: int = 0


def read_date(text: str) -> Date | None:
    """An ISO date, or else the first year in the text, or else None.

    >>> read_date("c.1830–41")
    Date(year=1830, month=0, day=0)
    """
    text = text.strip()
    if iso := _ISO.match(text):
        return Date(int(iso[1]), int(iso[2]), int(iso[3] or 0))
    if bare := _BARE_YEAR.fullmatch(text):
        return Date(int(bare[1]))
    if not (found := _YEAR.search(text)):
        return None
    if found["bce"]:
        return Date(1 - int(found["bce"]))
    return Date(int(re.sub(r"\D", "0", found["year"])))
