"""A repository's resources: the descriptions of the things that lists hold."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import rdflib

from orelist.core.database import CURATED, DELETED
from orelist.core.errors import InvalidInputError, MissingKeyError
from orelist.core.family.nesting import ancestors
from orelist.core.model import Progress, silent
from orelist.core.resources.descriptions import (
    Properties,
    deletion,
    describe,
    describe_graph,
    marking,
)
from orelist.core.resources.stored import to_graph
from orelist.core.scope import Scope
from orelist.core.terms import check_iri, expand
from orelist.core.values import to_python
from orelist.ingest.summary import ImportSummary


@dataclass(frozen=True, slots=True)
class Resource:
    """A description as it was read. Changing `graph` changes nothing until it is put back."""

    uri: str
    graph: rdflib.Graph
    curated: bool = False

    @property
    def id_only(self) -> bool:
        """Whether nothing is said of it: it is known because something refers to it."""
        return not self.graph

    def __getitem__(self, name: str) -> list[object]:
        """A property's values, as Python values where there are any: `emma["dc:title"]`."""
        values = self.graph.objects(rdflib.URIRef(self.uri), rdflib.URIRef(expand(name)))
        return [to_python(value) for value in sorted(values, key=str)]


class Resources:
    """`repo.resources`: look a resource up with `[]` or `get`; also `in` and `del`.

    A description is a dict from property names to values, or an `rdflib.Graph`. Every write is
    all or nothing, reaches each list that holds the resource, and leaves list structure alone.
    """

    def __init__(self, scope: Scope) -> None:
        self._scope = scope

    def put(self, iri: str, properties: Properties, *, edit_id: str | None = None) -> None:
        """Make a resource, or replace all that is said of it."""
        self._scope.describe([describe(iri, properties)], edit_id)

    def put_many(
        self,
        resources: Mapping[str, Properties] | Iterable[tuple[str, Properties]],
        *,
        edit_id: str | None = None,
    ) -> None:
        """As `put`, for any number of pairs of IRI and description, streamed."""
        pairs = resources.items() if isinstance(resources, Mapping) else resources
        self._scope.describe((describe(iri, properties) for iri, properties in pairs), edit_id)

    def ingest(
        self,
        resources: rdflib.Graph | Mapping[str, Properties] | Iterable[tuple[str, Properties]],
        *,
        jobs: int = 4,
        batch: int = 500,
        progress: Progress | None = None,
    ) -> ImportSummary:
        """As `put_many`, by `jobs` threads that each send `batch` resources to a request.

        It is one transaction, waits for others' locks, and holds back from curated resources.
        """
        from orelist.ingest.importing import import_resources  # Only importers need the parsers.

        pairs = resources.items() if isinstance(resources, Mapping) else resources
        descriptions = (
            describe_graph(pairs)
            if isinstance(pairs, rdflib.Graph)
            else (describe(iri, properties) for iri, properties in pairs)
        )
        return import_resources(self._scope, descriptions, jobs, batch, progress or silent)

    def update(self, iri: str, properties: Properties, *, edit_id: str | None = None) -> None:
        """Replace only the properties named. None or [] removes one."""
        self._scope.describe([describe(iri, properties, partial=True)], edit_id)

    def delete(self, iri: str, *, edit_id: str | None = None) -> list[str]:
        """Remove all that is said of a resource, and its file. Entries that hold it stay.

        Gives its former ancestors, nearest first, so that their owners can be told.
        """
        if edit_id is None:  # With an id this may be a repeat, which must succeed.
            self[iri]
        former = ancestors(self._scope, check_iri(iri))
        self._scope.describe([deletion(iri)], edit_id)
        return former

    def curate(self, iri: str, curated: bool = True, *, edit_id: str | None = None) -> None:
        """Let imports refer to a resource but not overwrite it; with False, let them again."""
        self[iri]
        self._scope.describe([marking(iri, CURATED, "" if curated else None)], edit_id)

    def get(self, iri: str) -> Resource | None:
        ((uri, stored),) = self._scope.resources([check_iri(iri)])
        if not stored.triples and (
            DELETED in stored.marks or not (stored.marks or self._scope.is_referred_to(uri))
        ):
            return None
        return Resource(uri, to_graph([(uri, stored)]), CURATED in stored.marks)

    def graph_of(self, iris: Iterable[str]) -> rdflib.Graph:
        """The descriptions of many resources, read in batches, as one graph."""
        if isinstance(iris, str):
            raise InvalidInputError("graph_of() takes many IRIs; use get() for one.")
        return to_graph(self._scope.resources(map(check_iri, iris)))

    def __getitem__(self, iri: str) -> Resource:
        if (resource := self.get(iri)) is None:
            raise MissingKeyError(f"Nothing is stored about <{iri}>; describe it with put().")
        return resource

    def __contains__(self, iri: object) -> bool:
        try:
            checked = check_iri(iri)
        except InvalidInputError:
            return False
        return self.get(checked) is not None

    def __delitem__(self, iri: str) -> None:
        self.delete(iri)
