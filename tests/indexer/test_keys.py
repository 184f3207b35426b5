"""Sort keys, search words and dates."""

import random

import pytest

from orelist.core.dates import Date, read_date
from orelist.indexer.keys import date_key, name_key, sortable, title_key, words


def filed(texts, key, *, descending=False):
    return sorted(texts, key=lambda text: sortable(key(text), descending=descending))


@pytest.mark.parametrize(
    ("text", "date"),
    [
        ("1815-12-23", Date(1815, 12, 23)),
        ("1815-12-23T10:00:00Z", Date(1815, 12, 23)),
        ("1815-12", Date(1815, 12)),
        ("-0044-03-15", Date(-44, 3, 15)),
        ("1830-41", Date(1830)),
        ("c.1830–41", Date(1830)),
        ("23 December 1815", Date(1815)),
        ("1815.0", Date(1815)),
        ("44 BCE", Date(-43)),
        ("171?", Date(1710)),
        ("1715?", Date(1715)),
        ("XXXX", None),
        ("date not known", None),
        ("9" * 5000, None),
    ],
)
def test_a_date_is_iso_or_the_first_year(text, date):
    assert read_date(text) == date


def test_dates_file_by_time_with_the_unreadable_last_both_ways():
    dates = ["-1985", "44 BCE", "950", "171?", "ca. 1900", "../1984", "2006", "2006-02"]

    assert filed(["XXXX", *dates[::-1]], date_key) == [*dates, "XXXX"]
    assert filed(["XXXX", *dates], date_key, descending=True) == [*dates[::-1], "XXXX"]


def test_an_article_is_skipped_only_in_a_title_of_its_language():
    assert title_key("The Bee") == title_key("“Bee”") != name_key("The Bee")
    assert title_key("L’Atelier", "fr-CA") == title_key("Atelier") != title_key("L’Atelier")
    assert title_key("Theatre") == name_key("Theatre")
    assert title_key("The ...") == name_key("The")
    assert title_key("...") is not None
    assert title_key("  ") is None


def test_descending_keys_reverse_the_order_but_not_the_ties():
    rng = random.Random(1)
    texts = ["".join(rng.choices("aAb é1 0-語", k=rng.randint(1, 5))) + "x" for _ in range(500)]
    entries = [(name_key(text), f"{place:08d}") for place, text in enumerate(texts)]

    for descending in (False, True):
        by_text = sorted(entries, key=lambda e: sortable(e[0], descending=descending) + e[1])
        assert by_text == sorted(entries, key=lambda e: e[0], reverse=descending)


def test_words_lose_case_accents_and_punctuation():
    assert words('Café "CAFE" Straße, Łódź_1 ℌof') == ["cafe", "strasse", "lodz", "1", "hof"]
    assert words("富士山") == ["富", "士", "山"]
    assert words("*:* \\") == []
