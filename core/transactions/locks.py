"""Locks on resources. Each is one triple, whose value is the draft of what it will write.

Its predicate names the request that made it. A request counts once it has an *order*. Until then it
has a claim on its transaction; one with neither is void.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from orelist.core.batching import batches
from orelist.core.database import CLAIM, LOCKS, ORDER, REQUEST, Database, Delta
from orelist.core.errors import LockedError
from orelist.core.resources.descriptions import Description
from orelist.core.resources.rewriting import preview
from orelist.core.resources.stored import IS_LOCK, Stored, read_stored
from orelist.core.terms import iri, text, values_of
from orelist.core.transactions.states import is_committed, node
from orelist.core.writing.staging import compress, decompress


class Lock(NamedTuple):
    resource: str
    request: str
    draft: str

    @property
    def transaction(self) -> str:
        return self.request.removeprefix(LOCKS).partition(":")[0]

    @property
    def weight(self) -> int:
        """The number of statements in the draft."""
        return int(self.draft.split(" ", 2)[1])

    def refusal(self) -> LockedError:
        return refusal(self.resource, self.transaction)


def refusal(resource: str, holder: str) -> LockedError:
    error = LockedError(
        f"<{resource}> is locked by transaction {holder}. Try again when that has ended, "
        f"or end it with `orelist rollback {holder}`."
    )
    error.resource, error.holder = resource, holder
    return error


def request_name(transaction: str, token: str) -> str:
    return f"{LOCKS}{transaction}:{token}"


def token_of(request: str) -> str:
    return request.rpartition(":")[2]


def references(transaction: str) -> str:
    """The predicate that marks what a transaction's drafts refer to. It locks nothing."""
    return f"urn:orelist:referred:{transaction}"


def draft_of(part: int, descriptions: Sequence[Description]) -> str:
    """`part` orders the drafts that one long request has for the same resource."""
    return f"{part} {sum(len(each.statements) for each in descriptions)} {compress(descriptions)}"


def read_locks(db: Database, uris: Iterable[str]) -> list[Lock]:
    found: list[Lock] = []
    for batch in batches(uris):
        pattern = f"VALUES ?s {values_of(batch)} {db.has('?s ?mark ?v')} FILTER({IS_LOCK})"
        rows = db.store.select(f"SELECT ?s ?mark ?v {{ {pattern} }}")
        found += (Lock(s.value, mark.value, v.value) for s, mark, v in rows)
    return found


def read_requests(db: Database, transaction: str) -> Iterator[str]:
    pattern = db.has(f"{node(transaction)} {REQUEST} ?r")
    return (request.value for (request,) in db.store.stream(f"SELECT ?r {{ {pattern} }}"))


def locks_of(db: Database, requests: Iterable[str]) -> Iterator[Lock]:
    """Every triple that has one of these as its predicate."""
    for batch in batches(requests):
        query = f"SELECT ?s ?p ?v {{ VALUES ?p {values_of(batch)} {db.has('?s ?p ?v')} }}"
        yield from (Lock(s.value, p.value, v.value) for s, p, v in db.store.stream(query))


def read_orders(db: Database, requests: Iterable[str]) -> dict[str, int]:
    orders: dict[str, int] = {}
    for batch in batches(set(requests)):
        query = f"SELECT ?s ?v {{ VALUES ?s {values_of(batch)} {db.has(f'?s {ORDER} ?v')} }}"
        orders |= {request.value: int(order.value) for request, order in db.store.select(query)}
    return orders


def read_claims(db: Database, transaction: str, token: str = "") -> list[tuple[str, str]]:
    """The claims of a transaction's requests under way, or of the one with a token."""
    claims = db.values(node(transaction), CLAIM)
    return [(node(transaction), claim) for claim in claims if token in claim]


class Standing(NamedTuple):
    """Of some requests, the order of those that count and the claims of those under way."""

    orders: dict[str, int]
    claims: dict[str, list[tuple[str, str]]]


def read_standing(db: Database, locks: Collection[Lock]) -> Standing:
    orders = read_orders(db, (lock.request for lock in locks))
    unordered = {lock.request: lock.transaction for lock in locks if lock.request not in orders}
    running = [claim for each in set(unordered.values()) for claim in read_claims(db, each)]
    orders |= read_orders(db, unordered)  # Again, or one that just got its order would look void.
    claims = {
        request: own
        for request in unordered.keys() - orders.keys()
        if (own := [claim for claim in running if token_of(request) in claim[1]])
    }
    return Standing(orders, claims)


def unlock(delta: Delta, locks: Iterable[Lock]) -> Delta:
    for lock in locks:
        delta.book.remove(iri(lock.resource), iri(lock.request), text(lock.draft))
    return delta


def drop(db: Database, locks: Iterable[Lock]) -> None:
    for batch in batches(locks):
        db.apply(unlock(Delta(), batch))


def descriptions_in(locks: Iterable[Lock], orders: Mapping[str, int]) -> list[Description]:
    """Those of the requests that count, in the order in which they were made."""
    drafts = sorted(
        (orders[lock.request], int(part), packed)
        for lock in locks
        if lock.request in orders
        for part, _, packed in [lock.draft.split(" ")]
    )
    return [Description.from_json(each) for _, _, packed in drafts for each in decompress(packed)]


def read_drafted(
    db: Database, wanted: Mapping[str, Collection[str] | None], own: str | None
) -> dict[str, Stored]:
    """As `read_stored`, with the drafts of the `own` transaction and of committed ones applied."""
    committed: set[str] = set()
    asked: set[str] = set()
    orders: dict[str, int] = {}
    while True:
        stored = read_stored(db, wanted)
        locks = {uri: [Lock(uri, *lock) for lock in each.locks] for uri, each in stored.items()}
        requests = {lock.request: lock.transaction for each in locks.values() for lock in each}
        others = set(requests.values()) - committed
        committed |= {each for each in others if each != own and is_committed(db, each)}
        # Drafts are read again after their orders, as a request may have been half written.
        shown = committed if asked else {*committed, own}
        due = {request for request, each in requests.items() if each in shown} - asked
        if not due:
            break
        asked |= due
        orders |= read_orders(db, due)
    for uri, each in locks.items():
        if descriptions := descriptions_in(each, orders):
            stored[uri] = preview(uri, stored[uri], descriptions)
    return stored
