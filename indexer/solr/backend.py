"""The requests that orelist makes of Solr."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlencode

import orjson
import pysolr
import requests

from orelist.core.batching import batches
from orelist.core.errors import UnavailableError
from orelist.core.terms import list_id
from orelist.indexer.backend import Found, Held, OvertakenError, Shown, Write
from orelist.indexer.directory import END, START, Directory
from orelist.indexer.fields.layout import ORDER, columns
from orelist.indexer.redact import redact
from orelist.indexer.solr import documents, queries
from orelist.indexer.solr.documents import Json, entry_id, note_id, state_id, to_state
from orelist.indexer.solr.survey import Survey
from orelist.indexer.state import Note, State
from orelist.indexer.view import View

_BATCH = 2000
_LISTS_ERASED = 200
_CONNECT_TIMEOUT = 3.0
_FORM = "application/x-www-form-urlencoded"


class SolrBackend:
    """A `Backend` in one Solr core or collection. Make it after any fork."""

    name = "Solr"

    def __init__(self, url: str, timeout: float) -> None:
        self.address = redact(url)
        self._session = requests.Session()
        # Read the proxy and certificate variables once; requests would on every call.
        settings = self._session.merge_environment_settings(url, {}, None, None, None)
        self._session.proxies, self._session.trust_env = dict(settings["proxies"]), False
        self._solr = pysolr.Solr(
            url,
            timeout=(min(timeout, _CONNECT_TIMEOUT), timeout),
            session=self._session,
            verify=settings["verify"],
        )

    def states(self, uris: Sequence[str]) -> dict[str, State]:
        found = self._get([state_id(uri) for uri in uris], "state,_version_")
        return {state.uri: state for state in map(to_state, found)}

    def held(self, uri: str, proxies: Sequence[str]) -> dict[str, Held]:
        by_id = {entry_id(uri, proxy): proxy for proxy in proxies}
        held = dict.fromkeys(proxies, Held())
        for doc in self._get(list(by_id), "id,_version_,build,order"):
            order = doc[ORDER].removeprefix(list_id(uri)) if ORDER in doc else None
            held[by_id[doc["id"]]] = Held(doc["_version_"], doc.get("build"), order)
        return held

    def shown(self, uri: str, proxies: Sequence[str]) -> dict[str, Shown]:
        by_id = {entry_id(uri, proxy): proxy for proxy in proxies}
        return {
            by_id[doc["id"]]: Shown(
                doc.get("item", ""),
                doc.get(ORDER, "").removeprefix(list_id(uri)),
                doc.get("title"),
                doc.get("values", ""),
            )
            for doc in self._get(list(by_id), "id,list,item,order,title,values")
            if doc.get("list") == uri
        }

    def note(self, name: str) -> Note:
        for doc in self._get([note_id(name)], "state,_version_"):
            return Note(name, doc["state"], doc["_version_"])
        return Note(name)

    def write(
        self, uri: str, writes: Sequence[Write], state: State | None = None, *, commit: bool = True
    ) -> None:
        docs = [documents.of_entry(uri, write) for write in writes]
        if state:
            docs.append(documents.of_state(state))
        if docs:
            self._update(docs, commit=commit and state is not None)

    def write_note(self, note: Note) -> None:
        doc = {"id": note_id(note.name), "_version_": note.version, "state": note.text}
        with self._translating():
            self._solr.add([doc])

    def commit(self) -> None:
        self._update({}, commit=True)

    def published(self, uris: Sequence[str]) -> dict[str, State]:
        ids = ",".join(map(state_id, uris))
        found = self._search(f"{{!terms f=id}}{ids}", rows=len(uris), fl="state,_version_")
        return {state.uri: state for state in map(to_state, found.docs)}

    def lists(self, *, building: bool = False) -> Iterator[str]:
        for batch in self._batches("building:true" if building else "describes:*", "describes"):
            yield from (doc["describes"] for doc in batch)

    def leftovers(self, uri: str, build: str) -> Iterator[list[str]]:
        for batch in self._batches(f'+list:"{uri}" -build:"{build}"', "id,proxy"):
            ours = {doc["id"]: doc["proxy"] for doc in batch if documents.is_ours(uri, doc)}
            # No write for a proxy would ever replace a document that someone else added.
            if foreign := [doc["id"] for doc in batch if doc["id"] not in ours]:
                self._update({"delete": foreign})
            yield list(ours.values())

    def fetch(
        self,
        view: View,
        low: str,
        high: str,
        *,
        generation: str,
        skip: int = 0,
        rows: int = 0,
        backwards: bool = False,
    ) -> Found:
        # The list's own document comes along if it is still at this generation. It has no key,
        # so it sorts last, and a facet tells whether it came.
        unchanged = f'generation:"{generation}"'
        found = self._search(
            f"({queries.within(view, low, high)}) OR {unchanged}",
            sort=queries.sort(view, backwards=backwards),
            start=skip,
            rows=rows,
            fl=f"{documents.key_fields(view)},{ORDER},proxy,item,title,values",
            facet="true",
            **{"facet.query": unchanged},
        )
        current = found.facets["facet_queries"][unchanged]
        hits = [documents.to_hit(view, doc) for doc in found.docs if "proxy" in doc]
        return Found(hits, found.hits - current, bool(current))

    def locate(self, view: View, iri: str, *, or_item: bool) -> str | None:
        order, fields = queries.sort(view), documents.key_fields(view)
        for name in ("proxy", "item") if or_item else ("proxy",):
            query = f'{queries.within(view)} +{name}:"{iri}"'
            for doc in self._search(query, sort=order, rows=1, fl=fields).docs:
                return documents.to_key(view, doc)
        return None

    def survey(self, view: View, low: str = START, high: str = END) -> Directory:
        return Survey(self._search, view).of(low, high)

    def facet(self, view: View, field: str, limit: int) -> dict[str, int]:
        name = columns(field).facet
        asked = {"facet.field": name, "facet.limit": limit, "facet.mincount": 1}
        found = self._search(queries.within(view), rows=0, facet="true", **asked)
        flat = found.facets["facet_fields"][name]
        return dict(zip(flat[::2], flat[1::2], strict=True))

    def holding(self, item: str) -> set[str]:
        return {doc["list"] for batch in self._batches(f'item:"{item}"', "list") for doc in batch}

    def awaiting(self, source: str, uri: str | None = None) -> Iterator[str]:
        within = f' +list:"{uri}"' if uri else ""
        for batch in self._batches(f'+awaits:"{source}"{within}', "item"):
            yield from (doc["item"] for doc in batch)

    def awaited(self, source: str) -> int:
        return int(self._search(f'awaits:"{source}"', rows=0).hits)

    def erase(self, uris: Iterable[str]) -> None:
        """Remove the notes and every document of these lists, tombstones too, and no others."""
        for batch in batches(uris, _LISTS_ERASED):
            self._update({"delete": {"query": " ".join(f"id:{list_id(u)}\\!*" for u in batch)}})
        self._update({"delete": {"query": f"{{!prefix f=id}}{note_id('')}"}})
        self._send("update?commit=true", b"{}", "application/json")

    def close(self) -> None:
        self._session.close()

    def _search(self, query: str, **params: object) -> pysolr.Results:
        with self._translating():
            return self._solr.search(query, **params)

    def _batches(self, query: str, fields: str) -> Iterator[list[Json]]:
        cursor = "*"
        while True:
            found = self._search(query, sort="id asc", rows=_BATCH, fl=fields, cursorMark=cursor)
            if found.docs:
                yield found.docs
            if len(found.docs) < _BATCH:
                return
            cursor = found.nextCursorMark

    def _get(self, ids: Sequence[str], fields: str) -> list[Json]:
        """A real-time get."""
        if not ids:
            return []
        found = self._send("get", urlencode({"fl": fields, "ids": ",".join(ids)}), _FORM)
        return list(found["response"]["docs"])

    def _update(self, body: object, *, commit: bool = False) -> None:
        self._send("update" + "?softCommit=true" * commit, orjson.dumps(body), "application/json")

    def _send(self, path: str, body: str | bytes, kind: str) -> Any:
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
