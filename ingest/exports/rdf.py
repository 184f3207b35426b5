"""A list as an OAI-ORE resource map, or as PCDM. The structure has no orelist terms."""

import datetime
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import chain
from typing import IO

from pyoxigraph import BlankNode, Literal, NamedNode, RdfFormat, Triple, serialize

from orelist.core import terms
from orelist.core.batching import batches
from orelist.core.errors import InvalidInputError
from orelist.core.lists.snapshot import Snapshot
from orelist.core.resources.descriptions import is_skolem
from orelist.core.scratch import temporary_database
from orelist.core.terms import PREFIXES, TYPE, Term, expand
from orelist.ingest.exports.export import Export
from orelist.ingest.graphs import vocabulary as v

_FURTHER = 2
"""Steps from an item at which resources are still described, such as a creator's birthplace."""
_MEMBERSHIP = frozenset({*v.HAS_MEMBER, *v.MEMBER_OF, v.DESCRIBES})
"""What imported files said of members. Edits may have overtaken it, so it is left out."""
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_ENDS_IN_A_NAME = re.compile(r"[^\W\d][-.\w]*$")


def _node(name: str) -> NamedNode:
    return NamedNode(expand(name))


def _write(syntax: RdfFormat, export: Export, out: IO[bytes], *, pcdm: bool = False) -> None:
    """An item that occurs twice has its membership written twice, which RDF reads as once."""
    snapshot = export.snapshot
    members = (terms.AGGREGATES, terms.HAS_MEMBER) if pcdm else (terms.AGGREGATES,)
    triples = chain(
        _pcdm_type(export) if pcdm else (),
        _resource_map(export),
        _structure(snapshot, members),
        _descriptions(export) if export.descriptions else (),
    )
    prefixes = {prefix: PREFIXES[prefix] for prefix in ("dc", "dcterms", "iana", "ore", "pcdm")}
    checked = map(_fit_for_xml, triples) if syntax == RdfFormat.RDF_XML else triples
    serialize(checked, out, syntax, prefixes=prefixes)


WRITERS: dict[str, Callable[[Export, IO[bytes]], None]] = {
    "ntriples": partial(_write, RdfFormat.N_TRIPLES),
    "nquads": partial(_write, RdfFormat.N_QUADS),
    "turtle": partial(_write, RdfFormat.TURTLE),
    "rdfxml": partial(_write, RdfFormat.RDF_XML),
    "jsonld": partial(_write, RdfFormat.JSON_LD),
    "pcdm": partial(_write, RdfFormat.TURTLE, pcdm=True),
}


def _resource_map(export: Export) -> Iterator[Triple]:
    """ORE asks for a map apart from its aggregation, with a creator and a time."""
    uri = export.snapshot.uri
    if export.address == uri:
        raise InvalidInputError("A resource map needs an address other than its list's IRI.")
    own = NamedNode(export.address or uri + ("-" if "#" in uri else "#") + "resource-map")
    now, agent = datetime.datetime.now(datetime.UTC), BlankNode("exporter")
    modified = Literal(f"{now:%Y-%m-%dT%H:%M:%SZ}", datatype=_node("xsd:dateTime"))
    yield Triple(own, TYPE, _node("ore:ResourceMap"))
    yield Triple(own, _node("ore:describes"), NamedNode(uri))
    yield Triple(own, _node("dcterms:modified"), modified)
    yield Triple(own, _node("dcterms:creator"), agent)
    yield Triple(agent, TYPE, _node("dcterms:Agent"))
    yield Triple(NamedNode(uri), _node("ore:isDescribedBy"), own)


def _pcdm_type(export: Export) -> Iterator[Triple]:
    own = NamedNode(export.snapshot.uri)
    stored = {value for _, _, value in export.scope.properties([own.value], [TYPE.value])}
    yield Triple(
        own, TYPE, _node("pcdm:Object" if _node("pcdm:Object") in stored else "pcdm:Collection")
    )


def _structure(snapshot: Snapshot, members: Iterable[NamedNode]) -> Iterator[Triple]:
    aggregation = NamedNode(snapshot.uri)
    yield Triple(aggregation, TYPE, terms.AGGREGATION)
    for name, text in ((terms.TITLE, snapshot.title), (terms.DESCRIPTION, snapshot.description)):
        if text is not None:
            yield Triple(aggregation, name, Literal(text))

    previous = None
    for entry in snapshot:
        proxy, item = NamedNode(entry.proxy), NamedNode(entry.item)
        if previous is None:
            yield Triple(aggregation, terms.FIRST, proxy)
        else:
            yield Triple(previous, terms.NEXT, proxy)
        for name in members:
            yield Triple(aggregation, name, item)
        yield Triple(proxy, TYPE, terms.PROXY)
        yield Triple(proxy, terms.PROXY_IN, aggregation)
        yield Triple(proxy, terms.PROXY_FOR, item)
        if previous is not None:
            yield Triple(proxy, terms.PREV, previous)
        previous = proxy
    if previous is not None:
        yield Triple(aggregation, terms.LAST, previous)


def _descriptions(export: Export) -> Iterator[Triple]:
    """Those of the list, its entries and its items, and of what they refer to; each once."""
    snapshot = export.snapshot
    with closing(temporary_database()) as db:
        db.execute("CREATE TABLE due (uri UNIQUE, distance)")
        note = partial(db.executemany, "INSERT OR IGNORE INTO due VALUES (?, ?)")
        named = chain([snapshot.uri], (uri for e in snapshot for uri in (e.item, e.proxy)))
        note((uri, 0) for uri in named)
        for distance in range(_FURTHER + 1):
            due = db.execute("SELECT uri FROM due WHERE distance = ?", [distance])
            for batch in batches(uri for (uri,) in due):
                triples = [t for _, each in export.scope.resources(batch) for t in each.triples]
                kept = [t for t in triples if str(t[1]) not in _MEMBERSHIP]
                onward = (o.value for _, p, o in kept if isinstance(o, NamedNode) and p != TYPE)
                note((uri, distance + 1) for uri in onward if not is_skolem(uri))
                yield from (Triple(_blank(s), p, _blank(o)) for s, p, o in kept)  # type: ignore[arg-type]


def _blank(term: Term) -> Term | BlankNode:
    if isinstance(term, NamedNode) and is_skolem(term.value):
        return BlankNode("n" + re.sub(r"\W", "_", term.value.rpartition(":")[2]))
    return term


def _fit_for_xml(triple: Triple) -> Triple:
    value = triple.object
    if isinstance(value, Literal) and _NOT_XML.search(value.value):
        cause = f"a value of {triple.subject} has a control character"
    elif not _ENDS_IN_A_NAME.search(triple.predicate.value):
        cause = f"the property {triple.predicate} does not end in a name"
    else:
        return triple
    raise InvalidInputError(f"RDF/XML cannot hold this list: {cause}. Export it as Turtle.")
