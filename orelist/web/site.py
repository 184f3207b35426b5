"""What the routes share: the repository, and the transactions that requests join."""

from email.utils import format_datetime
from functools import lru_cache

from fastapi import Request

from orelist.core.errors import NotFoundError, TransactionEndedError
from orelist.core.files.contents import Contents
from orelist.core.scope import Scope
from orelist.core.terms import list_uri
from orelist.ordered_list import OrderedList
from orelist.repository import Repository
from orelist.transaction import Transaction
from orelist.web.guard import Rules

_JOINED = 64

Space = Repository | Transaction


class Site:
    def __init__(self, repo: Repository, rules: Rules) -> None:
        self.repo, self.rules = repo, rules
        # Kept, as each join reads the transaction's edits again. Every use checks that it is open.
        self._join = lru_cache(_JOINED)(repo.transaction)

    def joined(self, atomic_id: str | None) -> Space:
        """Where a request works. The header holds a transaction's id, or its URL."""
        if atomic_id is None:
            return self.repo
        try:
            return self._join(atomic_id.strip().rpartition("/")[2])
        except NotFoundError as error:  # A 404 would seem to be about the resource.
            raise TransactionEndedError(str(error)) from None


def site_of(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


def unchecked_list(space: Space, name: str) -> OrderedList:
    """A list, without the request that asks the store whether it exists."""
    return space.lists._open(list_uri(name))


def scope_of(space: Space) -> Scope:
    """LDP writes several resources on one condition, which the public API has no call for."""
    return space.blobs._scope


def contents_of(space: Space) -> Contents:
    return space.blobs._contents


def transaction_headers(request: Request, transaction: Transaction) -> dict[str, str]:
    headers = {"Atomic-ID": f"{request.base_url}api/transactions/{transaction.id}"}
    if expires := transaction.expires:
        headers["Atomic-Expires"] = format_datetime(expires, usegmt=True)
    return headers
