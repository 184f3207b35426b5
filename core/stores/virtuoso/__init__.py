"""Virtuoso 7 on its default settings. docs/stores.md lists what that takes."""

from collections.abc import Iterator
from functools import lru_cache

from orelist.core.errors import UnavailableError
from orelist.core.stores import Isolation, Row, make_rows
from orelist.core.stores.endpoint import Endpoint
from orelist.core.stores.virtuoso.reading import Reader
from orelist.core.stores.virtuoso.terms import decode
from orelist.core.stores.virtuoso.wording import reword
from orelist.core.stores.virtuoso.writing import ALIAS_FOR, Writer
from orelist.core.terms import iri


class VirtuosoStore:
    """A store that many processes share. Its own graphs are named under `graph`."""

    def __init__(self, endpoint: Endpoint, isolation: Isolation, graph: str) -> None:
        self.isolation, self.address = isolation, endpoint.address
        self._endpoint, self._reader = endpoint, Reader(endpoint)
        self._writer = Writer(endpoint, self._reader, graph)
        self._resolve = lru_cache(maxsize=1024)(self._look_up)

    def select(self, query: str) -> list[Row]:
        return list(self.stream(query))

    def stream(self, query: str) -> Iterator[Row]:
        variables, rows = self._reader.select(reword(query, {}))
        terms = ({name: decode(term, self._resolve) for name, term in row.items()} for row in rows)
        try:
            yield from make_rows(variables, terms)
        except ValueError as error:  # Other programs can store IRIs that are not valid.
            raise UnavailableError(self._endpoint.failure(error)) from error

    def ask(self, query: str) -> bool:
        return self._reader.ask(reword(query, {}))

    def update(self, update: str) -> None:
        self._writer.update(update)

    def close(self) -> None:
        self._endpoint.close()

    def reads_one_moment(self) -> bool:
        return False  # A query sees each update as it commits, and a long result takes several.

    def own_graphs(self) -> list[str]:
        return [*self._writer.staged(), self._writer.register, self._writer.aliases]

    def _look_up(self, alias: str) -> str:
        pattern = ["GRAPH", self._writer.aliases, "{", iri(alias), ALIAS_FOR, "?iri", "}"]
        _, rows = self._reader.select(["SELECT", "?iri", "{", *pattern, "}"])
        return next((row["iri"]["value"] for row in rows), alias)
