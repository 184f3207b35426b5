"""Which properties of an item are shown, searched and sorted by."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from functools import lru_cache
from typing import NamedTuple

import orjson
from pyoxigraph import Literal

from orelist.core.feed import Feed
from orelist.core.terms import Term, expand
from orelist.indexer import keys
from orelist.indexer.backend import Content

_FORMAT = 1
"""Raise it with any change to how documents or keys are made; every list is then rebuilt."""


class Field(NamedTuple):
    """The values of the first of `properties` that an item has. The one that files first counts."""

    name: str
    key: Callable[[str, str | None], bytes | None]
    properties: tuple[str, ...]


def _properties(names: str) -> tuple[str, ...]:
    return tuple(map(expand, names.split()))


FIELDS = (
    Field(
        "title",
        keys.title_key,
        _properties("dc:title dcterms:title schema:name skos:prefLabel rdfs:label foaf:name"),
    ),
    Field(
        "creator",
        keys.name_key,
        _properties("dc:creator dcterms:creator schema:creator schema:author"),
    ),
    Field(
        "date",
        keys.date_key,
        _properties(
            "dc:date dcterms:date dcterms:created dcterms:issued "
            "schema:dateCreated schema:datePublished"
        ),
    ),
)

RECIPE = hashlib.sha256(
    repr((_FORMAT, keys.VERSION, [(f.name, f.key.__name__, f.properties) for f in FIELDS])).encode()
).hexdigest()[:12]
"""Stands for all that decides what a document holds."""

_PROPERTIES = [name for field in FIELDS for name in field.properties]


def key_name(field: str, *, descending: bool) -> str:
    """Each direction has its own key, so that ties and missing values come alike in both."""
    return f"{'desc' if descending else 'asc'}_{field}"


def read_contents(feed: Feed, items: Collection[str]) -> dict[str, Content]:
    """The content of each item, as the triples describe it now."""
    found: dict[str, dict[str, list[Term]]] = {item: defaultdict(list) for item in items}
    if items:
        for item, name, value in feed.properties(items, _PROPERTIES):
            found[item][name].append(value)
    return {item: _content(properties) for item, properties in found.items()}


class _Filed(NamedTuple):
    """What one value gives to a document. Those that file first compare lowest."""

    ascending: str
    text: str
    descending: str
    words: list[str]


_MISSING = _Filed(
    keys.sortable(None, descending=False), "", keys.sortable(None, descending=True), []
)
_KEY_NAMES = [
    (key_name(f.name, descending=False), key_name(f.name, descending=True)) for f in FIELDS
]


def _content(properties: Mapping[str, list[Term]]) -> Content:
    values, sort_keys, words = {}, {}, []
    for field, (ascending, descending) in zip(FIELDS, _KEY_NAMES, strict=True):
        first = _MISSING
        for name in field.properties:
            if name in properties:
                filed = sorted([_file(field.key, term) for term in properties[name]])
                first, values[field.name] = filed[0], [value.text for value in filed]
                words += [word for value in filed for word in value.words]
                break
        sort_keys[ascending], sort_keys[descending] = first.ascending, first.descending
    title = values["title"][0] or None if "title" in values else None
    return Content(title, orjson.dumps(values).decode(), " ".join(dict.fromkeys(words)), sort_keys)


@lru_cache(maxsize=20_000)  # Creators and dates repeat.
def _file(make_key: Callable[[str, str | None], bytes | None], term: Term) -> _Filed:
    text = term.value
    key = make_key(text, term.language if isinstance(term, Literal) else None)
    ascending, descending = (
        keys.sortable(key, descending=False),
        keys.sortable(key, descending=True),
    )
    return _Filed(ascending, text, descending, keys.words(text))
