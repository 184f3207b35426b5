"""Between URLs and stored IRIs. No host name is stored, so a repository can move."""

from typing import NamedTuple
from urllib.parse import quote, unquote

from orelist.core.terms import LDP_ROOT, entity_key, entity_prefix, list_name, list_uri

LDP = "http://www.w3.org/ns/ldp#"
ROOT = LDP_ROOT
ALL_LISTS = f"{ROOT}_lists"
DESCRIPTION = "/fcr:metadata"
"""After a file's URL, as in Fedora."""

_LISTS = list_uri("x")[:-1]
_PLAIN = "!$&'()*+,;=:@"


class Names(NamedTuple):
    """`base` is the root container's URL."""

    base: str

    def url(self, uri: str) -> str:
        """Where any resource is served."""
        return self._own_url(uri) or f"{self.base}_iri/{quote(uri, safe='')}"

    def shown(self, uri: str) -> str:
        """An IRI as it is written in RDF: orelist's own become URLs, and the others stay."""
        uri, mark, fragment = uri.partition("#")
        return f"{self._own_url(uri) or uri}{mark}{fragment}"

    def stored(self, url: str) -> str:
        if not url.startswith(self.base) or "?" in url:
            return url
        path, mark, fragment = url.removeprefix(self.base).partition("#")
        return f"{uri_of(path)}{mark}{fragment}"

    def _own_url(self, uri: str) -> str | None:
        if uri.startswith(ROOT):
            path = uri.removeprefix(ROOT)
        elif uri.startswith(_LISTS) and (name := list_name(uri)).strip("."):
            path = f"_lists/{quote(name, safe='')}"
        elif (key := entity_key(uri)) and all(part.strip(".") for part in key):
            path = f"_items/{quote(key[0], safe='')}/{quote(key[1], safe='')}"
        else:
            return None
        return self.base + path if uri_of(path) == uri else None


def uri_of(path: str) -> str:
    """The IRI that a percent-encoded path below the root stands for. It may be invalid."""
    match [unquote(segment) for segment in path.removesuffix(DESCRIPTION).rstrip("/").split("/")]:
        case ["_iri", uri]:
            return uri
        case ["_lists", name]:
            return _LISTS + quote(name, safe="")
        case ["_items", under, id]:
            return entity_prefix(under) + quote(id, safe="")
        case segments:
            return ROOT + "/".join(quote(segment, safe=_PLAIN) for segment in segments)


def parent_of(uri: str) -> str | None:
    """The container of a resource, if it is one of those that were made through LDP."""
    if uri == ROOT or not uri.startswith(ROOT):
        return None
    return ROOT + uri.removeprefix(ROOT).rpartition("/")[0]


def child_of(container: str, segment: str) -> str:
    return f"{container.rstrip('/')}/{quote(segment, safe=_PLAIN)}"


def is_reserved(uri: str) -> bool:
    segments = uri.removeprefix(ROOT).split("/")
    return uri.startswith(ROOT) and (
        segments[0] in ("_iri", "_items", "_lists")
        or any(not segment or segment.startswith("fcr:") for segment in segments)
    )
