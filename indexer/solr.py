"""The index in Solr. solr_conf/schema.xml declares its fields."""

import hashlib
import json
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import Any
from urllib.parse import urlencode

import orjson
import pysolr
import requests

from orelist.core.batching import batches
from orelist.core.errors import UnavailableError
from orelist.core.terms import list_id
from orelist.indexer import directory
from orelist.indexer.backend import ORDER, Found, Held, Hit, OvertakenError, View, Write
from orelist.indexer.directory import END, START, Directory
from orelist.indexer.redact import redact
from orelist.indexer.state import Note, State

_BATCH = 2000
# Taking one fence from every few samples makes blocks more even than taking every sample would.
_SAMPLES_PER_BLOCK = 4
_MAX_SAMPLES = 2**20
# Solr tries each document against the intervals in turn, so one request for all would be quadratic.
_INTERVALS = 64
_CONNECT_TIMEOUT = 3.0
_FORM = "application/x-www-form-urlencoded"
_UUID = re.compile("urn:uuid:[-0-9a-f]{36}")

_Json = dict[str, Any]


class SolrBackend:
    """A `Backend` in one Solr core or collection. Make it after any fork.

    Queries quote their values without escaping them: IRIs, keys and search words can hold
    neither a quotation mark nor a backslash.
    """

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
        found = self._get([_state_id(uri) for uri in uris], "state,_version_")
        return {state.uri: state for state in map(_state, found)}

    def held(self, uri: str, proxies: Sequence[str]) -> dict[str, Held]:
        by_id = {_entry_id(uri, proxy): proxy for proxy in proxies}
        held = dict.fromkeys(proxies, Held())
        for doc in self._get(list(by_id), "id,_version_,build,order"):
            order = doc[ORDER].removeprefix(list_id(uri)) if ORDER in doc else None
            held[by_id[doc["id"]]] = Held(doc["_version_"], doc.get("build"), order)
        return held

    def note(self, name: str) -> Note:
        for doc in self._get([_note_id(name)], "state,_version_"):
            return Note(name, doc["state"], doc["_version_"])
        return Note(name)

    def write(
        self, uri: str, writes: Sequence[Write], state: State | None = None, *, commit: bool = True
    ) -> None:
        docs = [_entry_document(uri, write) for write in writes]
        if state:
            docs.append(_state_document(state))
        if docs:
            self._update(docs, commit=commit and state is not None)

    def write_note(self, note: Note) -> None:
        doc = {"id": _note_id(note.name), "_version_": note.version, "state": note.text}
        with self._translating():
            self._solr.add([doc])

    def commit(self) -> None:
        self._update({}, commit=True)

    def published(self, uris: Sequence[str]) -> dict[str, State]:
        ids = ",".join(map(_state_id, uris))
        found = self._search(f"{{!terms f=id}}{ids}", rows=len(uris), fl="state,_version_")
        return {state.uri: state for state in map(_state, found.docs)}

    def lists(self, *, building: bool = False) -> Iterator[str]:
        for batch in self._batches("building:true" if building else "describes:*", "describes"):
            yield from (doc["describes"] for doc in batch)

    def leftovers(self, uri: str, build: str) -> Iterator[list[str]]:
        for batch in self._batches(f'+list:"{uri}" -build:"{build}"', "id,proxy"):
            ours = {doc["id"]: doc["proxy"] for doc in batch if _is_ours(uri, doc)}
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
            f"({_within(view, low, high)}) OR {unchanged}",
            sort=f"{view.key} {'desc' if backwards else 'asc'}",
            start=skip,
            rows=rows,
            fl=f"{view.key},proxy,item,title,values",
            facet="true",
            **{"facet.query": unchanged},
        )
        current = found.facets["facet_queries"][unchanged]
        hits = [
            Hit(_key(view, doc), doc["proxy"], doc["item"], doc.get("title"), doc["values"])
            for doc in found.docs
            if "proxy" in doc
        ]
        return Found(hits, found.hits - current, bool(current))

    def locate(self, view: View, iri: str, *, or_item: bool) -> str | None:
        for name in ("proxy", "item") if or_item else ("proxy",):
            query = f'{_within(view, START, END)} +{name}:"{iri}"'
            for doc in self._search(query, sort=f"{view.key} asc", rows=1, fl=view.key).docs:
                return _key(view, doc)
        return None

    def survey(self, view: View, low: str = START, high: str = END) -> Directory:
        query = f"{_within(view, low, high)} +sampled:true"
        sample = self._search(query, sort=f"{view.key} asc", rows=_MAX_SAMPLES, fl=view.key).docs
        chosen = sample[_SAMPLES_PER_BLOCK // 2 :: _SAMPLES_PER_BLOCK]
        # Two entries can share a key for a moment, while a batch is half visible.
        fences = list(dict.fromkeys([low, *(_key(view, doc) for doc in chosen)]))
        groups = batches(pairwise([*fences, high]), _INTERVALS)
        counts = [count for group in groups for count in self._count(view, group)]
        if len(counts) == 1 and counts[0] > 2 * directory.BLOCK:
            # Chance left this range too few samples, so it would never be split: read its keys.
            query = _within(view, low, high)
            docs = self._search(query, sort=f"{view.key} asc", rows=counts[0], fl=view.key).docs
            return Directory.of((_key(view, doc) for doc in docs), low)
        return Directory(fences, counts)

    def close(self) -> None:
        self._session.close()

    def _count(self, view: View, blocks: list[tuple[str, str]]) -> list[int]:
        """The documents in each of some adjoining ranges."""
        intervals = [
            f"{{!key={number}}}[{view.prefix}{low},{view.prefix}{high})"
            for number, (low, high) in enumerate(blocks)
        ]
        facets = {"facet.interval": view.key, "facet.interval.set": intervals}
        query = _within(view, blocks[0][0], blocks[-1][1])
        counts = self._search(query, rows=0, facet="true", **facets).facets["facet_intervals"]
        return [counts[view.key][str(number)] for number in range(len(blocks))]

    def _search(self, query: str, **params: object) -> pysolr.Results:
        with self._translating():
            return self._solr.search(query, **params)

    def _batches(self, query: str, fields: str) -> Iterator[list[_Json]]:
        cursor = "*"
        while True:
            found = self._search(query, sort="id asc", rows=_BATCH, fl=fields, cursorMark=cursor)
            if found.docs:
                yield found.docs
            if len(found.docs) < _BATCH:
                return
            cursor = found.nextCursorMark

    def _get(self, ids: Sequence[str], fields: str) -> list[_Json]:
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


def _state_id(uri: str) -> str:
    return f"{list_id(uri)}!list"


def _note_id(name: str) -> str:
    return f"orelist!{name}"


def _entry_id(uri: str, proxy: str) -> str:
    """The proxies of one run are neighbours, and so are their ids: Lucene finds those fastest."""
    if _UUID.fullmatch(proxy):
        return f"{list_id(uri)}!{proxy.removeprefix('urn:uuid:')}"
    return f"{list_id(uri)}!{hashlib.blake2b(proxy.encode(), digest_size=12).hexdigest()}"


def _is_ours(uri: str, doc: _Json) -> bool:
    return "proxy" in doc and doc["id"] == _entry_id(uri, doc["proxy"])


def _entry_document(uri: str, write: Write) -> _Json:
    proxy, version, document = write
    name = _entry_id(uri, proxy)
    if document is None:
        return {"id": name, "_version_": version}
    content = document.content
    doc = {
        "id": name,
        "_version_": version,
        "list": uri,
        "proxy": proxy,
        "item": document.item,
        "values": content.values,
        "text": content.text,
        "build": document.build,
        **document.keys(uri),
    }
    if content.title:
        doc["title"] = content.title
    if zlib.crc32(name.encode()) % directory.BLOCK < _SAMPLES_PER_BLOCK:
        doc["sampled"] = True
    return doc


def _state_document(state: State) -> _Json:
    return {
        "id": _state_id(state.uri),
        "_version_": state.version,
        "describes": state.uri,
        "generation": state.generation,
        "building": state.building,
        "state": state.dumps(),
    }


def _state(doc: _Json) -> State:
    return State.loads(doc["state"], doc["_version_"])


def _key(view: View, doc: _Json) -> str:
    return str(doc[view.key]).removeprefix(view.prefix)


def _within(view: View, low: str, high: str) -> str:
    """The query for a range of a view. A whole list is one term, which is cheaper than a range."""
    if (low, high) == (START, END):
        entries = f'+list:"{view.uri}"'
    else:
        entries = f'+{view.key}:["{view.prefix}{low}" TO "{view.prefix}{high}"}}'
    return " ".join([entries, *(f'+text:"{word}"' for word in view.words)])
