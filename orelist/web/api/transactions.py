"""Transactions, with the methods that Fedora's have."""

from datetime import datetime
from typing import Annotated, Self

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel

from orelist.core.transactions.states import TIMEOUT
from orelist.transaction import Transaction
from orelist.web.site import site_of, transaction_headers

router = APIRouter(tags=["transactions"])

_ONE = "/api/transactions/{id}"

Timeout = Annotated[float | None, Query(gt=0, description="Idle seconds until it expires.")]


class TransactionState(BaseModel):
    id: str
    state: str
    began: datetime
    expires: datetime | None

    @classmethod
    def of(cls, each: Transaction) -> Self:
        return cls(id=each.id, state=each.state, began=each.began, expires=each.expires)


@router.get("/api/transactions")
def open_transactions(request: Request) -> list[TransactionState]:
    return list(map(TransactionState.of, site_of(request).repo.transactions()))


@router.post("/api/transactions", status_code=201)
@router.post("/ldp/fcr:tx", status_code=201, include_in_schema=False)
def begin(request: Request, response: Response, timeout: Timeout = None) -> TransactionState:
    """Later requests join it with the header Atomic-ID."""
    transaction = site_of(request).repo.transaction(timeout=timeout or TIMEOUT)
    headers = transaction_headers(request, transaction)
    response.headers.update({**headers, "Location": headers["Atomic-ID"]})
    return TransactionState.of(transaction)


@router.get(_ONE)
def transaction(request: Request, id: str) -> TransactionState:
    """409 if it was rolled back or has expired."""
    return TransactionState.of(site_of(request).repo.transaction(id))


@router.post(_ONE, status_code=204)
def extend(request: Request, response: Response, id: str, timeout: Timeout = None) -> None:
    """Start the idle time again."""
    joined = site_of(request).repo.transaction(id)
    joined.extend(timeout)
    response.headers.update(transaction_headers(request, joined))


@router.put(_ONE, status_code=204)
def commit(request: Request, id: str) -> None:
    """Commit. It is safe to repeat."""
    site_of(request).repo.transaction(id).commit()


@router.delete(_ONE, status_code=204)
def roll_back(request: Request, id: str) -> None:
    site_of(request).repo.transaction(id).rollback()
