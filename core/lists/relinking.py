"""The steps of a job that rewrites a list's links. Each is safe to repeat, in any order."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from orelist.core.batching import batches
from orelist.core.database import KEY, Database, Delta
from orelist.core.lists import keys
from orelist.core.model import Header
from orelist.core.resources.descriptions import Statement
from orelist.core.terms import (
    AGGREGATES,
    AGGREGATION,
    FIRST,
    LAST,
    NEXT,
    PREV,
    PROXY,
    PROXY_FOR,
    PROXY_IN,
    TYPE,
    Term,
    iri,
    misspelt,
    text,
    values_of,
)
from orelist.core.writing import journal
from orelist.core.writing.ledger import Write

_PLACE = frozenset({str(PREV), str(NEXT), KEY})
_IDENTITY = {iri(f(term.value)) for term in (PROXY_FOR, PROXY_IN) for f in (str, misspelt)}


class Relink(NamedTuple):
    """An entry's new neighbours. Without an `item`, only its place changes."""

    prev: str | None
    proxy: str
    next: str | None
    item: str | None = None


class Drop(NamedTuple):
    """A proxy that is no longer an entry."""

    proxy: str


class Unsay(NamedTuple):
    """A triple to remove, as SPARQL."""

    triple: str


Step = Relink | Drop | Unsay


def dumps(step: Step) -> str:
    """A step as it is staged, in the place of an item. No IRI starts with "-" or "!"."""
    if isinstance(step, Relink):
        return " ".join(part or "" for part in step)
    return f"-{step.proxy}" if isinstance(step, Drop) else f"!{step.triple}"


def loads(staged: str) -> Step:
    if staged[0] in "-!":
        return Drop(staged[1:]) if staged[0] == "-" else Unsay(staged[1:])
    prev, proxy, following, item = staged.split(" ")
    return Relink(prev or None, proxy, following or None, item or None)


def relink(db: Database, delta: Delta, uri: str, start: int, staged: Sequence[str]) -> None:
    """Add some steps to `delta`. Relinks come first in a job, so `start` gives their keys."""
    wanted, whole, placed = set[Statement](), set[str](), set[str]()
    order = keys.following(None, start, start + len(staged))
    for step, key in zip(map(loads, staged), order, strict=True):
        if isinstance(step, Unsay):
            delta.data.removed.append(f"{step.triple} .")
        elif isinstance(step, Drop):
            whole.add(step.proxy)
        else:
            prev, proxy, following, item = step
            (whole if item else placed).add(proxy)
            links = {PREV: prev, NEXT: following}
            if item:
                links |= {TYPE: PROXY.value, PROXY_IN: uri, PROXY_FOR: item}
                delta.data.add(iri(uri), AGGREGATES, iri(item))
            wanted |= {
                (iri(proxy), str(name), iri(other)) for name, other in links.items() if other
            }
            wanted.add((iri(proxy), KEY, text(key)))
    stored = {*_stored(db, placed, whole=False), *_stored(db, whole, whole=True)}
    for triple in stored - wanted:
        (delta.book if triple[1] == KEY else delta.data).remove(*triple)
    for triple in wanted - stored:
        (delta.book if triple[1] == KEY else delta.data).add(*triple)


def reveal(db: Database, write: Write, uri: str, old: Header, new: Header) -> None:
    """Give the list its new ends and its next revision."""
    node = iri(uri)
    write.delta.data.add(node, TYPE, AGGREGATION)
    for name, end in ((FIRST, new.first), (LAST, new.last)):
        rows = db.store.select(f"SELECT ?o {{ GRAPH {db.data} {{ {node} {name} ?o }} }}")
        stored, wanted = {str(o) for (o,) in rows if isinstance(o, Term)}, end and iri(end)
        for other in stored - {wanted}:
            write.delta.data.remove(node, name, other)
        if wanted:
            write.delta.data.add(node, name, wanted)
    journal.record(write, uri, old, new, rebuild=True)


def _stored(db: Database, proxies: Collection[str], *, whole: bool) -> Iterator[Statement]:
    names = _PLACE | _IDENTITY | {str(TYPE)} if whole else _PLACE
    for batch in batches(proxies):
        given = f"VALUES ?s {values_of(batch)}"
        for subject, name, value in db.store.select(f"""SELECT ?s ?p ?o {{
            {{ {given} GRAPH {db.data} {{ ?s ?p ?o }} FILTER(?p IN ({", ".join(names)})) }}
            UNION {{ {given} GRAPH {db.book} {{ ?s {KEY} ?o }} BIND({KEY} AS ?p) }}
        }}"""):
            if isinstance(value, Term) and (name != TYPE or value == PROXY):
                yield str(subject), str(name), str(value)
