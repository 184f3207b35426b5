"""One LDP request: what it is about, its conditions, its body, and the headers of its answer."""

import re
from collections.abc import Iterator
from functools import cached_property
from urllib.parse import quote

import anyio.from_thread
from fastapi import Request
from starlette.exceptions import HTTPException

from orelist.core.model import Blob
from orelist.core.terms import check_iri
from orelist.transaction import Transaction
from orelist.web.guard import READS, check_size
from orelist.web.ldp import documents, patch, syntax
from orelist.web.ldp.documents import Document
from orelist.web.ldp.lists import FIRST_PAGE
from orelist.web.ldp.names import ALL_LISTS, DESCRIPTION, LDP, ROOT, Names, uri_of
from orelist.web.site import scope_of, site_of, transaction_headers

_LINK = re.compile(r"<([^>]*)>([^<]*)")
_IS_TYPE = re.compile(r';\s*rel\s*=\s*(type\b|"([^"]*\s)?type[\s"])', re.IGNORECASE)
_ETAG = re.compile(r'"([^"]*)"')


class Exchange:
    def __init__(self, request: Request, path: str) -> None:
        self.request, self.headers, self.site = request, request.headers, site_of(request)
        self.space = self.site.joined(self.headers.get("atomic-id"))
        self.scope = scope_of(self.space)
        self.names = Names(f"{request.base_url}ldp/")
        path = quote(path.encode("latin-1"), safe="%/!$&'()*+,;=:@")
        path = re.sub("/fcr%3[Aa]", "/fcr:", path)
        self.describing = path.endswith(DESCRIPTION)
        """Whether it is about a file's description, and not its bytes."""
        self.uri = check_iri(uri_of(path))
        self.url = self.names.url(self.uri)

    @cached_property
    def is_list(self) -> bool:
        return not self.uri.startswith(ROOT) and self.scope.head(self.uri).header.exists

    @property
    def media_type(self) -> str:
        return self.headers.get("content-type", "").partition(";")[0].strip().lower()

    @cached_property
    def asked_types(self) -> set[str]:
        """The LDP types in its Link headers, without their namespace."""
        links = _LINK.findall(",".join(self.headers.getlist("link")))
        typed = (target for target, parameters in links if _IS_TYPE.search(parameters))
        return {target.removeprefix(LDP) for target in typed if target.startswith(LDP)}

    def read(self) -> Document:
        if self.uri == ALL_LISTS:
            return Document(self.uri, exists=True, container=True)
        if self.request.query_params.get("page", FIRST_PAGE) != FIRST_PAGE and self.is_list:
            return Document(self.uri, exists=True)  # Reading a list's own triples visits them all.
        return documents.read(self.scope, self.uri)

    def existing(self) -> Document:
        document = self.read()
        if document.gone:
            raise HTTPException(410, f"{self.url} was deleted. A PUT makes it again.")
        if not document.exists or (self.describing and not document.blob):
            raise HTTPException(
                404, f"There is nothing at {self.url}{DESCRIPTION * self.describing}."
            )
        return document

    def file_of(self, document: Document) -> Blob | None:
        """The document's file, if the request is about its bytes."""
        return None if self.describing else document.blob

    def version(self, document: Document) -> str:
        """The start of an ETag. The rest tells one representation from another."""
        return blob.sha256[:20] if (blob := self.file_of(document)) else document.version

    def check_conditions(self, document: Document) -> None:
        """For a write, any representation's ETag stands for the resource."""
        for name, wanted in (("if-match", True), ("if-none-match", False)):
            if (given := self.headers.get(name)) is not None:
                versions = {tag.partition("-")[0] for tag in _ETAG.findall(given)}
                matches = given.strip() == "*" or self.version(document) in versions
                if (document.exists and matches) != wanted:
                    raise HTTPException(
                        412, f"{self.url} does not meet {name.title()}; read it again."
                    )

    def pieces(self, limit: int) -> Iterator[bytes]:
        """The body, streamed from the event loop into this thread."""
        check_size(int(self.headers.get("content-length", 0)), limit)
        stream, size = self.request.stream(), 0

        async def following() -> bytes | None:
            return await anext(stream, None)

        while (piece := anyio.from_thread.run(following)) is not None:
            check_size(size := size + len(piece), limit)
            yield piece

    def methods(self, document: Document) -> list[str]:
        if self.is_list or self.uri == ALL_LISTS:
            return [*READS]
        allowed = {
            "POST": document.container,
            "PUT": True,
            "PATCH": not self.file_of(document),
            "DELETE": self.uri != ROOT and not self.describing,
        }
        return [*READS, *(method for method, allow in allowed.items() if allow)]

    def check_method(self, document: Document) -> None:
        if self.request.method not in (allowed := self.methods(document)):
            advice = " Edit lists through /api/lists." * self.is_list
            detail = f"{self.url} takes only {', '.join(allowed)}.{advice}"
            raise HTTPException(405, detail, {"Allow": ", ".join(allowed)})

    def answer_headers(self, document: Document, *more_links: str) -> dict[str, str]:
        kinds = ["Resource", "NonRDFSource" if self.file_of(document) else "RDFSource"]
        kinds += ["Container", "BasicContainer"] * document.container
        links = [*(f'<{LDP}{kind}>; rel="type"' for kind in kinds), *more_links]
        if self.file_of(document):
            links.append(f'<{self.url}{DESCRIPTION}>; rel="describedby"')
        elif document.blob:
            links.append(f'<{self.url}>; rel="describes"')
        methods = [*READS] if self.site.rules.read_only else self.methods(document)
        headers = {"Link": ", ".join(links), "Allow": ", ".join(methods)}
        if "POST" in methods:
            headers["Accept-Post"] = ", ".join([*syntax.FORMATS, "*/*"])
        if "PATCH" in methods:
            headers["Accept-Patch"] = patch.MEDIA_TYPE
        return headers | self.transaction_headers()

    def transaction_headers(self) -> dict[str, str]:
        joined = self.space
        return transaction_headers(self.request, joined) if isinstance(joined, Transaction) else {}
