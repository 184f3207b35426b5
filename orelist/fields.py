"""A repository's fields: the values of items that pages show, search, sort and filter by."""

from collections.abc import Iterator, Sequence

from orelist.core.errors import ConflictError, InvalidInputError, MissingKeyError
from orelist.core.terms import check_iri
from orelist.indexer.fields.declarations import DEFAULTS, Declared, Field, Sorting
from orelist.indexer.fields.explanation import Explanation, explain
from orelist.indexer.fields.recipes import Stored
from orelist.wiring.indexing import Indexing


class Fields:
    """`repo.fields`: look a field up with `[]`; also `in`, `del`, `len` and iteration.

    Declarations are kept in the store, for every process. A change rebuilds every list's index.
    """

    def __init__(self, indexing: Indexing) -> None:
        self._indexing, self._recipes = indexing, indexing.indexer.recipes

    def declare(
        self,
        name: str,
        paths: str | Sequence[str | Sequence[str]] = (),
        *,
        kind: str | None = None,
        languages: str | Sequence[str] = (),
        source: str | None = None,
        skip_articles: bool = True,
    ) -> Field:
        """Add a field, or replace one. Declaring the same again changes nothing.

        `paths`, such as "dcterms:creator/foaf:name", are tried in order. `kind` is "text",
        "number" or "date". Without a `source`, the store and then each source is tried.
        """
        settings = {"paths": paths, "kind": kind, "languages": languages, "source": source}
        field = Field.of(name, {**settings, "skip_articles": skip_articles})

        def change(stored: Stored) -> Declared:
            refuse_if_in_file(f"fields.{name}", stored.file.fields.get(name), field)
            stored.declared.check_sources(field)
            return stored.python._replace(fields={**stored.python.fields, name: field})

        self._recipes.declare(change)
        return field

    def collate(self, locale: str | None = None, *, language: str | None = None) -> None:
        """Set the ICU locale that orders text, and the language of text that has no tag."""
        sorting = Sorting.of({"locale": locale, "language": language})

        def change(stored: Stored) -> Declared:
            refuse_if_in_file("sorting", stored.file.sorting, sorting)
            return stored.python._replace(sorting=sorting)

        self._recipes.declare(change)

    def explain(self, item: str) -> Explanation:
        """The document that an item would get, and where each value came from."""
        item, recipe = check_iri(item), self._recipes.current()
        return explain(recipe, item, self._indexing.fetching.preview(recipe, item))

    def __getitem__(self, name: str) -> Field:
        fields = self._recipes.current().fields
        if name not in fields:
            raise MissingKeyError(f"There is no field {name!r}; there are {', '.join(fields)}.")
        return fields[name]

    def __delitem__(self, name: str) -> None:
        """Take a declaration back. Title, creator and date return to their defaults."""
        self[name]

        def change(stored: Stored) -> Declared:
            refuse_if_in_file(f"fields.{name}", stored.file.fields.get(name), None)
            if name in DEFAULTS and name not in stored.python.fields:
                raise InvalidInputError(f"{name!r} is always a field; declare it to change it.")
            rest = {other: each for other, each in stored.python.fields.items() if other != name}
            return stored.python._replace(fields=rest)

        self._recipes.declare(change)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._recipes.current().fields

    def __iter__(self) -> Iterator[Field]:
        return iter(self._recipes.current().fields.values())

    def __len__(self) -> int:
        return len(self._recipes.current().fields)


def refuse_if_in_file(table: str, in_file: object, wanted: object) -> None:
    if in_file not in (None, wanted):
        raise ConflictError(f"[{table}] is declared in orelist.toml; change it there.")
