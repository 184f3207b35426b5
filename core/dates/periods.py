"""Days and periods in the proleptic Gregorian calendar, for years of any size."""

from calendar import isleap
from collections.abc import Iterable
from typing import NamedTuple

_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)

_SPRING, _SUMMER, _AUTUMN, _WINTER = (3, 5), (6, 8), (9, 11), (12, 14)
SEASONS = dict(
    enumerate(
        [
            *(_SPRING, _SUMMER, _AUTUMN, _WINTER) * 2,
            *(_AUTUMN, _WINTER, _SPRING, _SUMMER),  # In the southern hemisphere.
            *((1, 3), (4, 6), (7, 9), (10, 12)),
            *((1, 4), (5, 8), (9, 12)),
            *((1, 6), (7, 12)),
        ],
        start=21,
    )
)
"""The first and last month of each of EDTF's parts of a year. 13 is the next January."""


class Day(NamedTuple):
    """Years count as in ISO 8601, where 0 is 1 BCE."""

    year: int
    month: int
    day: int

    def __str__(self) -> str:
        return f"{'-' * (self.year < 0)}{abs(self.year):04d}-{self.month:02d}-{self.day:02d}"


class Period(NamedTuple):
    """Both days are part of it."""

    earliest: Day
    latest: Day

    def __str__(self) -> str:
        return f"{self.earliest}/{self.latest}"


def years(first: int, last: int) -> Period:
    return Period(Day(first, 1, 1), Day(last, 12, 31))


def within(year: int, month: int = 0, day: int = 0) -> Period:
    """A day, a month, a season or a year: the narrowest that is given and exists."""
    if month in SEASONS:
        first, last = SEASONS[month]
        return Period(Day(year, first, 1), _last_of(year + (last > 12), (last - 1) % 12 + 1))
    if not 1 <= month <= 12:
        return years(year, year)
    end = _last_of(year, month)
    if not 1 <= day <= end.day:
        return Period(Day(year, month, 1), end)
    return Period(Day(year, month, day), Day(year, month, day))


def covering(periods: Iterable[Period]) -> Period:
    starts, ends = zip(*periods, strict=True)
    return Period(min(starts), max(ends))


def _last_of(year: int, month: int) -> Day:
    return Day(year, month, _DAYS[month - 1] + (month == 2 and isleap(year)))
