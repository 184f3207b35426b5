"""A seeded catalogue of any size."""

import csv
import random
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from orelist.config import StoreConfig
from orelist.core import terms
from orelist.core.database import KEY
from orelist.core.lists import keys
from orelist.core.writing import journal

_SYLLABLES = [consonant + vowel for consonant in "bdfghklmnprstvz" for vowel in "aeiou"]


class Work(NamedTuple):
    url: str
    title: str
    creator: str
    date: str


def item(number: int) -> str:
    return f"http://example.org/works/{number}"


def works(count: int) -> Iterator[Work]:
    """Titles of two to six words, in no order, by one of 5,000 creators."""
    rng = random.Random(1)
    words = ["".join(rng.choices(_SYLLABLES, k=rng.randint(2, 4))) for _ in range(20_000)]
    creators = [" ".join(rng.choices(words, k=2)).title() for _ in range(5000)]
    for number in range(count):
        title = " ".join(rng.choices(words, k=rng.randint(2, 6))).capitalize()
        yield Work(item(number), title, rng.choice(creators), str(rng.randint(1500, 2020)))


def quads(uri: str, count: int, *, described: bool) -> Iterator[str]:
    """N-Quads for each entry as orelist stores it and, if `described`, for its work."""
    graph, seed, dc = StoreConfig().graph, journal.new_seed(), terms.PREFIXES["dc"]
    order = keys.following(None, 0, count)
    for number, (work, key) in enumerate(zip(works(count), order, strict=True)):
        prev, proxy, following = (f"<{journal.proxy_of(seed + number + n)}>" for n in range(3))
        triples = [
            f"<{uri}> {terms.AGGREGATES} <{work.url}>",
            f"{proxy} {terms.TYPE} {terms.PROXY}",
            f"{proxy} {terms.PROXY_IN} <{uri}>",
            f"{proxy} {terms.PROXY_FOR} <{work.url}>",
            f"{proxy} {terms.PREV} {prev}",
            f"{proxy} {terms.NEXT} {following}",
        ]
        if described:
            values = zip(Work._fields[1:], work[1:], strict=True)
            triples += [f'<{work.url}> <{dc}{name}> "{value}"' for name, value in values]
        yield from (f"{triple} <{graph}> .\n" for triple in triples)
        yield f'{proxy} {KEY} "{key}" <{graph}:bookkeeping> .\n'


def write_csv(path: Path, count: int) -> Path:
    if not path.exists():
        with path.open("w", newline="", encoding="utf-8") as file:
            table = csv.writer(file)
            table.writerow(Work._fields)
            table.writerows(works(count))
    return path
