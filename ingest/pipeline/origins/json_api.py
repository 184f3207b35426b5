"""Paged JSON APIs. The usual layouts are recognised, and JMESPath options name any other."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import unquote_plus, urljoin, urlsplit

import jmespath

from orelist.ingest.pipeline.origins import OriginError, Page, Received, check_complete
from orelist.ingest.pipeline.origins.web import Web
from orelist.ingest.pipeline.records import JSON

_RECORDS = ("@", "docs", "items", "records", "results", "data", "response.docs", "hits.hits")
_IDENTIFIER = 'id || "@id" || identifier || _id'
_NEXT = "links.next.href || links.next || pagination.next || next_page || next"
_TOTALS = ("total", "totalResults", "total_count", "response.numFound", "meta.total")


def json_pages(web: Web, settings: Mapping[str, Any], cursor: Mapping[str, Any]) -> Iterator[Page]:
    url, received = cursor.get("url", settings["source"]), cursor.get("received", 0)
    total, seen = cursor.get("total"), set[bytes]()
    while url:
        reply = web.get(url)
        if reply.status >= 400:
            raise OriginError(f"The provider answers HTTP {reply.status}.")
        try:
            body = json.loads(reply.body)
        except (ValueError, RecursionError) as error:
            raise OriginError(f"The provider's reply is not JSON: {error}.") from None
        records = [read_json_record(each, settings) for each in _records(body, settings)]
        digest = hashlib.sha256(repr([r.identifier for r in records] or url).encode()).digest()
        if digest in seen:
            raise OriginError("The provider repeats a page, in a loop.", restart=True)
        seen.add(digest)
        received += len(records)
        total = next(_totals(body, len(records)), total)
        link = jmespath.search(settings.get("next") or _NEXT, body) or reply.next
        if isinstance(link, str):
            url = web.hidden(urljoin(url, link))
        else:
            url = records and _counted_on(url, settings, len(records), received, total)
        here = {"url": url, "received": received, "total": total} if url else {}
        yield Page(records, {"json": True, **here}, total)
    check_complete(received, total)


def read_json_record(record: Any, settings: Mapping[str, Any]) -> Received:
    identifier = jmespath.search(settings.get("identifier") or _IDENTIFIER, record)
    if type(identifier) not in (str, int) or not str(identifier).strip():
        return Received("", fault="It has no identifier; name one with --identifier.")
    content = json.dumps(record, ensure_ascii=False).encode(errors="backslashreplace")
    return Received(str(identifier).strip().encode(errors="replace").decode(), content, JSON)


def _records(body: Any, settings: Mapping[str, Any]) -> list[Any]:
    for path in [settings["records"]] if settings.get("records") else _RECORDS:
        if isinstance(found := jmespath.search(path, body), list):
            return found
    raise OriginError("The reply has no array of records where expected; name it with --records.")


def _totals(body: Any, size: int) -> Iterator[int]:
    """Some providers count the page, and to believe that would end the harvest after it."""
    count = jmespath.search("count", body)
    stated = [*(jmespath.search(path, body) for path in _TOTALS), None if count == size else count]
    return (number for number in stated if type(number) is int)


def _counted_on(
    url: str, settings: Mapping[str, Any], size: int, received: int, total: int | None
) -> str | None:
    """The next page's URL where none is given: by a page number, or by an offset."""
    named = settings.get("offset_param") or settings.get("page_param")
    if not named if total is None else received >= total:
        return None
    name, parts = named or "page", urlsplit(url)
    pairs = [pair.partition("=") for pair in filter(None, parts.query.split("&"))]
    now = next((value for key, _, value in pairs if unquote_plus(key) == name), "")
    first, step = (0, size) if settings.get("offset_param") else (1, 1)
    rest = ["".join(pair) for pair in pairs if unquote_plus(pair[0]) != name]
    number = (int(now) if now.isdecimal() else first) + step
    return parts._replace(query="&".join([*rest, f"{name}={number}"])).geturl()
