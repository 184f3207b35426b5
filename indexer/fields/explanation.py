"""The document that an item would get, and where each of its values came from."""

import json
from dataclasses import dataclass

from orelist.indexer.fields.contents import Gathered, content_of, ranked
from orelist.indexer.fields.recipe import Recipe
from orelist.indexer.fields.selector import TRANSLATION


@dataclass(frozen=True, slots=True)
class Origin:
    """One value. `use` is "sorts", "shown" or "searched"; each includes those after it.

    `read_as` is the words that it files under, its number or its period; None if unreadable.
    """

    field: str
    text: str
    language: str | None
    source: str
    path: str
    read_as: str | None
    use: str


@dataclass(frozen=True, slots=True)
class Explanation:
    """`document` has Solr's field names. `awaits` names the sources that could not be asked."""

    item: str
    document: dict[str, object]
    origins: list[Origin]
    awaits: list[str]


def explain(recipe: Recipe, item: str, gathered: Gathered) -> Explanation:
    origins = []
    for name, rule in recipe.layout.items():
        source, values = gathered.chosen(recipe, name)
        for place, (value, filed) in enumerate(ranked(rule, values)):
            use = "searched" if value.role == TRANSLATION else "shown"
            read_as = str(filed.reading.shown) if filed.reading else None
            use = "sorts" if place == 0 and filed.reading else use
            origins.append(
                Origin(name, value.text, value.language, source, value.path, read_as, use)
            )
    content = content_of(recipe, gathered)
    document = {"item": item, **content.columns("", ""), "values": json.loads(content.values)}
    return Explanation(item, document, origins, gathered.awaits)
