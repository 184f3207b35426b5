"""What is known of an item, and the fields that pages show."""

from collections import defaultdict
from itertools import islice
from typing import Literal

import rdflib
from fastapi import APIRouter, Request
from pydantic import BaseModel

from orelist.core.terms import compact, is_iri
from orelist.repository import Repository
from orelist.web.api.lists import ListSummary
from orelist.web.ldp.names import Names
from orelist.web.site import site_of

router = APIRouter(prefix="/api", tags=["items"])

_SHOWN = 1000
_LINKED_FILES = 100


class Statement(BaseModel):
    """`path` is the properties that lead to the value, through any blank nodes."""

    path: list[str]
    value: str
    kind: Literal["iri", "text"]
    language: str | None


class File(BaseModel):
    uri: str
    media_type: str
    size: int
    sha256: str
    href: str


class Item(BaseModel):
    """`files` are its own and those that it refers to. `as_list` is set if it is a list itself."""

    uri: str
    values: dict[str, list[str]]
    statements: list[Statement]
    files: list[File]
    lists: list[ListSummary]
    as_list: ListSummary | None
    ldp: str


class Field(BaseModel):
    name: str
    kind: str


@router.get("/items")
def item(request: Request, iri: str) -> Item:
    """An item's values, statements and files, and up to 1,000 of the lists that hold it."""
    repo, names = site_of(request).repo, Names("/ldp/")
    resource = repo.resources[iri]
    statements = _statements(resource.graph, rdflib.URIRef(iri))
    values: dict[str, list[str]] = defaultdict(list)
    for origin in repo.fields.explain(iri).origins:
        if origin.use != "searched":
            values[origin.field].append(origin.text)
    linked = [each.value for each in statements if each.kind == "iri" and is_iri(each.value)]
    files = [
        File(
            uri=b.uri, media_type=b.media_type, size=b.size, sha256=b.sha256, href=names.url(b.uri)
        )
        for b in repo.blobs.get_many([iri, *linked[:_LINKED_FILES]]).values()
    ]
    holders = repo.lists.summaries(repo.lists.holding(iri)[:_SHOWN])
    return Item(
        uri=iri,
        values=values,
        statements=statements,
        files=files,
        lists=list(map(ListSummary.of, holders)),
        as_list=_as_list(repo, iri),
        ldp=names.url(iri),
    )


@router.get("/fields")
def fields(request: Request) -> list[Field]:
    """The fields to sort, filter and count by."""
    return [Field(name=field.name, kind=field.kind) for field in site_of(request).repo.fields]


def _as_list(repo: Repository, iri: str) -> ListSummary | None:
    found = repo.lists.summaries([repo.lists[iri]] if iri in repo.lists else [])
    return next((ListSummary.of(each) for each in found if each.uri == iri), None)


def _statements(graph: rdflib.Graph, root: rdflib.URIRef) -> list[Statement]:
    found, seen = list[Statement](), set[rdflib.term.Node]()
    pending: list[tuple[rdflib.term.Node, list[str]]] = [(root, [])]
    for node, path in islice(pending, _SHOWN):
        for predicate, value in graph.predicate_objects(node):
            onward = [*path, str(compact(str(predicate)))]
            if isinstance(value, rdflib.Literal):
                text = Statement(path=onward, value=value, kind="text", language=value.language)
                found.append(text)
            elif not isinstance(value, rdflib.BNode):
                found.append(Statement(path=onward, value=str(value), kind="iri", language=None))
            elif value not in seen:
                seen.add(value)
                pending.append((value, onward))
    return sorted(found, key=lambda each: (each.path, each.value))[:_SHOWN]
