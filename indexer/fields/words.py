"""Text as a search sees it."""

import re
import unicodedata
from itertools import pairwise

import icu

_MAX_WORD = 64


def _characters(pattern: str) -> str:
    """An ICU set as the inside of a class for `re`, which knows no Unicode properties."""
    return "".join(f"{first}-{last}" for first, last in icu.UnicodeSet(pattern).ranges())


# Writers of these scripts may leave their marks out. In others, a mark is a letter of the word.
_OPTIONAL = "[[:M:]&[[:Inherited:][:Arabic:][:Cyrillic:][:Hebrew:][:Syriac:]]]"
_ACCENTS = re.compile(f"[{_characters(_OPTIONAL)}]")
# Letters that carry an accent, or join two others, but that Unicode does not take apart.
_PLAIN = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe"})
# Chinese and Japanese put no spaces between words, so each character counts as one.
_UNSPACED = "\u3041-\u3096\u30a1-\u30fa\u3400-\u9fff"
# Nor do Thai, Lao, Khmer and Burmese, whose words ICU finds by its dictionaries.
_RUN_TOGETHER = re.compile("[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff]+")
_LETTER = rf"[^\W_{_UNSPACED}]"
_WORD = re.compile(rf"[{_UNSPACED}]|{_LETTER}+(?:[{_characters('[:M:]')}]{_LETTER}*)*")
_ASCII_WORD = re.compile("[a-z0-9]+")


def words(text: str) -> list[str]:
    """The distinct words of a text, without case or accents. They hold no punctuation."""
    found = _ASCII_WORD.findall(text.lower()) if text.isascii() else _WORD.findall(_folded(text))
    return list(dict.fromkeys(word[:_MAX_WORD] for word in found))


def _folded(text: str) -> str:
    apart = unicodedata.normalize("NFKD", _RUN_TOGETHER.sub(_spaced, text))
    return _ACCENTS.sub("", apart.casefold()).translate(_PLAIN)


def _spaced(run: re.Match[str]) -> str:
    ends = icu.BreakIterator.createWordInstance(icu.Locale.getRoot())  # Threads cannot share one.
    ends.setText(run[0])
    return " ".join(run[0][start:end] for start, end in pairwise([0, *ends]))
