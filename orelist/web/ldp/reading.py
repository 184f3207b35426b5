"""GET, HEAD and OPTIONS."""

import base64
import hashlib
import re
from collections.abc import Iterator
from typing import BinaryIO

from fastapi import Response
from fastapi.responses import StreamingResponse
from pyoxigraph import NamedNode, Triple
from starlette.exceptions import HTTPException

from orelist.core.errors import InvalidInputError
from orelist.core.files.reader import BLOCK
from orelist.core.model import Blob
from orelist.core.terms import TYPE
from orelist.web.ldp import containers, syntax
from orelist.web.ldp.containers import PAGE
from orelist.web.ldp.documents import Document
from orelist.web.ldp.exchange import Exchange
from orelist.web.ldp.lists import FIRST_PAGE, page_of_list
from orelist.web.ldp.names import ALL_LISTS, LDP, ROOT

CONTAINS = NamedNode(f"{LDP}contains")
CONTAINER_TYPES = [NamedNode(LDP + name) for name in ("RDFSource", "Container", "BasicContainer")]

_HARMLESS = ("image/png", "image/jpeg", "image/gif", "image/webp")
_PREFERENCE = re.compile(r'(include|omit)\s*=\s*"([^"]*)"')
_RANGE = re.compile(r"bytes=(\d{0,18})-(\d{0,18})")


def options(exchange: Exchange) -> Response:
    return Response(headers=exchange.answer_headers(exchange.existing()))


def get(exchange: Exchange) -> Response:
    document = exchange.existing()
    if "if-match" in exchange.headers:
        exchange.check_conditions(document)
    if blob := exchange.file_of(document):
        return _file(exchange, document, blob)
    media_type = syntax.negotiate(exchange.headers.get("accept", ""))
    page, minimal = exchange.request.query_params.get("page"), _prefers_minimal(exchange)
    triples, following = list(document.triples), None
    if document.container:
        triples += (Triple(NamedNode(document.uri), TYPE, kind) for kind in CONTAINER_TYPES)
    if (document.container or exchange.is_list) and not minimal:
        members, following = _members(exchange, page)
        if following and page is None:
            headers = {"Location": f"{exchange.url}?page={FIRST_PAGE}"}
            return Response(status_code=303, headers=exchange.answer_headers(document) | headers)
        triples += members
    body = syntax.serialize(syntax.shown(triples, exchange.names), media_type)
    headers = exchange.answer_headers(document, *_page_links(exchange.url, page, following))
    headers["ETag"] = f'"{document.version}-{hashlib.sha256(body).hexdigest()[:10]}"'
    headers["Vary"] = "Accept, Prefer, Atomic-ID"
    if "return=representation" in exchange.headers.get("prefer", ""):
        headers["Preference-Applied"] = "return=representation"
    # Some clients read text as Latin-1 unless told, and others know only the bare type.
    declared = media_type == syntax.TURTLE and not body.isascii()
    typed = {**headers, "Content-Type": media_type + "; charset=utf-8" * declared}
    return _unchanged(exchange, headers) or Response(body, 200, typed)


def _prefers_minimal(exchange: Exchange) -> bool:
    asked = dict(_PREFERENCE.findall(",".join(exchange.headers.getlist("prefer"))))
    included = asked.get("include", "")
    return f"{LDP}PreferContainment" not in included and (
        f"{LDP}PreferContainment" in asked.get("omit", "")
        or any(f"{LDP}Prefer{name}Container" in included for name in ("Minimal", "Empty"))
    )


def _members(exchange: Exchange, page: str | None) -> tuple[list[Triple], str | None]:
    """A page of a list or a container, and the name of the next."""
    if exchange.is_list:
        return page_of_list(exchange.space.lists[exchange.uri], page)
    if not re.fullmatch(rf"{FIRST_PAGE}|[0-9]{{1,9}}", page := page or FIRST_PAGE):
        raise InvalidInputError("That is not a page of this container; follow its Link headers.")
    start, following = 0 if page == FIRST_PAGE else int(page), None
    if exchange.uri == ALL_LISTS:
        every = [exchange.names.url(each.uri) for each in exchange.space.lists]
        children = every[start : start + PAGE]
        following = start + PAGE if start + PAGE < len(every) else None
    elif start or (few := containers.few_children(exchange.scope, exchange.uri)) is None:
        children, following = containers.page_of_children(exchange.scope, exchange.uri, start)
    else:
        children = few
    if exchange.uri == ROOT and not start:
        children.append(ALL_LISTS)
    triples = [Triple(NamedNode(exchange.uri), CONTAINS, NamedNode(each)) for each in children]
    return triples, None if following is None else str(following)


def _page_links(url: str, page: str | None, following: str | None) -> Iterator[str]:
    if page is not None:
        yield f'<{LDP}Page>; rel="type"'
        yield f'<{url}>; rel="canonical"'
        yield f'<{url}?page={FIRST_PAGE}>; rel="first"'
    if following:
        yield f'<{url}?page={following}>; rel="next"'


def _unchanged(exchange: Exchange, headers: dict[str, str]) -> Response | None:
    known = exchange.headers.get("if-none-match", "")
    unchanged = known.strip() == "*" or headers["ETag"] in known
    return Response(status_code=304, headers=headers) if unchanged else None


def _file(exchange: Exchange, document: Document, blob: Blob) -> Response:
    headers = exchange.answer_headers(document) | {
        "ETag": f'"{exchange.version(document)}"',
        "Accept-Ranges": "bytes",
        "Digest": f"sha-256={base64.b64encode(bytes.fromhex(blob.sha256)).decode()}",
        # Whatever a file holds, a browser must not run it as a page of this site.
        "Content-Security-Policy": "sandbox; default-src 'none'",
        "Content-Disposition": "inline" if blob.media_type in _HARMLESS else "attachment",
    }
    if unchanged := _unchanged(exchange, headers):
        return unchanged
    wanted, status = range(blob.size), 200
    current = exchange.headers.get("if-range", headers["ETag"]) == headers["ETag"]
    if current and (part := _part(exchange.headers.get("range", ""), blob.size)):
        wanted, status = part, 206
        headers["Content-Range"] = f"bytes {part[0]}-{part[-1]}/{blob.size}"
    headers |= {"Content-Type": blob.media_type, "Content-Length": str(len(wanted))}
    if exchange.request.method == "HEAD":
        return Response(None, status, headers)
    return StreamingResponse(_blocks(exchange.space.blobs.open(blob), wanted), status, headers)


def _part(header: str, size: int) -> range | None:
    """None for a header that asks for anything but one range, which may be ignored."""
    if not (found := _RANGE.fullmatch(header)) or not any(found.groups()):
        return None
    first, last = found.groups()
    start = int(first) if first else max(size - int(last), 0)
    if part := range(start, min(int(last) + 1, size) if first and last else size):
        return part
    raise HTTPException(416, f"The file has {size:,} bytes.", {"Content-Range": f"bytes */{size}"})


def _blocks(file: BinaryIO, wanted: range) -> Iterator[bytes]:
    with file:
        file.seek(wanted.start)
        for start in wanted[::BLOCK]:
            yield file.read(min(BLOCK, wanted.stop - start))
