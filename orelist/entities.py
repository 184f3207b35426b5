"""A repository's entities: resources that go by a path and a plain id, and not by an IRI."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import rdflib

from orelist.core.database import NAMED
from orelist.core.errors import InvalidInputError, MissingKeyError
from orelist.core.family.nesting import ancestors
from orelist.core.objects.loading import in_order, own_values
from orelist.core.objects.unit_of_work import UnitOfWork
from orelist.core.resources import patterns
from orelist.core.resources.descriptions import deletion, describe
from orelist.core.resources.stored import Stored
from orelist.core.scope import Scope
from orelist.core.terms import check_iri, compact, entity_key, entity_prefix, entity_uri, expand
from orelist.core.values import to_python, to_rdflib


@dataclass(frozen=True, slots=True)
class Entity:
    """An entity as it was read. Given as a value, it is a reference."""

    path: str
    id: str
    properties: dict[str, list[object]]

    @property
    def uri(self) -> rdflib.URIRef:
        return rdflib.URIRef(entity_uri(self.path, self.id))

    def __getitem__(self, name: str) -> list[object]:
        """A property's values, sorted; `[]` if it has none."""
        return self.properties.get(compact(expand(name)), [])


class Entities:
    """`repo.entities`: look one up with `["books", "emma"]` or by its IRI; also `in` and `del`.

    Paths, ids and property names may hold any character. Writes work as those of `repo.resources`.
    """

    def __init__(self, scope: Scope) -> None:
        self._scope = scope

    def uri(self, path: str, id: str) -> rdflib.URIRef:
        """An entity's IRI, for a list or a reference, whether or not it is stored."""
        return rdflib.URIRef(entity_uri(path, id))

    def locate(self, iri: str) -> tuple[str, str]:
        """The path and id that `uri` turns into this IRI."""
        if (key := entity_key(check_iri(iri))) is None:
            raise InvalidInputError(f"<{iri}> has no path and id; read it with repo.resources.")
        return key

    def put(
        self, path: str, id: str, properties: Mapping[Any, object], *, edit_id: str | None = None
    ) -> None:
        """Make an entity, or replace all that is said of it."""
        self._scope.describe([describe(entity_uri(path, id), _referring(properties))], edit_id)

    def update(
        self, path: str, id: str, properties: Mapping[Any, object], *, edit_id: str | None = None
    ) -> None:
        """Replace only the properties named. None or [] removes one."""
        description = describe(entity_uri(path, id), _referring(properties), partial=True)
        if not description.statements:  # It outlives its last property.
            description = description._replace(marks=[(NAMED, "")])
        self._scope.describe([description], edit_id)

    def delete(self, path: str, id: str, *, edit_id: str | None = None) -> list[str]:
        """Remove all that is said of an entity, and give its former ancestors.

        References to it, and its entries, stay.
        """
        if edit_id is None:  # With an id this may be a repeat, which must succeed.
            self[path, id]
        former = ancestors(self._scope, uri := entity_uri(path, id))
        self._scope.describe([deletion(uri)], edit_id)
        return former

    def get(self, path: str, id: str) -> Entity | None:
        ((uri, stored),) = self._scope.resources([entity_uri(path, id)])
        return _entity(path, id, uri, stored) if patterns.exists(stored) else None

    def find(
        self, path: str | None = None, where: Mapping[Any, object] | None = None
    ) -> Iterator[Entity]:
        """The entities under a path, or under any, that have every value in `where`.

        They are streamed, in no order. A value of None asks for a property without any.
        """
        conditions = [
            (patterns.as_predicate(name), None if value is None else patterns.as_value(value))
            for name, value in _referring({} if where is None else where).items()
        ]
        return (
            _entity(*key, uri, stored)
            for batch in patterns.find(self._scope, entity_prefix(path), conditions)
            for uri, stored in batch
            if (key := entity_key(uri))
        )

    def unit_of_work(self) -> UnitOfWork:
        """Begin to read and change dataclass objects; see `orelist.stored_as`."""
        return UnitOfWork(self._scope)

    def __iter__(self) -> Iterator[Entity]:
        return self.find()

    def __getitem__(self, key: tuple[str, str] | str) -> Entity:
        path, id = self._key(key)
        if (entity := self.get(path, id)) is None:
            raise MissingKeyError(f"There is no entity {id!r} under {path!r}; make it with put().")
        return entity

    def __contains__(self, key: object) -> bool:
        try:
            checked = self._key(key)
        except InvalidInputError:
            return False
        return self.get(*checked) is not None

    def __delitem__(self, key: tuple[str, str] | str) -> None:
        self.delete(*self._key(key))

    def _key(self, key: object) -> tuple[str, str]:
        if isinstance(key, tuple) and len(key) == 2:
            return self.locate(entity_uri(*key))
        if isinstance(key, str) and ":" in key:
            return self.locate(key)
        raise InvalidInputError(
            f"{key!r} names no entity; give a path and an id, as in ['books', 'emma'], or an IRI."
        )


def _entity(path: str, id: str, uri: str, stored: Stored) -> Entity:
    properties = {
        compact(predicate): in_order(to_python(to_rdflib(term)) for term in terms)
        for predicate, terms in sorted(own_values(uri, stored).items())
    }
    return Entity(path, id, properties)


def _referring(properties: Mapping[Any, object]) -> dict[Any, object]:
    """The same, with IRIs in the place of entities."""

    def referring(value: object) -> object:
        if isinstance(value, list | tuple | set):
            return list(map(referring, value))
        return value.uri if isinstance(value, Entity) else value

    if not isinstance(properties, Mapping):
        raise InvalidInputError(
            f"Give the properties as a dict, not a {type(properties).__name__}."
        )
    return {name: referring(value) for name, value in properties.items()}
