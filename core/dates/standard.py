"""Dates that are wholly in a standard form: ISO 8601, EDTF, the xsd types, or a number."""

import re

from orelist.core.dates.periods import SEASONS, Period, covering, within, years

_DATE = re.compile(
    r"""y?(?P<sign>[-+]?)(?P<year>\d[\dX]{3}|\d{1,18})
    (?: (?:e(?P<exponent>\d\d?))? (?:s\d+)? (?:\.0+)?
      | (?<=[\dX]{4}) -(?P<month>[\dx]{2}) (?: -(?P<day>[\dx]{2}) (?:[t ]\d[\d:.,]*)? )?
    )
    (?: z | [-+]\d\d:\d\d | (?<=:\d\d)[-+]\d\d(?:\d\d)? )?""",
    re.VERBOSE,
)
_COMPACT = re.compile(r"(1\d{3}|20\d\d)(0\d|1[0-2])([0-2]\d|3[01])(?:t?\d{4}[\d.]*z?)?")
_QUALIFIERS = str.maketrans("", "", "?~%")
_MEMBERS = re.compile(r",|\.\.")
_NEAR = 10


def read_standard(folded: str) -> Period | None:
    """An interval or a set covers its members, and an open end adds nothing."""
    text = folded.translate(_QUALIFIERS)
    if text[:1] + text[-1:] in ("[]", "{}"):
        members = _MEMBERS.split(text[1:-1])
    elif "/" in text:
        members = text.split("/")
    else:
        return _read_one(text)
    given = [member for each in members if (member := each.strip(" ."))]
    # A short number is a day, a month or a shortened year, as in 1850/51.
    periods = [period for member in given if len(member) >= 4 and (period := _read_one(member))]
    return covering(periods) if given and len(periods) == len(given) else None


def _read_one(text: str) -> Period | None:
    if compact := _COMPACT.fullmatch(text):
        return within(*map(int, compact.groups()))
    if not (found := _DATE.fullmatch(text)):
        return None
    scale = 10 ** int(found["exponent"] or 0)
    first, last = sorted(int(found["sign"] + found["year"].replace("X", d)) * scale for d in "09")
    if first != last:
        return years(first, last)
    month, day = (int(n) if n and n.isdecimal() else 0 for n in found.group("month", "day"))
    if not first:  # Databases write 0 for a date that is not known.
        return None
    if month > 12 and not day and not _is_season(first, month):
        return None
    return within(first, month, day)


def _is_season(year: int, code: int) -> bool:
    """2001-21 is EDTF's spring, but 1823-24 is a range of years."""
    onward = code - year % 100
    return code in SEASONS and (onward <= 0 or (code <= 24 and onward > _NEAR))
