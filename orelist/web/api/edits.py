"""Making, changing and deleting lists."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from orelist import edits
from orelist.core.model import Entry
from orelist.web.api.headers import (
    AtomicId,
    EditId,
    IfMatch,
    ListName,
    etag,
    href,
    revision_of,
)
from orelist.web.api.lists import ListDetails, details
from orelist.web.site import Space, site_of, unchecked_list

router = APIRouter(prefix="/api/lists", tags=["edits"])

Items = Annotated[list[str], Field(examples=[["http://example.org/emma"]], description="IRIs.")]
Proxies = Annotated[list[str], Field(description="The IRIs of entries' proxies.")]


def _entry(proxy: str) -> Entry:
    return Entry(proxy, "")


class Body(BaseModel):
    """A misspelt member is refused, so that it is not taken for one left out."""

    model_config = ConfigDict(extra="forbid", strict=True)


class NewList(Body):
    name: str
    title: str | None = None
    description: str | None = None
    items: Items = []


class Placed(Body):
    after: str | None = None
    before: str | None = None
    to: Annotated[int | None, Field(description="The position of the first, from 0.")] = None

    def place(self) -> dict[str, Any]:
        after, before = (None if e is None else _entry(e) for e in (self.after, self.before))
        return {"after": after, "before": before, "to": self.to}


class Insert(Placed):
    """Without a place, the items go to the end."""

    op: Literal["insert"]
    items: Items

    def edit(self) -> edits.Insert:
        return edits.Insert(self.items, **self.place())


class Move(Placed):
    op: Literal["move"]
    entries: Proxies

    def edit(self) -> edits.Move:
        return edits.Move(list(map(_entry, self.entries)), **self.place())


class Remove(Body):
    op: Literal["remove"]
    entries: Proxies

    def edit(self) -> edits.Remove:
        return edits.Remove(list(map(_entry, self.entries)))


class Replace(Body):
    op: Literal["replace"]
    entry: str
    item: str

    def edit(self) -> edits.Replace:
        return edits.Replace(_entry(self.entry), self.item)


class Edits(Body):
    edits: list[Annotated[Insert | Move | Remove | Replace, Field(discriminator="op")]]


class Applied(BaseModel):
    revision: int
    added: list[Entry]


class Sorting(Body):
    by: Annotated[str, Field(examples=["creator,-date"])]


class Title(Body):
    title: str | None


class Description(Body):
    description: str | None


class Deleted(BaseModel):
    former_ancestors: list[str]


@dataclass
class _Headers:
    """What every edit of an existing list may ask."""

    request: Request
    if_match: IfMatch = None
    edit_id: EditId = None
    atomic_id: AtomicId = None

    def space(self) -> Space:
        return site_of(self.request).joined(self.atomic_id)

    def guards(self) -> dict[str, Any]:
        return {"if_revision": revision_of(self.if_match), "edit_id": self.edit_id}


Asked = Annotated[_Headers, Depends()]


@router.post("", status_code=201)
def create_list(
    request: Request,
    response: Response,
    body: NewList,
    edit_id: EditId = None,
    atomic_id: AtomicId = None,
) -> ListDetails:
    books = (
        site_of(request)
        .joined(atomic_id)
        .lists.load(
            body.name,
            ((item, None) for item in body.items),
            title=body.title,
            description=body.description,
            edit_id=edit_id,
        )
    )
    response.headers["Location"] = f"{request.base_url}{href(books.uri)[1:]}"
    return details(books, response)


@router.delete("/{name}")
def delete_list(name: ListName, asked: Asked) -> Deleted:
    """The items' descriptions stay."""
    lists = asked.space().lists
    former = lists.delete(name, **asked.guards())
    return Deleted(former_ancestors=former)


@router.post("/{name}/edits")
def edit_list(response: Response, name: ListName, body: Edits, asked: Asked) -> Applied:
    """Insert, move, remove and replace up to 1,000 entries, as one revision."""
    books = unchecked_list(asked.space(), name)
    changes = [each.edit() for each in body.edits]
    revision, added = books.apply(changes, **asked.guards())
    response.headers["ETag"] = etag(revision)
    return Applied(revision=revision, added=added)


@router.post("/{name}/sort")
def sort_list(response: Response, name: ListName, body: Sorting, asked: Asked) -> ListDetails:
    """Make a sort order the list's own."""
    books = asked.space().lists[name]
    books.sort(body.by, **asked.guards())
    return details(books, response)


@router.put("/{name}/title")
def retitle_list(response: Response, name: ListName, body: Title, asked: Asked) -> ListDetails:
    books = asked.space().lists[name]
    books.retitle(body.title, **asked.guards())
    return details(books, response)


@router.put("/{name}/description")
def describe_list(
    response: Response, name: ListName, body: Description, asked: Asked
) -> ListDetails:
    books = asked.space().lists[name]
    books.describe(body.description, **asked.guards())
    return details(books, response)
