"""Reading and writing the RDF of requests. Nothing here fetches a URL or opens a file."""

import json
from collections.abc import Callable, Iterable
from typing import Any

from pyoxigraph import BlankNode, NamedNode, RdfFormat, Triple
from pyoxigraph import parse as parse_rdf
from pyoxigraph import serialize as serialize_rdf
from starlette.exceptions import HTTPException

from orelist.core.errors import InvalidInputError
from orelist.core.resources.descriptions import NODES, is_skolem
from orelist.core.terms import PREFIXES
from orelist.ingest.json_text import nests_too_deep
from orelist.ingest.limits import MAX_DEPTH
from orelist.web.ldp.names import LDP, Names

TURTLE = "text/turtle"
FORMATS = {
    TURTLE: RdfFormat.TURTLE,
    "application/ld+json": RdfFormat.JSON_LD,
    "application/n-triples": RdfFormat.N_TRIPLES,
}

MAX_TRIPLES = 10_000
_MAX_EXPANDED = 16 * 2**20


def negotiate(accept: str) -> str:
    """The best media type for an Accept header. Turtle wins a tie."""
    weights = {}
    for choice in accept.lower().split(",") if accept.strip() else ["*/*"]:
        name, *parameters = (part.strip() for part in choice.split(";"))
        try:
            weights[name] = float(next((p[2:] for p in parameters if p.startswith("q=")), 1))
        except ValueError:
            weights[name] = 0

    def weight(name: str) -> float:
        ranges = (name, f"{name.partition('/')[0]}/*", "*/*")
        return next((weights[each] for each in ranges if each in weights), 0)

    if weight(best := max(FORMATS, key=weight)) > 0:
        return best
    raise HTTPException(406, f"This resource comes as {', '.join(FORMATS)}; accept one of those.")


def parse(body: bytes, media_type: str, base: str | None) -> list[Triple]:
    """Named graphs are merged, as some JSON-LD writers wrap the triples in one."""
    if not body.strip():
        return []
    _check_depth(body, media_type)
    triples, size = [], 0
    try:
        for quad in parse_rdf(
            body.removeprefix(b"\xef\xbb\xbf"), FORMATS[media_type], base_iri=base
        ):
            if isinstance(quad.object, Triple):
                raise InvalidInputError("A triple is used as a value; send plain triples.")
            triples.append(quad.triple)
            size += len(str(quad))
            if len(triples) > MAX_TRIPLES or size > _MAX_EXPANDED:
                raise HTTPException(
                    413,
                    f"A resource has at most {MAX_TRIPLES:,} triples and {_MAX_EXPANDED:,} "
                    "characters; split it.",
                )
    except (SyntaxError, ValueError) as error:
        if isinstance(error, InvalidInputError):
            raise
        remote = "remote context" in str(error).lower()
        cause = (
            "remote contexts are never fetched, so put it inline" if remote else str(error)[:300]
        )
        raise InvalidInputError(f"The body is not valid {media_type}: {cause}.") from None
    return triples


def serialize(triples: Iterable[Triple], media_type: str) -> bytes:
    ordered = sorted(triples, key=str)
    used = "".join(map(str, ordered)) if media_type == TURTLE else ""
    prefixes = {name: start for name, start in (PREFIXES | {"ldp": LDP}).items() if start in used}
    return serialize_rdf(ordered, format=FORMATS[media_type], prefixes=prefixes) or b""


def shown(triples: Iterable[Triple], names: Names) -> list[Triple]:
    """Stored triples as a client sees them."""

    def rename(node: NamedNode) -> NamedNode | BlankNode:
        if is_skolem(node.value) and (label := node.value.removeprefix(NODES)).isalnum():
            return BlankNode(f"b{label}")
        return NamedNode(names.shown(node.value))

    return renamed(triples, rename)


def renamed(
    triples: Iterable[Triple], rename: Callable[[NamedNode], NamedNode | BlankNode]
) -> list[Triple]:
    def end(term: Any) -> Any:
        return rename(term) if isinstance(term, NamedNode) else term

    return [Triple(end(each.subject), each.predicate, end(each.object)) for each in triples]


def _check_depth(body: bytes, media_type: str) -> None:
    """The parsers recurse, and would end the process."""
    deep = body.count(b"<<(") > MAX_DEPTH
    if FORMATS[media_type] == RdfFormat.JSON_LD:
        try:
            deep = nests_too_deep(json.loads(body))
        except RecursionError:
            deep = True
        except ValueError as error:
            raise InvalidInputError(f"The body is not valid JSON: {error}.") from None
    if deep:
        raise InvalidInputError(f"The body is nested over {MAX_DEPTH} levels deep; flatten it.")
