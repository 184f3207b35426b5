"""Order keys stay short, and relabelling stays rare, however inserts crowd."""

import random
from itertools import pairwise

import pytest

import orelist
from orelist.core.feed import Feed
from orelist.core.lists import keys

INSERTS = 10_000

# Where the next insert goes, given the size so far and the place of the last insert.
PATTERNS = {
    "after one entry": lambda size, last: 500,
    "before one entry": lambda size, last: size - 500,
    "at the front": lambda size, last: 0,
    "at the end": lambda size, last: size,
    "into the newest gap": lambda size, last: last + size % 2,
    "at random": lambda size, last: random.Random(size).randrange(size),
}


def insert(held, at):
    """Insert as a draft does, and return the number of other keys that changed."""
    held.insert(at, None)
    start, stop = at, at + 1
    while True:
        low, high = held[start - 1] if start else None, held[stop] if stop < len(held) else None
        if spread := keys.spread(low, high, stop - start):
            held[start:stop] = spread
            return stop - start - 1
        start, stop = max(0, 2 * start - stop), min(len(held), 2 * stop - start)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_crowded_inserts_keep_keys_short_and_relabel_few(pattern):
    held, at, relabelled = list(keys.following(None, 0, 1000)), 500, 0

    for _ in range(INSERTS):
        at = PATTERNS[pattern](len(held), at)
        relabelled += insert(held, at)

    assert all(left.encode() < right.encode() for left, right in pairwise(held))
    assert max(map(len, held)) < 64
    assert relabelled / INSERTS < 10


def test_the_ends_take_keys_of_eight_characters():
    (first,) = keys.spread(None, None, 1)
    (inner,) = keys.spread(first, keys.spread(first, None, 1)[0], 1)

    around = [*keys.spread(None, inner, 2), inner, *keys.spread(inner, None, 2)]

    assert around == sorted(around)
    assert [len(key) for key in around] == [8, 8, 9, 8, 8]


@pytest.mark.parametrize("side", ["insert_after", "insert_before"])
def test_a_list_relabels_neighbours_when_a_gap_is_used_up(side):
    with orelist.open(":memory:") as repo:
        books = repo.lists.create("books")
        books.extend(f"urn:x:{letter}" for letter in "abcde")
        model, anchor = list(books), books.page().entries[2]

        for number in range(400):
            entry = getattr(books, side)(anchor, f"urn:x:{number}")
            model.insert(model.index(anchor) + (side == "insert_after"), entry)

        moves = [change.move_count for change in Feed(repo._db).changes(books.uri, 3, 400)]
        assert 400 < sum(moves) < 4000
        assert list(books) == books.page(size=1000).entries == model
        assert books.check() == []
