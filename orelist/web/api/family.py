"""The family tree."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel

from orelist.core.errors import UnavailableError
from orelist.family import Relatives
from orelist.web.api.headers import Fresh, PageNumber, PageSize, paging
from orelist.web.site import site_of

router = APIRouter(prefix="/api/family", tags=["family"])

Object = Annotated[str, Query(description="An IRI, a Fedora PID or a list's name.")]


class Titled(BaseModel):
    """`titles` is by IRI, and is empty while the triplestore is away."""

    titles: dict[str, str]


class Ancestors(Titled):
    ancestors: list[str]


class Paths(Titled):
    paths: list[list[str]]
    cut: bool


class Below(Titled):
    iris: list[str]
    total: int
    pages: int
    next_cursor: str | None


class Contains(BaseModel):
    contains: bool


class BelowQuery(BaseModel):
    iri: Object
    page: PageNumber = 1
    size: PageSize = 20
    cursor: str | None = None
    fresh: Fresh = False


@router.get("/ancestors")
def ancestors(request: Request, iri: Object, fresh: Fresh = False) -> Ancestors:
    """Each once, nearest first."""
    found = site_of(request).repo.family.ancestors(iri, fresh=fresh)
    return Ancestors(ancestors=found, titles=_titles(request, found))


@router.get("/paths")
def paths(request: Request, iri: Object, limit: PageSize = 100, fresh: Fresh = False) -> Paths:
    """The routes from the object up to a root."""
    found = site_of(request).repo.family.paths(iri, limit=limit, fresh=fresh)
    titles = _titles(request, {uri for path in found for uri in path})
    return Paths(paths=found, cut=found.cut, titles=titles)


@router.get("/contains")
def contains(request: Request, container: Object, iri: Object, fresh: Fresh = False) -> Contains:
    return Contains(contains=site_of(request).repo.family.contains(container, iri, fresh=fresh))


@router.get("/children")
def children(request: Request, response: Response, query: Annotated[BelowQuery, Query()]) -> Below:
    return _below(request, response, site_of(request).repo.family.children, query)


@router.get("/descendants")
def descendants(
    request: Request, response: Response, query: Annotated[BelowQuery, Query()]
) -> Below:
    return _below(request, response, site_of(request).repo.family.descendants, query)


def _below(
    request: Request, response: Response, read: Callable[..., Relatives], query: BelowQuery
) -> Below:
    found = read(query.iri, query.page, size=query.size, cursor=query.cursor, fresh=query.fresh)
    following = {"cursor": found.next_cursor} if found.next_cursor else None
    response.headers["Link"] = paging(request, found.pages, next=following)
    return Below(
        iris=found.iris,
        total=found.total,
        pages=found.pages,
        next_cursor=found.next_cursor,
        titles=_titles(request, found.iris),
    )


def _titles(request: Request, iris: Iterable[str]) -> dict[str, str]:
    with suppress(UnavailableError):  # Browsing needs only the index.
        return site_of(request).repo.family.titles(iris)
    return {}
