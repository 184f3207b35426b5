"""Documents: what LDP reads and writes as one, kept as ordinary resources.

A document is a resource with its blank nodes, and a resource for each of its hash IRIs. What it
says of other things that it refers to is kept in its mark, so that it cannot overwrite them.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

from pyoxigraph import BlankNode, RdfFormat, Triple, parse

from orelist.core.database import BLOB, DELETED, DOCUMENT
from orelist.core.errors import ConflictError
from orelist.core.model import Blob
from orelist.core.resources.descriptions import Description, Statement, deletion, new_node
from orelist.core.resources.patterns import exists
from orelist.core.resources.stored import Stored
from orelist.core.scope import Scope
from orelist.core.terms import STRUCTURE, iri
from orelist.core.values import to_rdflib, to_term
from orelist.web.ldp import containers
from orelist.web.ldp.names import ROOT, parent_of


@dataclass(frozen=True)
class Document:
    uri: str
    exists: bool = False
    gone: bool = False
    container: bool = False
    blob: Blob | None = None
    parts: Sequence[str] = ()
    """Its hash IRIs."""
    triples: Sequence[Triple] = field(default=(), repr=False)

    @cached_property
    def version(self) -> str:
        state = [self.exists, self.container, *sorted(map(str, self.triples))]
        return hashlib.sha256(json.dumps(state).encode()).hexdigest()[:20]


def read(scope: Scope, uri: str) -> Document:
    """Its resources are read together, so that they are from one moment."""
    parts: list[str] = []
    while True:
        found = dict(scope.resources([uri, *parts]))
        if (named := _mark(found[uri]).get("parts", [])) == parts:
            return _document(uri, found)
        parts = named


def read_many(scope: Scope, uris: Iterable[str]) -> Iterator[Document]:
    for uri, stored in scope.resources(uris):
        yield read(scope, uri) if "parts" in _mark(stored) else _document(uri, {uri: stored})


def writing(
    old: Document, triples: Iterable[Triple], *, container: bool, blob: Blob | None = None
) -> Iterator[Description]:
    """What gives a document these triples, and with `blob` that file."""
    left, blank = _by_subject(triples)
    parts = sorted(subject[1:-1] for subject in left if subject.startswith(f"<{old.uri}#"))
    owned = {uri: _take(left, [iri(uri)], blank) for uri in (old.uri, *parts)}
    remarks = _take(left, [value for each in owned.values() for _, _, value in each], left)
    for stray in left:
        raise ConflictError(
            f"The body describes {'a blank node' if stray in blank else stray}, which this "
            "resource does not refer to. Write each resource at its own URL."
        )
    said = "".join(f"{s} {p} {o} .\n" for s, p, o in sorted(remarks))
    details = {"container": container, "parts": parts, "remarks": said}
    marks = [(DOCUMENT, json.dumps({name: value for name, value in details.items() if value}))]
    marks += containers.marks(old.uri)
    if blob:
        marks.append((BLOB, blob.mark))
    yield Description(old.uri, owned.pop(old.uri), marks=marks)
    yield from (Description(uri, own) for uri, own in owned.items())
    yield from (deletion(uri) for uri in old.parts if uri not in owned)


def deleting(document: Document) -> Iterator[Description]:
    return map(deletion, (document.uri, *document.parts))


def missing_containers(scope: Scope, uri: str) -> list[Document]:
    """The containers above a new resource that must be made with it."""
    missing = []
    while (parent := parent_of(uri)) is not None:
        if (found := read(scope, uri := parent)).container:
            break
        if found.exists:
            raise ConflictError(
                f"/ldp/{parent.removeprefix(ROOT)} is not a container, so nothing can lie in it. "
                'Make containers with Link: <http://www.w3.org/ns/ldp#BasicContainer>; rel="type".'
            )
        missing.append(found)
    return missing


def _mark(stored: Stored) -> dict[str, Any]:
    return dict(json.loads(stored.marks.get(DOCUMENT, "{}")))


def _document(uri: str, found: dict[str, Stored]) -> Document:
    own, mark = found[uri], _mark(found[uri])
    triples = [Triple(*cast(Any, each)) for stored in found.values() for each in stored.triples]
    triples += (quad.triple for quad in parse(mark.get("remarks", ""), RdfFormat.N_TRIPLES))
    present = uri == ROOT or exists(own) or DOCUMENT in own.marks
    return Document(
        uri,
        exists=present,
        gone=not present and DELETED in own.marks,
        container="container" in mark or uri == ROOT,
        blob=Blob.from_mark(uri, own.marks[BLOB]) if BLOB in own.marks else None,
        parts=list(found)[1:],
        triples=triples,
    )


def _by_subject(triples: Iterable[Triple]) -> tuple[dict[str, set[Statement]], set[str]]:
    """The checked statements, and the new names of the blank nodes."""
    nodes: dict[BlankNode, str] = defaultdict(new_node)
    grouped = defaultdict(set)

    def term(given: Any) -> str:
        return nodes[given] if isinstance(given, BlankNode) else str(to_term(to_rdflib(given)))

    for triple in triples:
        subject, predicate, value = map(term, triple)
        if predicate in STRUCTURE:
            raise ConflictError(
                f"{predicate} is part of a list's structure, which LDP cannot change. "
                "Edit the list through /api/lists."
            )
        grouped[subject].add((subject, predicate, value))
    return grouped, set(nodes.values())


def _take(
    left: dict[str, set[Statement]], frontier: list[str], through: Container[str]
) -> list[Statement]:
    """Take out the statements about some nodes, and about those of `through` that they lead to."""
    taken: list[Statement] = []
    while frontier:
        found = left.pop(frontier.pop(), set())
        taken += found
        frontier += (value for _, _, value in found if value in through)
    return taken
