"""A repository's resources: the descriptions of the things that lists hold."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import rdflib

from orelist.core.descriptions import Description, Properties, describe, read_graph
from orelist.core.errors import InvalidInputError, MissingKeyError
from orelist.core.heads import RESOURCES
from orelist.core.jobs import Jobs
from orelist.core.terms import check_iri, expand
from orelist.core.values import to_python


@dataclass(frozen=True, slots=True)
class Resource:
    """A description as it was read. Changing `graph` changes nothing until it is put back."""

    uri: str
    graph: rdflib.Graph

    def __getitem__(self, name: str) -> list[object]:
        """A property's values, as Python values where there are any: `emma["dc:title"]`."""
        values = self.graph.objects(rdflib.URIRef(self.uri), rdflib.URIRef(expand(name)))
        return [to_python(value) for value in sorted(values, key=str)]


class Resources:
    """`repo.resources`: look a resource up with `[]` or `get`; also `in` and `del`.

    A description is a dict from property names to values, or an `rdflib.Graph`. Every write is
    all or nothing, reaches each list that holds the resource, and leaves list structure alone.
    """

    def __init__(self, jobs: Jobs) -> None:
        self._jobs = jobs

    def put(self, iri: str, properties: Properties, *, edit_id: str | None = None) -> None:
        """Make a resource, or replace all that is said of it."""
        self._write([describe(iri, properties)], edit_id)

    def put_many(
        self,
        resources: Mapping[str, Properties] | Iterable[tuple[str, Properties]],
        *,
        edit_id: str | None = None,
    ) -> None:
        """As `put`, for any number of pairs of IRI and description, streamed."""
        pairs = resources.items() if isinstance(resources, Mapping) else resources
        self._write((describe(iri, properties) for iri, properties in pairs), edit_id)

    def update(self, iri: str, properties: Properties, *, edit_id: str | None = None) -> None:
        """Replace only the properties named. None or [] removes one."""
        self._write([describe(iri, properties, partial=True)], edit_id)

    def delete(self, iri: str, *, edit_id: str | None = None) -> None:
        """Remove all that is said of a resource. Entries that hold it stay."""
        if edit_id is None:  # With an id this may be a repeat, which must succeed.
            self[iri]
        self._write([describe(iri, {})], edit_id)

    def get(self, iri: str) -> Resource | None:
        graph = self.graph_of([iri])
        return Resource(str(iri), graph) if graph else None

    def graph_of(self, iris: Iterable[str]) -> rdflib.Graph:
        """The descriptions of many resources, read in batches, as one graph."""
        if isinstance(iris, str):
            raise InvalidInputError("graph_of() takes many IRIs; use get() for one.")
        return read_graph(self._jobs.db, map(check_iri, iris))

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

    def _write(self, descriptions: Iterable[Description], edit_id: str | None) -> None:
        records = ((None, description) for description in descriptions)
        self._jobs.write(RESOURCES, records, lambda header: None, edit_id)
