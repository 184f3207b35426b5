"""Dates as catalogues write them."""

import csv
import gzip
import random

import pytest

from orelist.core.dates import read_date
from orelist.core.dates.periods import within

# Each text, and its period. A year or a month stands for the whole of it.
FORMS = """
1815                                | 1815
1815-12                             | 1815-12
1815-12-23                          | 1815-12-23
1815-12-23T10:00:00.5Z              | 1815-12-23
1815-12-23 10:00:00-0500            | 1815-12-23
1815-12-23+01:00                    | 1815-12-23
1815-05:00                          | 1815
18151223                            | 1815-12-23
1815-00-00                          | 1815
1815-02-30                          | 1815-02
1816-02                             | 1816-02-01/1816-02-29
-0044-03-15                         | -0044-03-15
-1985                               | -1985
−1985                               | -1985
–1985                               | 1985
950                                 | 0950
8                                   | 0008
12345                               | 12345
Y-170000002                         | -170000002
Y17E7                               | 170000000
1815.0                              | 1815
-720.0                              | -0720
1984?                               | 1984
2004-06~                            | 2004-06
?2004-06-~11                        | 2004-06-11
201X                                | 2010/2019
19XX                                | 1900/1999
1985-XX-XX                          | 1985
1985-04-XX                          | 1985-04
2001-21                             | 2001-03/2001-05
1985-24                             | 1985-12/1986-02
1964/2008                           | 1964/2008
2004-02-01/2005                     | 2004-02-01/2005
../1984                             | 1984
1985-04/..                          | 1985-04
/1984                               | 1984
[1667,1668,1670..1672]              | 1667/1672
{1960,1961-12}                      | 1960/1961
44 BCE                              | -0043
44 B.C.                             | -0043
1 BC                                | 0000
15 March 44 BC                      | -0043-03-15
500-400 BC                          | -0499/-0399
ca. 27 B.C.–A.D. 14                 | -0026/0014
AD 79                               | 0079
A.D. 117–38                         | 0117/0138
10,000 BCE                          | -9999
300 v. Chr.                         | -0299
52 av. J.-C.                        | -0051
4500 BP                             | -2550
1250 AH / 1834 AD                   | 1834
ca. 1900                            | 1900
c. 79                               | 0079
c1985                               | 1985
©1985                               | 1985
?c.1810                             | 1810
950?                                | 0950
[1850?]                             | 1850
[18]50                              | 1850
1850 [i.e. 1851]                    | 1851
171?                                | 1710/1719
[197-?]                             | 1970/1979
[18--]                              | 1800/1899
18uu                                | 1800/1899
MDCCCL                              | 1850
1950s                               | 1950/1959
the 1950's                          | 1950/1959
1920er Jahre                        | 1920/1929
early 1960s                         | 1960/1963
mid-1960s                           | 1964/1966
late 1960s–early 1970s              | 1967/1973
1850s-60s                           | 1850/1869
1800s                               | 1800/1899
2000s                               | 2000/2009
440s BC                             | -0448/-0439
19th century                        | 1800/1899
nineteenth century                  | 1800/1899
twenty-first century                | 2000/2099
1st century                         | 0001/0099
C19th                               | 1800/1899
early 19th c.                       | 1800/1833
mid-19th century                    | 1834/1866
late 18th C                         | 1767/1799
early to mid 19th century           | 1800/1866
late 18th–early 19th century        | 1767/1833
18th or 19th century                | 1700/1899
first half of the 17th century      | 1600/1649
last quarter of the 15th century    | 1475/1499
2. Hälfte 19. Jh.                   | 1850/1899
fin du XIXe siècle                  | 1867/1899
XIXe s.                             | 1800/1899
siglos XVIII-XIX                    | 1700/1899
5th century BC                      | -0499/-0400
late 5th century B.C.E.             | -0432/-0400
3rd millennium BC                   | -2999/-2000
1823–4                              | 1823/1824
1823-24                             | 1823/1824
1830-41                             | 1830/1841
1910–11                             | 1910/1911
c.1910-11                           | 1910/1911
1798–02                             | 1798/1802
1850/51                             | 1850/1851
950-1050                            | 0950/1050
1795–?c. 1805                       | 1795/1805
1932–3–1936, cast 1966              | 1932/1936
between 1850 and 1860               | 1850/1860
1764 or 66                          | 1764/1766
1985-                               | 1985
1985-9999                           | 1985
1860-1850                           | 1860
23 December 1815                    | 1815-12-23
December 23rd, 1815                 | 1815-12-23
Dec. 1815                           | 1815-12
1815 December 23                    | 1815-12-23
23-Dec-1815                         | 1815-12-23
3. März 1850                        | 1850-03-03
14 juillet 1789                     | 1789-07-14
5 de mayo de 1862                   | 1862-05-05
3–5 May 1850                        | 1850-05-03/1850-05-05
May 3-5, 1850                       | 1850-05-03/1850-05-05
March–June 1850                     | 1850-03/1850-06
December - January 1851             | 1850-12/1851-01
summer 1850                         | 1850-06/1850-08
23.12.1815                          | 1815-12-23
12/23/1815                          | 1815-12-23
03/04/1850                          | 1850
12/1815                             | 1815-12
1815/12/23                          | 1815-12-23
1850年3月4日                         | 1850-03-04
printed 1850-03                     | 1850-03
taken on 1850-03-04, at noon        | 1850-03-04
1995–6, 2007                        | 1995/1996
1975, printed 2004                  | 1975
no. 123, published 1842             | 1842
it may be from 1850                 | 1850
Edo period (1615–1868)              | 1615/1868
Dynasty 18, ca. 1479–1458 B.C.      | -1478/-1457
"""

