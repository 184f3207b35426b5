"""A SPARQL 1.1 server. SPARQLWrapper makes the requests, and urllib3 carries them."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, cast
from urllib.parse import urlsplit
from urllib.request import Request, getproxies, proxy_bypass

import urllib3
from pyoxigraph import QueryResultsFormat, QuerySolutions, parse_query_results
from SPARQLWrapper import JSON, POST, POSTDIRECTLY, SPARQLWrapper
from urllib3.exceptions import ConnectTimeoutError, HTTPError

from orelist.core.errors import UnavailableError
from orelist.core.stores import Isolation, NoReplyError, Row

_UPDATE = "INSERT"
_CONNECTIONS = 8
_CAUSE = 300


class ServerStore:
    """A store that many processes share.

    Connections are kept open, which SPARQLWrapper's own transport cannot do. With a new one for
    each update, Oxigraph's server gets slower with every edit: see docs/performance.md.
    """

    def __init__(
        self, query_url: str, update_url: str, *, timeout: float, serializable: bool = False
    ) -> None:
        self.isolation = Isolation.SERIALIZABLE if serializable else Isolation.WEAK
        parts = urlsplit(query_url)
        self.address = parts._replace(netloc=parts.netloc.rpartition("@")[2], query="").geturl()
        self._query_url, self._update_url, self._timeout = query_url, update_url, timeout
        self._pid, self._pool = os.getpid(), _pool_for(query_url)

    def select(self, query: str) -> list[Row]:
        with self._send(query, "SELECT") as reply:
            return list(_rows(reply.read()))

    def stream(self, query: str) -> Iterator[Row]:
        # Spooled, so that a slow reader does not keep a transaction open on the server.
        with tempfile.TemporaryFile() as spool:
            with self._send(query, "SELECT") as reply:
                shutil.copyfileobj(reply, spool)
            spool.seek(0)
            try:
                yield from _rows(spool)
            except SyntaxError as error:
                raise UnavailableError(self._failure(error)) from error

    def ask(self, query: str) -> bool:
        with self._send(query, "ASK") as reply:
            return bool(parse_query_results(reply.read(), QueryResultsFormat.JSON))

    def update(self, update: str) -> None:
        with self._send(update, _UPDATE) as reply:
            reply.read()

    def close(self) -> None:
        self._pool.clear()

    @contextmanager
    def _send(self, sparql: str, kind: str) -> Iterator[urllib3.BaseHTTPResponse]:
        if self._pid != os.getpid():  # A forked child must not share its parent's sockets.
            self._pid, self._pool = os.getpid(), _pool_for(self._query_url)
        request = self._request(sparql, kind)
        unanswered = NoReplyError if kind == _UPDATE else UnavailableError
        try:
            reply = self._pool.request(
                POST,
                request.full_url,
                body=cast(bytes, request.data),
                headers=dict(request.header_items()),
                timeout=self._timeout,
                retries=False,
                preload_content=False,
            )
            with reply:
                if reply.status >= 300:
                    cause = f"HTTP {reply.status}: {reply.read(_CAUSE).decode(errors='replace')}"
                    failure = unanswered if reply.status >= 500 else UnavailableError
                    raise failure(self._failure(cause))
                yield reply
        except ConnectTimeoutError as error:  # Also a refused connection: nothing was sent.
            raise UnavailableError(self._failure(error.__cause__ or error)) from error
        except (HTTPError, OSError, SyntaxError) as error:
            raise unanswered(self._failure(error)) from error

    def _request(self, sparql: str, kind: str) -> Request:
        # One client for each request, as it keeps the query as state.
        client = SPARQLWrapper(self._query_url, self._update_url, returnFormat=JSON)
        client.setMethod(POST)
        client.setRequestMethod(POSTDIRECTLY)
        client.setOnlyConneg(True)
        client.queryString, client.queryType = sparql, kind  # `setQuery` would guess the kind.
        return client._createRequest()

    def _failure(self, cause: object) -> str:
        return (
            f"The triplestore at {self.address} failed to answer "
            f"({' '.join(str(cause).split())[:_CAUSE]}). "
            "Start it with `orelist up`, or check [store] in orelist.toml."
        )


def _pool_for(url: str) -> urllib3.PoolManager:
    parts = urlsplit(url)
    proxy = getproxies().get(parts.scheme)
    if proxy and not proxy_bypass(parts.hostname or ""):
        return urllib3.ProxyManager(proxy, maxsize=_CONNECTIONS)
    return urllib3.PoolManager(maxsize=_CONNECTIONS)


def _rows(reply: bytes | IO[bytes]) -> QuerySolutions:
    return cast(QuerySolutions, parse_query_results(reply, QueryResultsFormat.JSON))
