"""Sort keys and search words. They are made here so that Solr and SQLite agree.

A sort key is bytes that compare in the wanted order, and none is the start of another. That lets
`sortable` turn the order round, and lets an order key follow to break ties.
"""

import re
import string
import struct
import unicodedata
from binascii import b2a_base64

import icu

from orelist.core.dates import read_date

VERSION = f"icu{icu.ICU_VERSION}"
"""Keys made under different versions do not compare."""

_MAX_TEXT = 200
_MAX_WORD = 64

_ARTICLES = {
    "de": "der die das ein eine",
    "en": "a an the",
    "es": "el la los las un una",
    "fr": "le la les un une l'",
    "it": "il lo la i gli le un uno una l' un'",
    "nl": "de het een",
    "pt": "o a os as um uma",
}
_LEADING_ARTICLE = {
    language: re.compile(
        "|".join(
            article.replace("'", "['’]") if "'" in article else rf"{article}\s"
            for article in articles.split()
        ),
        re.IGNORECASE,
    )
    for language, articles in _ARTICLES.items()
}
_LEADING_PUNCTUATION = re.compile(r"[\W_]*")
_APOSTROPHES = re.compile("['’]")
_SEPARATORS = re.compile(r"[\s!-/:-@\[-`{-~«»\u2010-\u2027]+")
_ACCENTS = re.compile("[\u0300-\u036f\u0591-\u05bd\u064b-\u065f]")
# Letters that carry an accent, or join two others, but that Unicode does not take apart.
_PLAIN = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe"})
# Chinese and Japanese put no spaces between words, so each character counts as one.
_UNSPACED = "\u3041-\u3096\u30a1-\u30fa\u3400-\u9fff"
_WORD = re.compile(rf"[{_UNSPACED}]|[^\W_{_UNSPACED}]+")

_BASE64 = string.ascii_uppercase + string.ascii_lowercase + string.digits + "+/"
_IN_ORDER = bytes.maketrans(_BASE64.encode(), bytes(sorted(f"{_BASE64[:-2]}-_".encode())))
_INVERTED = bytes(range(255, -1, -1))
_PRESENT, _MISSING = "0", "1"

_COLLATOR = icu.Collator.createInstance(icu.Locale.getRoot())
_COLLATOR.setAttribute(icu.UCollAttribute.NUMERIC_COLLATION, icu.UCollAttributeValue.ON)
_COLLATOR.setAttribute(icu.UCollAttribute.NORMALIZATION_MODE, icu.UCollAttributeValue.ON)


def name_key(text: str, language: str | None = None) -> bytes | None:
    """Files word by word, with digits as numbers, and without regard to punctuation."""
    filed = _SEPARATORS.sub(" ", _APOSTROPHES.sub("", _from_first_letter(text))).strip()
    filed = filed or text.strip()
    return bytes(_COLLATOR.getSortKey(filed[:_MAX_TEXT])) if filed else None


def title_key(text: str, language: str | None = None) -> bytes | None:
    """Files like a name, but skips a leading article. Text without a language is English."""
    articles = _LEADING_ARTICLE.get((language or "en").partition("-")[0].lower())
    words = _from_first_letter(text)
    article = articles.match(words) if articles else None
    rest = _from_first_letter(words[article.end() :]) if article else ""
    return name_key(rest or text)


def date_key(text: str, language: str | None = None) -> bytes | None:
    """Files by year, month and day. Text that holds no date has no key."""
    date = read_date(text)
    return struct.pack(">IBB", date.year + 2**31, date.month, date.day) if date else None


def sortable(key: bytes | None, *, descending: bool) -> str:
    """A key as text that needs no escaping. A missing key sorts last in both directions."""
    if key is None:
        return _MISSING
    encoded = b2a_base64(key.translate(_INVERTED) if descending else key, newline=False)
    return _PRESENT + encoded.translate(_IN_ORDER, b"=").decode()


def words(text: str) -> list[str]:
    """The distinct words of a text, without case or accents. They hold only letters and digits."""
    if text.isascii():
        folded = text.lower()
    else:
        folded = _ACCENTS.sub("", unicodedata.normalize("NFKD", text).casefold()).translate(_PLAIN)
    return list(dict.fromkeys(word[:_MAX_WORD] for word in _WORD.findall(folded)))


def _from_first_letter(text: str) -> str:
    return _LEADING_PUNCTUATION.sub("", text, count=1)
