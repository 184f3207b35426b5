"""The HTTP side of a SPARQL server. SPARQLWrapper makes the requests, and urllib3 carries them."""

import os
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast
from urllib.parse import urlsplit
from urllib.request import Request, getproxies, proxy_bypass

import urllib3
from SPARQLWrapper import JSON, POST, POSTDIRECTLY, URLENCODED, SPARQLWrapper
from urllib3.exceptions import ConnectTimeoutError, HTTPError

from orelist.core.errors import UnavailableError
from orelist.core.stores import NoReplyError
from orelist.core.stores.credentials import Credentials

ASK, SELECT, UPDATE = "ASK", "SELECT", "INSERT"
"""The kinds of request, by SPARQLWrapper's names."""

ROW_LIMIT = "X-SPARQL-MaxRows"
"""The header that is the only sign of a result cut at the server's limit."""

_STATE = "X-SQL-State"
"""Any class but success and warning means that the server stopped early."""
_CONNECTIONS = 40
_CAUSE = 300


class Endpoint:
    """A server's two URLs.

    Connections are kept open, which SPARQLWrapper's own transport cannot do. With a new one for
    each update, Oxigraph's server gets slower with every edit: see docs/performance.md.
    """

    def __init__(
        self,
        query_url: str,
        update_url: str,
        timeout: float,
        credentials: Credentials | None,
        ca_file: str | None = None,
    ) -> None:
        self.address = urlsplit(query_url)._replace(query="").geturl()
        self._query_url, self._update_url, self._timeout = query_url, update_url, timeout
        self._credentials, self._ca_file = credentials, ca_file
        self._pid, self._pool = os.getpid(), _pool_for(query_url, ca_file)

    @contextmanager
    def send(
        self, sparql: str, kind: str, *, as_form: bool = False
    ) -> Iterator[urllib3.BaseHTTPResponse]:
        """The reply, to be read in the block, where a failure to read or parse it is translated."""
        if self._pid != os.getpid():  # A forked child must not share its parent's sockets.
            self._pid, self._pool = os.getpid(), _pool_for(self._query_url, self._ca_file)
        request = self._request(sparql, kind, as_form)
        unanswered = NoReplyError if kind == UPDATE else UnavailableError
        try:
            with self._authorised(request) as reply:
                if reply.status in (401, 403):  # Its body is left out: it may repeat the request.
                    raise UnavailableError(self._refusal(reply.status))
                if reply.status >= 300:
                    cause = f"HTTP {reply.status}: {reply.read(_CAUSE).decode(errors='replace')}"
                    failure = unanswered if reply.status >= 500 else UnavailableError
                    raise failure(self.failure(cause))
                if not reply.headers.get(_STATE, "00").startswith(("00", "01")):
                    raise unanswered(self.failure(f"part of a result: {reply.headers[_STATE]}"))
                yield reply
        except ConnectTimeoutError as error:  # Also a refused connection: nothing was sent.
            raise UnavailableError(self.failure(error.__cause__ or error)) from error
        except (HTTPError, OSError, SyntaxError) as error:
            untrusted = any(isinstance(cause, ssl.SSLCertVerificationError) for cause in error.args)
            raise (UnavailableError if untrusted else unanswered)(self.failure(error)) from error

    def failure(self, cause: object) -> str:
        return (
            f"The triplestore at {self.address} failed to answer "
            f"({' '.join(str(cause).split())[:_CAUSE]}). "
            "Start it with `orelist up`, or check [store] in orelist.toml."
        )

    def close(self) -> None:
        self._pool.clear()

    def _authorised(self, request: Request) -> urllib3.BaseHTTPResponse:
        reply = self._post(request)
        challenge = reply.headers.get("WWW-Authenticate", "")
        if reply.status == 401 and self._credentials and self._credentials.meet(challenge):
            reply.drain_conn()
            return self._post(request)
        return reply

    def _post(self, request: Request) -> urllib3.BaseHTTPResponse:
        headers = dict(request.header_items())
        if self._credentials:
            headers |= self._credentials.headers(request.full_url)
        return self._pool.request(
            POST,
            request.full_url,
            body=cast(bytes, request.data),
            headers=headers,
            timeout=self._timeout,
            retries=False,
            preload_content=False,
        )

    def _request(self, sparql: str, kind: str, as_form: bool) -> Request:
        # One client for each request, as it keeps the query as state.
        client = SPARQLWrapper(self._query_url, self._update_url, returnFormat=JSON)
        client.setMethod(POST)
        client.setRequestMethod(URLENCODED if as_form else POSTDIRECTLY)
        client.setOnlyConneg(True)
        client.queryString, client.queryType = sparql, kind  # `setQuery` would guess the kind.
        return client._createRequest()

    def _refusal(self, status: int) -> str:
        verb = "Check" if self._credentials else "Set"
        return (
            f"The triplestore at {self.address} refused access (HTTP {status}). {verb} store.user "
            "and store.password, and see that the user may read and update the graphs."
        )


def _pool_for(url: str, ca_file: str | None) -> urllib3.PoolManager:
    parts = urlsplit(url)
    proxy = getproxies().get(parts.scheme)
    if proxy and not proxy_bypass(parts.hostname or ""):
        return urllib3.ProxyManager(proxy, maxsize=_CONNECTIONS, ca_certs=ca_file)
    return urllib3.PoolManager(maxsize=_CONNECTIONS, ca_certs=ca_file)
