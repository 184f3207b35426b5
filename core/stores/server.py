"""A SPARQL 1.1 server, reached through SPARQLWrapper."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPException, HTTPResponse
from typing import IO, cast
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit

from pyoxigraph import QueryResultsFormat, QuerySolutions, parse_query_results
from SPARQLWrapper import JSON, POST, POSTDIRECTLY, SPARQLWrapper
from SPARQLWrapper.SPARQLExceptions import EndPointInternalError, SPARQLWrapperException

from orelist.core.errors import UnavailableError
from orelist.core.stores import Isolation, NoReplyError, Row


class ServerStore:
    """A store that many processes share."""

    def __init__(
        self, query_url: str, update_url: str, *, timeout: float, serializable: bool = False
    ) -> None:
        self.isolation = Isolation.SERIALIZABLE if serializable else Isolation.WEAK
        parts = urlsplit(query_url)
        self.address = parts._replace(netloc=parts.netloc.rpartition("@")[2], query="").geturl()
        self._query_url, self._update_url, self._timeout = query_url, update_url, timeout

    def select(self, query: str) -> list[Row]:
        with self._request(query, "SELECT") as reply:
            return list(_rows(reply.read()))

    def stream(self, query: str) -> Iterator[Row]:
        # Spooled, so that a slow reader does not keep a transaction open on the server.
        with tempfile.TemporaryFile() as spool:
            with self._request(query, "SELECT") as reply:
                shutil.copyfileobj(reply, spool)
            spool.seek(0)
            try:
                yield from _rows(spool)
            except SyntaxError as error:
                raise UnavailableError(self._failure(error)) from error

    def ask(self, query: str) -> bool:
        with self._request(query, "ASK") as reply:
            return bool(parse_query_results(reply.read(), QueryResultsFormat.JSON))

    def update(self, update: str) -> None:
        with self._request(update, "INSERT") as reply:
            reply.read()

    def close(self) -> None:
        """There is nothing to release: each request has its own connection."""

    @contextmanager
    def _request(self, sparql: str, kind: str) -> Iterator[HTTPResponse]:
        # One client for each request, as it keeps the query as state.
        client = SPARQLWrapper(self._query_url, self._update_url, returnFormat=JSON)
        client.setMethod(POST)
        client.setRequestMethod(POSTDIRECTLY)
        client.setOnlyConneg(True)
        # The setters would guess the kind from the text, and round the time-out down.
        client.queryString, client.queryType = sparql, kind
        client.timeout = self._timeout  # type: ignore[assignment]
        try:
            with closing(client.query().response) as reply:
                yield reply
        except (OSError, HTTPException, SPARQLWrapperException, SyntaxError) as error:
            in_doubt = kind == "INSERT" and not _refused(error)
            raise (NoReplyError if in_doubt else UnavailableError)(self._failure(error)) from error

    def _failure(self, error: Exception) -> str:
        cause = " ".join(str(getattr(error, "reason", error)).split())[:300]
        return (
            f"The triplestore at {self.address} failed to answer ({cause}). "
            "Start it with `orelist up`, or check [store] in orelist.toml."
        )


def _rows(reply: bytes | IO[bytes]) -> QuerySolutions:
    return cast(QuerySolutions, parse_query_results(reply, QueryResultsFormat.JSON))


def _refused(error: Exception) -> bool:
    """Whether the request surely did nothing."""
    if isinstance(error, HTTPError):
        return error.code < 500
    if isinstance(error, SPARQLWrapperException):
        return not isinstance(error, EndPointInternalError)
    # urllib raises URLError only while it connects and sends.
    return isinstance(error, URLError) and not isinstance(error.reason, TimeoutError)
