"""A server that keeps to SPARQL 1.1, such as Oxigraph or Fuseki."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, cast

from pyoxigraph import QueryResultsFormat, QuerySolutions, parse_query_results
from urllib3 import BaseHTTPResponse

from orelist.core.errors import UnavailableError
from orelist.core.stores import Isolation, Row
from orelist.core.stores.endpoint import ASK, ROW_LIMIT, SELECT, UPDATE, Endpoint


class ServerStore:
    """A store that many processes share."""

    def __init__(self, endpoint: Endpoint, isolation: Isolation) -> None:
        self.isolation, self.address = isolation, endpoint.address
        self._endpoint = endpoint

    def select(self, query: str) -> list[Row]:
        with self._whole(query) as reply:
            return list(_rows(reply.read()))

    def stream(self, query: str) -> Iterator[Row]:
        # Spooled, so that a slow reader does not keep a transaction open on the server.
        with tempfile.TemporaryFile() as spool:
            with self._whole(query) as reply:
                shutil.copyfileobj(reply, spool)
            spool.seek(0)
            try:
                yield from _rows(spool)
            except SyntaxError as error:
                raise UnavailableError(self._endpoint.failure(error)) from error

    def ask(self, query: str) -> bool:
        with self._endpoint.send(query, ASK) as reply:
            return bool(parse_query_results(reply.read(), QueryResultsFormat.JSON))

    def update(self, update: str) -> None:
        with self._endpoint.send(update, UPDATE) as reply:
            reply.read()

    def close(self) -> None:
        self._endpoint.close()

    @contextmanager
    def _whole(self, query: str) -> Iterator[BaseHTTPResponse]:
        with self._endpoint.send(query, SELECT) as reply:
            if limit := reply.headers.get(ROW_LIMIT):
                raise UnavailableError(
                    f"The triplestore at {self.address} cut a result short at {limit} rows. "
                    'Lift its limit or, if it is Virtuoso, set store.kind = "virtuoso".'
                )
            yield reply


def _rows(reply: bytes | IO[bytes]) -> QuerySolutions:
    return cast(QuerySolutions, parse_query_results(reply, QueryResultsFormat.JSON))
