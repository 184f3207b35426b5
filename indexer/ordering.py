"""The order that a sorted page has, worked out from the triples for `OrderedList.sort`."""

from collections.abc import Callable, Collection

from orelist.core.feed import Feed
from orelist.indexer.fields.contents import read_contents
from orelist.indexer.fields.layout import ORDER
from orelist.indexer.fields.recipe import Recipe
from orelist.indexer.view import Key


def sort_keys(
    feed: Feed, recipe: Recipe, keys: Collection[Key], fill: Callable[[Collection[str]], object]
) -> Callable[[Collection[str]], dict[str, str]]:
    """A function from a batch of items to their keys. `fill` first fetches what they lack."""

    fields = [key for key in keys if key.field != ORDER]

    def keys_of(items: Collection[str]) -> dict[str, str]:
        fill(items)
        return {
            item: "".join(content.filings[field].key(descending) for field, descending in fields)
            for item, content in read_contents(feed, recipe, items).items()
        }

    return keys_of
