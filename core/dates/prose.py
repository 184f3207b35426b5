"""Dates among words. A *run* is one term, or several joined into a range."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from orelist.core.dates.periods import Period, within, years
from orelist.core.dates.shorthand import MONTH_LETTERS, shorthand

# The forms of a term, in the order they are tried. A group's name is its meaning and a number.
_TERM = re.compile(
    r"""(?P<part> [EIL](?:-?[EIL])? | [1-4L]O?[HQ] )? (?(part)-?) [~K]* (?P<era0>[AB](?=\d))?
    (?: (?P<digits1>\d{4}) (?P<mark>[-/.]) (?P<month1>\d\d?) (?P=mark) (?P<day1>\d\d?) (?!\d)
      | (?P<first>\d\d?) (?P<between>[-/.]) (?P<second>\d\d?) (?P=between) (?P<digits2>\d{4})
      | (?P<month3>\d\d?) [/.] (?P<digits3>\d{4})
      | (?P<day4>\d\d?) -M(?P<month4>.)- (?P<digits4>\d{4})
      | (?P<day5>\d\d?)O? M(?P<month5>.) ,? (?P<digits5>\d{1,4})?
      | (?P<digits6>\d{4}) ,? M(?P<month6>.) (?!\d{3}) (?:(?P<day6>\d\d?)O?)?
      | M(?P<month7>.) (?:(?P<day7>\d\d?)(?![\dAB])O?)? (?:[, ]?(?P<digits7>\d{1,4}))?
      | (?P<unit8>C|S(?=\d\d?R)) (?P<digits8>\d\d?) [OR]*
      | (?P<digits9>\d[\dX]{0,17}) (?P<unit9>[OR]*[CT]|[OR][KS]|S)? [OR]*
    ) (?![\dX]) (?P<era>[ABP])?""",
    re.VERBOSE,
)
_MEANINGS = [name.rstrip("0123456789") for name in _TERM.groupindex]
_JOIN = re.compile(r"[-/]+[~K]*")
_DAY_AND_YEAR = re.compile(r"(\d\d?)O?[, ](\d{4})(?!\d)")
_CORRECTION = re.compile(r"\bi\.\s?e\b")

_CENTURY, _MILLENNIUM, _DECADE = "C", "T", "S"
_THIRDS = {"E": 0, "I": 1, "L": 2}
_PRESENT = 1950
_USUAL_YEARS = range(1000, 2200)
_LONGEST_WRAP = 25


@dataclass(slots=True)
class _Term:
    digits: str = ""
    unit: str = ""
    month: int = 0
    day: int = 0
    part: str = ""
    era: str = ""

    @property
    def bare(self) -> bool:
        """Whether it is a short number, which takes its meaning from its neighbours."""
        return len(self.digits) in (1, 2) and not (self.unit or self.month)


def read_prose(folded: str) -> Period | None:
    """The first run that is surely a date, or else the first that may be one."""
    *_, corrected = _CORRECTION.split(folded)
    if corrected != folded and (period := read_prose(corrected)):
        return period
    possible = None
    for before, run in _runs(shorthand(folded)):
        _complete(run)
        dated = [(term, period) for term in run if (period := _period(term))]
        if not dated:
            continue
        (opening, (earliest, latest)), *rest = dated
        # MARC writes an open end as 9999.
        ends = [period.latest for _, period in rest if period.latest.year < _USUAL_YEARS.stop]
        whole = Period(earliest, max([latest, *ends]))
        if before != "#" and any(_is_sure(term) for term, _ in dated):
            return whole
        # A cataloguer's "p. 1850" is a page, but "p1985" is the year of a recording.
        if len(opening.digits) == 4 or (before != "#" and (before == "~" or not opening.bare)):
            possible = possible or whole
    return possible


def _runs(text: str) -> Iterator[tuple[str, list[_Term]]]:
    """Each run, with the symbol before it."""
    end = 0
    while found := _TERM.search(text, end):
        before = "~" if found[0][0] in "~K" else text[: found.start()][-1:]
        run, end = [_term(found)], found.end()
        while join := _JOIN.match(text, end):
            if run[-1].day and (found := _DAY_AND_YEAR.match(text, join.end())):
                run.append(_Term(found[2], month=run[-1].month, day=int(found[1])))
            elif found := _TERM.match(text, join.end()):
                run.append(_term(found))
            else:
                break
            end = found.end()
        yield before, run


def _term(found: re.Match[str]) -> _Term:
    given = {name: text for name, text in zip(_MEANINGS, found.groups(), strict=True) if text}
    month, unit = given.get("month", "0"), given.get("unit", "")
    term = _Term(
        given.get("digits", ""),
        _CENTURY if unit[-1:] == "K" or unit[-2:] in ("OS", "RS") or found["unit8"] else unit[-1:],
        MONTH_LETTERS.get(month) or int(month),
        int(given.get("day", 0)),
        given.get("part", ""),
        given.get("era", ""),
    )
    if "first" in given:
        first, second = int(given["first"]), int(given["second"])
        if first > 12 or first == second or (given["between"] == "." and second <= 12):
            term.day, term.month = first, second
        elif second > 12:  # Otherwise the day cannot be told from the month.
            term.month, term.day = first, second
    if term.month > 12 and "month" in given and month.isdecimal():
        term.month = term.day = 0
    return term


def _complete(run: list[_Term]) -> None:
    """Give each term what it leaves to its neighbours, as in "3-5 May 1850" and "1823-4"."""
    for end, start in pairwise(reversed(run)):
        if not start.era and end.era in ("B", "P"):
            start.era = end.era
        if start.bare and end.day:
            start.day, start.month, start.digits = int(start.digits), end.month, ""
        elif start.bare and end.unit in (_CENTURY, _MILLENNIUM):
            start.unit = end.unit
        if not start.digits and end.digits.isdecimal():
            over_new_year = 0 < end.month < start.month <= 12 and not end.era
            start.digits = str(int(end.digits) - over_new_year)
    for start, end in pairwise(run):
        if end.bare and start.day:
            end.day, end.month, end.digits = int(end.digits), start.month, start.digits
        elif end.bare and start.unit in (_CENTURY, _MILLENNIUM):
            end.unit = start.unit
        elif not end.digits:
            end.digits = start.digits
        elif end.unit in ("", _DECADE) and start.era in ("", "A") and not end.month:
            _lengthen(start, end)


def _lengthen(start: _Term, end: _Term) -> None:
    if len(end.digits) >= len(start.digits) or not (start.digits + end.digits).isdecimal():
        return
    first, short, cycle = int(start.digits), int(end.digits), 10 ** len(end.digits)
    onward = (short - first) % cycle
    if short < first % cycle and onward > _LONGEST_WRAP:  # 1850-03 is a month; 1798-02 is not.
        start.month, end.digits = start.month or (short if short <= 12 else 0), ""
    else:
        end.digits = str(first + onward)


def _period(term: _Term) -> Period | None:
    if not term.digits.strip("0X") or (len(term.digits) > 4 and not term.era):
        return None
    low, high = (int(term.digits.replace("X", digit)) for digit in "09")
    if term.unit == _DECADE:
        if len(term.digits) < 3 and not term.era:
            return None
        high = low + (99 if low % 100 == 0 and low < 2000 else 9)
    elif term.unit:
        length = 100 if term.unit == _CENTURY else 1000
        low, high = (low - 1) * length, low * length - 1
        low, high = (low + 1, high + 1) if term.era == "B" else (max(low, 1), high)
    if term.era in ("B", "P"):
        zero = 1 if term.era == "B" else _PRESENT
        low, high = zero - high, zero - low
    if low != high:
        return years(*_narrowed(low, high, term.part))
    if term.month and len(term.digits) < 3 and not term.era:  # "3 May 85" leaves out the century.
        return None
    return within(low, term.month, term.day)


def _narrowed(first: int, last: int, part: str) -> tuple[int, int]:
    if not part:
        return first, last
    if part[-1] in "HQ":
        pieces = 2 if part[-1] == "H" else 4
        start = stop = pieces - 1 if part[0] == "L" else min(int(part[0]), pieces) - 1
    else:
        pieces, (start, stop) = 3, sorted((_THIRDS[part[0]], _THIRDS[part[-1]]))
    length = last - first + 1
    return first - -length * start // pieces, first - -length * (stop + 1) // pieces - 1


def _is_sure(term: _Term) -> bool:
    return bool(
        term.era or term.unit or term.month or int(term.digits.replace("X", "0")) in _USUAL_YEARS
    )
