"""Text as a library files it."""

import re
from functools import cache

import icu

from orelist.core.errors import InvalidInputError

VERSION = f"icu{icu.ICU_VERSION}"
"""Keys made under different versions do not compare."""

ROOT = "root"

_MAX_TEXT = 200

_ARTICLES = {
    "af": "die 'n",
    "ar": "al- el-",
    "ca": "el la els les un una l'",
    "da": "den det de en et",
    "de": "der die das ein eine",
    "el": "ο η το οι τα ένας μία ένα",
    "en": "a an the",
    "es": "el la los las un una",
    "fr": "le la les un une l'",
    "hu": "a az egy",
    "it": "il lo la i gli le un uno una l' un'",
    "nb": "den det de en ei et",
    "nl": "de het een 't",
    "no": "den det de en ei et",
    "pt": "o a os as um uma",
    "sv": "den det de en ett",
}
_LEADING_ARTICLE = {
    language: re.compile(
        "|".join(
            article.replace("'", "['’]") if article[-1] in "'-" else rf"{article.lstrip(chr(39))}\s"
            for article in articles.split()
        ),
        re.IGNORECASE,
    )
    for language, articles in _ARTICLES.items()
}
_LEADING_PUNCTUATION = re.compile(r"[\W_]*")
# Apostrophes join, as do the commas in 20,000.
_JOINERS = re.compile(r"['’]|(?<=\d),(?=\d{3}(?!\d))")
_SEPARATORS = re.compile(r"[\s!-/:-@\[-`{-~«»\u2010-\u2027]+")


def filing_form(text: str, language: str | None) -> str:
    """The words that a text files under, without the article of `language` if one is given."""
    rest = _from_first_letter(text)
    articles = _LEADING_ARTICLE.get(language.partition("-")[0]) if language else None
    if articles and (article := articles.match(rest)):
        rest = _from_first_letter(rest[article.end() :]) or rest
    return (_SEPARATORS.sub(" ", _JOINERS.sub("", rest)).strip() or text.strip())[:_MAX_TEXT]


def collation_key(filed: str, locale: str) -> bytes:
    """Bytes that file word by word, with digits as numbers. No key is the start of another."""
    return bytes(_collator(locale, icu.Collator.TERTIARY).getSortKey(filed))


def collation_stem(filed: str, locale: str) -> bytes:
    """What the keys of all texts that begin like this begin with, whatever their accents."""
    return bytes(_collator(locale, icu.Collator.PRIMARY).getSortKey(filed))[:-1]


def check_locale(locale: str) -> None:
    """ICU would take an unknown locale for the root, without a word."""
    language = re.split("[-_@]", locale)[0].lower()
    known = {name.partition("_")[0] for name in icu.Locale.getAvailableLocales()}
    try:
        if language in (ROOT, *known) and _collator(locale, icu.Collator.TERTIARY):
            return
    except icu.ICUError:
        pass
    raise InvalidInputError(
        f"{locale!r} is not a locale that ICU knows; use one such as 'sv' or 'de-u-co-phonebk'."
    )


@cache
def _collator(locale: str, strength: int) -> icu.Collator:
    collator = icu.Collator.createInstance(icu.Locale.createCanonical(locale))
    collator.setStrength(strength)
    setting, value = icu.UCollAttribute, icu.UCollAttributeValue
    collator.setAttribute(setting.NUMERIC_COLLATION, value.ON)
    collator.setAttribute(setting.NORMALIZATION_MODE, value.ON)
    # Some locales pass over spaces, which files letter by letter.
    collator.setAttribute(setting.ALTERNATE_HANDLING, value.NON_IGNORABLE)
    return collator


def _from_first_letter(text: str) -> str:
    return _LEADING_PUNCTUATION.sub("", text, count=1)
