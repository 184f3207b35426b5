"""Stand-ins for the terms that Virtuoso would refuse, change or confuse with others.

It rounds doubles, spoils years BCE, refuses times, durations and ill-typed numbers, and holds only
one of `true` and `1`, or of a year and its first day. It cuts an IRI at about 1,900 bytes.
"""

import hashlib
import re
from collections.abc import Callable, Mapping
from datetime import datetime
from functools import lru_cache
from typing import cast

from pyoxigraph import BlankNode, Literal, NamedNode, Quad, Store

from orelist.core.terms import PREFIXES

_XSD = PREFIXES["xsd"]
_VERBATIM = "urn:orelist:verbatim:"
_ALIAS = "urn:orelist:alias:"
_MAX_IRI = 1800
"""Bytes."""

_INTERPRETED = (
    "http://www.w3.org/",
    "http://www.opengis.net/",
    "http://www.openlinksw.com/",
    _VERBATIM,
)
_TIME = r"T\d\d:\d\d:\d\d(\.\d{1,6})?(Z|[+-](0\d|1[0-3]):[0-5]\d)?"
_FAITHFUL = {
    f"{_XSD}{name}": re.compile(pattern, re.ASCII)
    for name, pattern in {
        "anyURI": r".*",
        "integer": r"0|-?[1-9]\d{0,17}",
        "decimal": r"-?(0|[1-9]\d{0,8})\.\d{0,5}[1-9]",
        "date": r"[12]\d{3}-\d\d-\d\d",
        # Midnight in no zone would be taken for the date.
        "dateTime": rf"(1[6-9]|2\d)\d\d-\d\d-\d\d(?!T00:00:00$){_TIME}",
    }.items()
}
"""The values that it gives back as they are, and so can keep for queries and other clients."""


def alias_of(iri: str) -> str | None:
    """The IRI under which Virtuoso holds `iri`, unless that is `iri` itself."""
    if len(iri.encode()) <= _MAX_IRI and not iri.startswith(("nodeID:", "bnode:", _ALIAS)):
        return None
    return _ALIAS + hashlib.sha256(iri.encode()).hexdigest()


def encode(token: str, aliases: dict[str, str]) -> str:
    """A SPARQL token as Virtuoso is to get it. `aliases` gains the IRI behind each one used."""
    if token[-1] != ">" or len(token) == 1:
        return token
    if token[0] == "<":
        if alias := alias_of(token[1:-1]):
            aliases[alias] = token[1:-1]
        return f"<{alias}>" if alias else token
    body, _, datatype = token[1:-1].rpartition('"^^<')
    if datatype.startswith(_XSD) and "\\" not in body:
        literal = _canonical(body, datatype)
        body, datatype = literal.value, literal.datatype.value
    if datatype.startswith(_INTERPRETED) and not _is_faithful(body, datatype):
        datatype = _VERBATIM + datatype
    return f'"{body}"^^{encode(f"<{datatype}>", aliases)}'


def decode(
    binding: Mapping[str, str], resolve: Callable[[str], str]
) -> NamedNode | BlankNode | Literal:
    """The term in a JSON result. `resolve` gives the IRI behind an alias."""
    value, kind = binding["value"], binding["type"]
    if kind == "uri":
        return NamedNode(resolve(value) if value.startswith(_ALIAS) else value)
    if kind == "bnode":
        return BlankNode(value.encode().hex())  # Its labels are not valid ones.
    if (datatype := binding.get("datatype")) is None:
        return Literal(value, language=binding.get("xml:lang"))
    if datatype.startswith(_ALIAS):
        datatype = resolve(datatype)
    if datatype.startswith(_XSD):
        return _canonical(value, datatype)
    return Literal(value, datatype=NamedNode(datatype.removeprefix(_VERBATIM)))


@lru_cache(maxsize=4096)
def _canonical(lexical: str, datatype: str) -> Literal:
    """As Oxigraph spells it, so that one value has one stand-in."""
    store, node = Store(), NamedNode(datatype)
    store.add(Quad(node, node, Literal(lexical, datatype=node)))
    return cast(Literal, next(iter(store)).object)


def _is_faithful(lexical: str, datatype: str) -> bool:
    if not (datatype in _FAITHFUL and _FAITHFUL[datatype].fullmatch(lexical)):
        return False
    if datatype.startswith(f"{_XSD}date"):
        try:
            datetime.fromisoformat(lexical)
        except ValueError:
            return False
    return True
