"""A list as plain OAI-ORE: an aggregation and its chain of proxies, with no orelist terms."""

from collections.abc import Iterator
from typing import IO, Protocol

from pyoxigraph import Literal, NamedNode, RdfFormat, Triple, serialize

from orelist.core.errors import InvalidInputError
from orelist.core.model import Entry
from orelist.core.terms import (
    AGGREGATES,
    AGGREGATION,
    DESCRIPTION,
    FIRST,
    LAST,
    NEXT,
    PREFIXES,
    PREV,
    PROXY,
    PROXY_FOR,
    PROXY_IN,
    TITLE,
    TYPE,
)

_FORMATS = {"ntriples": RdfFormat.N_TRIPLES, "turtle": RdfFormat.TURTLE}


class Snapshot(Protocol):
    """A list at one revision."""

    @property
    def uri(self) -> str: ...
    @property
    def title(self) -> str | None: ...
    @property
    def description(self) -> str | None: ...
    def __iter__(self) -> Iterator[Entry]: ...


def export(snapshot: Snapshot, out: IO[bytes], *, format: str = "ntriples") -> None:
    """Write the list to `out` as "ntriples" or "turtle", in one pass and constant memory.

    An item that occurs twice has its `ore:aggregates` written twice, which RDF reads as once.
    """
    if format not in _FORMATS:
        raise InvalidInputError(f"Unknown format {format!r}; use {' or '.join(_FORMATS)}.")
    prefixes = {prefix: PREFIXES[prefix] for prefix in ("dc", "iana", "ore")}
    serialize(_triples(snapshot), out, _FORMATS[format], prefixes=prefixes)


def _triples(snapshot: Snapshot) -> Iterator[Triple]:
    aggregation = NamedNode(snapshot.uri)
    yield Triple(aggregation, TYPE, AGGREGATION)
    for predicate, text in ((TITLE, snapshot.title), (DESCRIPTION, snapshot.description)):
        if text is not None:
            yield Triple(aggregation, predicate, Literal(text))

    previous = None
    for entry in snapshot:
        proxy, item = NamedNode(entry.proxy), NamedNode(entry.item)
        if previous is None:
            yield Triple(aggregation, FIRST, proxy)
        else:
            yield Triple(previous, NEXT, proxy)
        yield Triple(aggregation, AGGREGATES, item)
        yield Triple(proxy, TYPE, PROXY)
        yield Triple(proxy, PROXY_IN, aggregation)
        yield Triple(proxy, PROXY_FOR, item)
        if previous is not None:
            yield Triple(proxy, PREV, previous)
        previous = proxy
    if previous is not None:
        yield Triple(aggregation, LAST, previous)