UNREADABLE = [
    *("", " ", "XXXX", "uuuu", "n.d.", "date not known", "?", "../..", "[]", "0", "0.0", "0000"),
    *("0000-00-00", "XXXX-03-04", "plate 12", "vol. 123", "3 May", "3 May 85", "60s", "1250 AH"),
    *("mix", "9" * 5000),
]


def bounds(shown):
    first, _, last = shown.partition("/")
    return read_whole(first).earliest, read_whole(last or first).latest


def read_whole(text):
    """By the calendar alone, so that the reader is not its own judge."""
    year, *rest = text.removeprefix("-").split("-")
    return within(-int(year) if text[0] == "-" else int(year), *map(int, rest))


@pytest.mark.parametrize("line", FORMS.strip().splitlines(), ids=lambda line: line[:35].strip())
def test_a_date_is_read_to_its_earliest_and_latest_day(line):
    text, period = map(str.strip, line.split("|"))

    assert read_date(text) == bounds(period)


def test_a_period_names_its_days():
    assert str(read_date("Feb 1900")) == "1900-02-01/1900-02-28"
    assert str(read_date("44 BC")) == "-0043-01-01/-0043-12-31"


@pytest.mark.parametrize("text", UNREADABLE, ids=lambda text: text[:20])
def test_what_cannot_be_read_is_missing(text):
    assert read_date(text) is None


def test_any_mixture_of_forms_gives_a_period_in_order_or_nothing():
    rng = random.Random(5)
    pieces = [piece for piece in FORMS.split() if piece != "|"] + [*"-/.,?[] 019xX٣²"]
    for _ in range(5000):
        text = rng.choice(["", " ", "-"]).join(rng.choices(pieces, k=rng.randint(1, 5)))
        period = read_date(text)
        assert period is None or period.earliest <= period.latest, text


def test_tate_dates_start_in_the_year_that_tate_gives(shared_data):
    path = shared_data / "catalogue" / "tate-artworks.csv.gz"
    with gzip.open(path, "rt", encoding="utf-8", newline="") as file:
        rows = [(row["date"], row["start_year"]) for row in csv.DictReader(file)]
    dated = [(read_date(d), year) for d, year in rows if year and any(map(str.isdigit, d))]

    agreeing = sum(bool(period) and str(period.earliest.year) == year for period, year in dated)

    assert len(dated) > 63_000
    assert agreeing / len(dated) >= 0.995


def test_every_goodbooks_year_is_read(shared_data):
    path = shared_data / "catalogue" / "goodbooks-10k-books.csv"
    with path.open(encoding="utf-8", newline="") as file:
        given = [row["original_publication_year"] for row in csv.DictReader(file)]

    read = [period and period.earliest.year for period in map(read_date, given)]

    assert read == [int(float(year)) if year else None for year in given]
