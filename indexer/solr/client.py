"""Requests to one Solr core or collection, and what their failures mean."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlencode, urlsplit

import orjson
import pysolr
import requests

from orelist.core.errors import UnavailableError
from orelist.indexer.backend import OvertakenError
from orelist.indexer.redact import redact
from orelist.indexer.solr.documents import Json

_BATCH = 2000
_CONNECTIONS = 40
_CONNECT_TIMEOUT = 3.0
_FORM = "application/x-www-form-urlencoded"


class Client:
    """Make it after any fork."""

    def __init__(self, url: str, timeout: float) -> None:
        self.address = redact(url)
        self._session = requests.Session()
        self._session.mount(url, requests.adapters.HTTPAdapter(pool_maxsize=_CONNECTIONS))
        # Read the proxy and certificate variables once; requests would on every call.
        settings = self._session.merge_environment_settings(url, {}, None, None, None)
        self._session.proxies, self._session.trust_env = dict(settings["proxies"]), False
        self._solr = pysolr.Solr(
            url,
            timeout=(min(timeout, _CONNECT_TIMEOUT), timeout),
            session=self._session,
            verify=settings["verify"],
        )
        self._collection: str | None = None

    def collection(self) -> str:
        """Its name on SolrCloud, and otherwise ""."""
        if self._collection is None:
            cloud = "zkConnected" in self.search("id:none", rows=0).raw_response["responseHeader"]
            name = urlsplit(self._solr.url).path.rstrip("/").rpartition("/")[2]
            self._collection = name if cloud else ""
        return self._collection

    def close(self) -> None:
        self._session.close()

    def search(self, query: str, **params: object) -> pysolr.Results:
        with self._translating():
            return self._solr.search(query, **params)

    def batches(self, query: str, fields: str) -> Iterator[list[Json]]:
        cursor = "*"
        while True:
            found = self.search(query, sort="id asc", rows=_BATCH, fl=fields, cursorMark=cursor)
            if found.docs:
                yield found.docs
            if len(found.docs) < _BATCH:
                return
            cursor = found.nextCursorMark

    def get(self, ids: Sequence[str], fields: str) -> list[Json]:
        """A real-time get.

        If a commit ends while Solr looks up several ids, it can miss what that commit holds.
        """
        if not ids:
            return []
        found = self.send("get", urlencode({"fl": fields, "ids": ",".join(ids)}), _FORM)
        return list(found["response"]["docs"])

    def update(self, body: object, *, commit: bool = False, within: int = 0) -> None:
        """Searches see it on return with `commit`, or else `within` so many milliseconds."""
        when = "?softCommit=true" if commit else f"?commitWithin={within}" if within else ""
        self.send(f"update{when}", orjson.dumps(body), "application/json")

    def send(self, path: str, body: str | bytes, kind: str) -> Any:
        """For the requests that pysolr has no method for, or a slow one."""
        with self._translating():
            return orjson.loads(
                self._solr._send_request("post", path, body, {"Content-Type": kind})
            )

    @contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except (pysolr.SolrError, requests.RequestException, json.JSONDecodeError) as error:
            status = re.match(r"Solr responded with an error \(HTTP (\d+)\)", str(error))
            if status and status[1] == "409":
                raise OvertakenError from None
            if status:
                problem = f"refused a request ({redact(' '.join(str(error).split()))[:300]})"
                advice = "Check that solr.url names a core made from orelist's solr_conf"
            else:
                problem = "timed out" if "timed out" in str(error) else "does not answer"
                advice = "Start it (`orelist up`), or check solr.url"
            raise UnavailableError(f"Solr at {self.address} {problem}. {advice}.") from error
