"""What makes one object the parent of another, and reading that from the triples."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from pyoxigraph import NamedNode

from orelist.core.batching import batches
from orelist.core.database import Database
from orelist.core.resources.descriptions import is_skolem
from orelist.core.terms import AGGREGATES, expand, iri, is_iri, values_of
from orelist.core.writing.heads import Heads

_FEW = 100


class Kinship(NamedTuple):
    """The predicates whose values are a resource's `parents`, and those for its `children`."""

    parents: tuple[str, ...] = tuple(
        map(
            expand,
            (
                "fedora:isMemberOfCollection",
                "fedora:isMemberOf",
                "fedora:isConstituentOf",
                "islandora:isPageOf",
                "pcdm:memberOf",
                "dcterms:isPartOf",
            ),
        )
    )
    children: tuple[str, ...] = (expand("pcdm:hasMember"), expand("dcterms:hasPart"))

    def patterns(self, child: str, parent: str) -> list[str]:
        upward = (f"{child} {iri(name)} {parent}" for name in self.parents)
        return [*upward, *(f"{parent} {iri(name)} {child}" for name in self.children)]


class Parents(NamedTuple):
    """The lists that hold an object, and what its predicates lead to."""

    lists: set[str]
    linked: set[str]

    @property
    def all(self) -> list[str]:
        return sorted(self.lists | self.linked)


def read_parents(heads: Heads, kinship: Kinship, uris: Collection[str]) -> dict[str, Parents]:
    db, patterns = heads.db, kinship.patterns("?c", "?linked")
    if len(uris) > _FEW:  # Most repositories use few of the predicates.
        patterns = [each for each in patterns if db.store.ask(f"ASK {{ {_in(db, each)} }}")]
    found: dict[str, Parents] = defaultdict(lambda: Parents(set(), set()))
    for batch in batches(uris):
        given = f"VALUES ?c {values_of(batch)}"
        branches = (f"{{ {given} {_in(db, p)} }}" for p in [*patterns, f"?list {AGGREGATES} ?c"])
        query = f"SELECT ?c ?list ?linked {{ {' UNION '.join(branches)} }}"
        for child, holder, linked in db.store.select(query):
            if _is_object(parent := holder or linked):
                (found[child.value].lists if holder else found[child.value].linked).add(
                    parent.value
                )
    # Not every aggregation is a list.
    holders = (
        heads.read_many(batch) for batch in batches({u for p in found.values() for u in p.lists})
    )
    lists = {uri for batch in holders for uri, head in batch.items() if head.header.exists}
    return {uri: Parents(found[uri].lists & lists, found[uri].linked) for uri in uris}


def has_children(db: Database, kinship: Kinship, uri: str) -> bool:
    patterns = [*kinship.patterns("?c", iri(uri)), f"{iri(uri)} {AGGREGATES} ?c"]
    return db.store.ask(f"ASK {{ {_any(db, patterns)} }}")


def read_linked(db: Database, kinship: Kinship, limit: int | None) -> Iterator[str]:
    """Every object that a predicate gives a parent, perhaps several times."""
    if patterns := kinship.patterns("?c", "?parent"):
        query = f"SELECT ?c {{ {_any(db, patterns)} }}" + (f" LIMIT {limit:d}" if limit else "")
        yield from (child.value for (child,) in db.store.stream(query) if _is_object(child))


def read_members(db: Database, uri: str) -> Iterator[str]:
    query = f"SELECT ?c {{ {_in(db, f'{iri(uri)} {AGGREGATES} ?c')} }}"
    return (child.value for (child,) in db.store.stream(query) if _is_object(child))


def _is_object(term: object) -> bool:
    return isinstance(term, NamedNode) and not is_skolem(term.value) and is_iri(term.value)


def _in(db: Database, pattern: str) -> str:
    return f"GRAPH {db.data} {{ {pattern} }}"


def _any(db: Database, patterns: list[str]) -> str:
    return " UNION ".join(f"{{ {_in(db, pattern)} }}" for pattern in patterns)
