"""A repository's family tree: what an object lies inside, and what lies inside it."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

from orelist.core.batching import batches
from orelist.core.errors import InvalidInputError, MissingKeyError, UnavailableError
from orelist.core.family import lineage
from orelist.core.family.kinship import Kinship
from orelist.core.family.nesting import cycle_problem
from orelist.core.lists.positions import check_count
from orelist.core.model import Problem
from orelist.core.terms import check_iri, check_many, check_text, is_iri, list_uri
from orelist.fields import refuse_if_in_file
from orelist.indexer.fields.contents import read_values
from orelist.indexer.fields.declarations import Declared, kinship_of
from orelist.indexer.fields.recipes import Stored
from orelist.resources import Resources
from orelist.wiring.indexing import Indexing

_T = TypeVar("_T")

_PID = re.compile(r"(?!(?:urn|info|tag|ark|doi|hdl|mailto):)[A-Za-z0-9.-]+:[-.~%\w]+", re.ASCII)
_AT_ONCE = 200
_MAX_SIZE = 1000
_MAX_PATHS = 100_000
_MAX_CYCLES = 100


class Paths(list[list[str]]):
    """Routes from an object, which comes first in each, up to a root. `cut`: there are more."""

    cut: bool = False


@dataclass(frozen=True, slots=True)
class Relatives:
    """One page of children or descendants, by IRI. Iterate over it, or use `iris`."""

    iris: list[str]
    total: int
    pages: int
    next_cursor: str | None

    def __iter__(self) -> Iterator[str]:
        return iter(self.iris)


class Family:
    """`repo.family`. An object is an IRI, a Fedora PID such as "islandora:117", or a list's name.

    Answers come from the index; with `fresh` they wait until it holds every change so far. An
    unknown object raises NotFoundError.
    """

    def __init__(self, indexing: Indexing, resources: Resources) -> None:
        self._indexing, self._resources = indexing, resources
        self._index = indexing.backend.family

    def ancestors(self, iri: str, *, fresh: bool = False) -> list[str]:
        """Each once, nearest first. One request to the index, at any depth."""
        return self.ancestors_many([iri], fresh=fresh)[iri]

    def ancestors_many(self, iris: Iterable[str], *, fresh: bool = False) -> dict[str, list[str]]:
        """As `ancestors`, with a request for every 200 objects."""
        return self._each(iris, fresh, _ancestors)

    def paths(self, iri: str, *, limit: int = 100, fresh: bool = False) -> Paths:
        """Up to `limit` routes to a root. In a cycle, a route ends before it would repeat."""
        return self.paths_many([iri], limit=limit, fresh=fresh)[iri]

    def paths_many(
        self, iris: Iterable[str], *, limit: int = 100, fresh: bool = False
    ) -> dict[str, Paths]:
        check_count(limit, "limit on paths", _MAX_PATHS)

        def routes(uri: str, graph: lineage.Graph) -> Paths:
            found = Paths(islice(every := lineage.paths(uri, graph), limit))
            found.cut = next(every, None) is not None
            return found

        return self._each(iris, fresh, routes)

    def contains(self, container: str, iri: str, *, fresh: bool = False) -> bool:
        """Whether `iri` is anywhere inside `container`. One request to the index, at any depth."""
        return self.contains_many(container, [iri], fresh=fresh)[iri]

    def contains_many(
        self, container: str, iris: Iterable[str], *, fresh: bool = False
    ) -> dict[str, bool]:
        answers = {}
        for batch in batches(check_many(iris, "objects"), _AT_ONCE):
            found, graph = self._look_up([container, *batch], fresh)
            for name in batch:
                answers[name] = found[container] in _ancestors(found[name], graph)
        return answers

    def children(
        self,
        iri: str | Iterable[str],
        page: int = 1,
        *,
        size: int = 20,
        cursor: str | None = None,
        fresh: bool = False,
    ) -> Relatives:
        """A page of what lies directly inside one object, or inside any of several."""
        return self._below(iri, False, page, size, cursor, fresh)

    def descendants(
        self,
        iri: str | Iterable[str],
        page: int = 1,
        *,
        size: int = 20,
        cursor: str | None = None,
        fresh: bool = False,
    ) -> Relatives:
        """As `children`, at any depth, each once. Go deep by `cursor`, not by `page`."""
        return self._below(iri, True, page, size, cursor, fresh)

    def titles(self, iris: Iterable[str]) -> dict[str, str]:
        """The title of each object that has one, for a breadcrumb. It needs the store."""
        feed, recipe = self._indexing.indexer.feed, self._indexing.recipe()
        titles: dict[str, str] = {}
        for batch in batches(map(check_iri, check_many(iris, "objects"))):
            values = read_values(feed, recipe, set(batch))
            titles |= {uri: each["title"][0] for uri, each in values.items() if "title" in each}
        return titles

    def check(self) -> list[Problem]:
        """The cycles, up to a hundred, once the index has caught up."""
        self._indexing.freshen_family(fresh=True)
        cycles = lineage.cycles(self._index.containers())
        return [cycle_problem(cycle) for cycle in islice(cycles, _MAX_CYCLES)]

    def declare(
        self, *, parents: Sequence[str] | None = None, children: Sequence[str] | None = None
    ) -> None:
        """Set, for every process, the predicates that lead to parents and to children.

        None stands for the defaults. Membership of a list always counts.
        """
        kinship = kinship_of({"parents": parents, "children": children})

        def change(stored: Stored) -> Declared:
            refuse_if_in_file("family", stored.file.family, kinship)
            return stored.python._replace(family=kinship)

        self._indexing.indexer.recipes.declare(change)

    @property
    def predicates(self) -> Kinship:
        """The IRIs of those in force, as `.parents` and `.children`."""
        return self._indexing.recipe().kinship

    def _each(
        self, iris: Iterable[str], fresh: bool, walk: Callable[[str, lineage.Graph], _T]
    ) -> dict[str, _T]:
        answers: dict[str, _T] = {}
        for batch in batches(check_many(iris, "objects"), _AT_ONCE):
            found, graph = self._look_up(batch, fresh)
            answers |= {name: walk(found[name], graph) for name in batch}
        return answers

    def _below(
        self,
        given: str | Iterable[str],
        deep: bool,
        page: int,
        size: int,
        cursor: str | None,
        fresh: bool,
    ) -> Relatives:
        names = (
            [given]
            if isinstance(given, str)
            else list(islice(check_many(given, "objects"), _AT_ONCE + 1))
        )
        check_count(len(names), "number of objects", _AT_ONCE)
        check_count(size, "page size", _MAX_SIZE)
        check_count(page, "page number", 2**31 // _MAX_SIZE - 1)
        if cursor is not None and (page != 1 or not is_iri(cursor)):
            raise InvalidInputError("Give a page's next_cursor, and no page number with it.")
        found, _ = self._look_up(names, fresh)
        iris, total = self._index.below(
            set(found.values()),
            deep=deep,
            after=cursor or "",
            skip=(page - 1) * size,
            rows=size + 1,
        )
        following = iris[size - 1] if len(iris) > size else None
        return Relatives(iris[:size], total, -(-total // size), following)

    def _look_up(self, names: list[str], fresh: bool) -> tuple[dict[str, str], lineage.Graph]:
        """The IRI that each name stands for, and the parents of them and of all above them."""
        spellings = {name: _spellings(name) for name in names}
        wanted = {uri for each in spellings.values() for uri in each}
        self._indexing.freshen_family(fresh=fresh)
        ancestry = self._index.ancestry(wanted)
        graph = {**ancestry.containers, **ancestry.nodes}
        related = {*ancestry.nodes, *(parent for each in graph.values() for parent in each)}
        return {
            name: next(filter(related.__contains__, each), None) or self._known(name, each, graph)
            for name, each in spellings.items()
        }, graph

    def _known(self, name: str, spellings: list[str], graph: lineage.Graph) -> str:
        """Only the store can tell an object with no parents from one that is gone or never was."""
        feed = self._indexing.indexer.feed
        try:
            known = [uri for uri in spellings if feed.describes(uri) or uri in self._resources]
        except UnavailableError:
            if not (known := [uri for uri in spellings if uri in graph]):
                raise
        if not known:
            raise MissingKeyError(
                f"Nothing is known of {name!r}. Give an object's IRI or PID, or a list's name."
            )
        return known[0]


def _spellings(name: object) -> list[str]:
    """The IRIs that a name may stand for, the likeliest first."""
    text = check_text(name, "object")
    found = [f"info:fedora/{text}"] if _PID.fullmatch(text) else []
    with suppress(InvalidInputError):
        found.append(check_iri(text))
    with suppress(InvalidInputError):
        found.append(list_uri(text))
    return list(dict.fromkeys(filter(is_iri, found))) or [check_iri(text)]


def _ancestors(uri: str, graph: lineage.Graph) -> list[str]:
    return lineage.ancestors(uri, lambda _: graph)
