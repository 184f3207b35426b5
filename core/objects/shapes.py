"""How the fields of a dataclass correspond to the properties of a resource."""

import dataclasses
import datetime
import typing
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from enum import Enum
from functools import cached_property
from types import NoneType, UnionType
from typing import Any, NamedTuple, TypeVar

import rdflib
from pyoxigraph import NamedNode

from orelist.core import terms
from orelist.core.errors import InvalidInputError
from orelist.core.resources.patterns import Condition, as_predicate
from orelist.core.terms import STRUCTURE, Term, check_iri, entity_key, entity_prefix, entity_uri
from orelist.core.values import to_python, to_rdflib, to_term

_T = TypeVar("_T")

_ATTRIBUTE = "_orelist_shape"
_NUMBERS: dict[type, tuple[type, ...]] = {
    int: (int,),
    float: (int, float, Decimal),
    Decimal: (int, Decimal),
}
_TIMES = (datetime.datetime, datetime.date, datetime.time, datetime.timedelta)
_KINDS = (str, bool, *_NUMBERS, *_TIMES, rdflib.URIRef, rdflib.Literal)
_COLLECTIONS = (list, tuple, set, frozenset)


def stored_as(
    path: str | None = None,
    *,
    properties: Mapping[str, str | None] | None = None,
    rdf_type: str | None = None,
) -> Callable[[type[_T]], type[_T]]:
    """A decorator that lets a unit of work store a dataclass, which needs a field `id`.

    Its objects are the entities under `path`; without a path, `id` is a full IRI. A field is the
    property of its own name, unless `properties` names another, or None to leave it out.
    `rdf_type` is written with each new object, and `find` gives only resources that have it.
    """
    if isinstance(path, type):
        raise InvalidInputError('Call the decorator with a path: @stored_as("books").')

    def declare(cls: type[_T]) -> type[_T]:
        setattr(cls, _ATTRIBUTE, Shape(cls, path, dict(properties or {}), rdf_type))
        return cls

    return declare


class Slot(NamedTuple):
    """One stored field. `label` names it in messages."""

    name: str
    label: str
    predicate: NamedNode
    kind: type
    collection: type | None
    optional: bool

    @property
    def refers(self) -> bool:
        """Whether it holds other stored objects."""
        return hasattr(self.kind, _ATTRIBUTE)

    def members(self, value: object) -> Sequence[object]:
        """The values that the field holds when it is `value`."""
        if value is None and self.optional:
            return ()
        if self.collection is None:
            return [value]
        if not isinstance(value, _COLLECTIONS):
            raise self._unfit(value, self.collection)
        return list(value)

    def to_term(self, value: Any) -> Term:
        if self.refers and isinstance(value, self.kind):
            if (shape := shape_of(type(value))).path == shape_of(self.kind).path:
                return NamedNode(shape.uri_of(value))
        elif issubclass(self.kind, Enum):
            if isinstance(value, self.kind):
                return to_term(value.value)
        elif (fitted := self._fitted(value)) is not None:
            return to_term(fitted)
        raise self._unfit(value, self.kind)

    def from_term(self, term: Term, uri: str) -> object:
        """The value of a field that does not refer."""
        node = to_rdflib(term)
        value = node if self.kind is rdflib.Literal else to_python(node)
        if issubclass(self.kind, Enum):
            with suppress(ValueError):
                return self.kind(value)
        elif (fitted := self._fitted(value)) is not None:
            return fitted
        raise self.unreadable(term, uri)

    def unreadable(self, term: Term, uri: str) -> InvalidInputError:
        return InvalidInputError(
            f"{self.label} takes {self.kind.__name__}, but <{uri}> has {str(term)[:120]}. "
            "Correct the value, or change the field's type."
        )

    def _fitted(self, value: object) -> object:
        """`value` as the field's type, or None. To Python a bool is an int, a datetime a date."""
        if isinstance(value, bool):
            return value if self.kind is bool else None
        if isinstance(value, datetime.datetime):
            return value if self.kind is datetime.datetime else None
        if isinstance(value, _NUMBERS.get(self.kind, ())):
            with suppress(OverflowError):
                return self.kind(value)
        return value if isinstance(value, self.kind) else None

    def _unfit(self, value: object, wanted: type) -> InvalidInputError:
        return InvalidInputError(
            f"{self.label} takes {wanted.__name__}, not {repr(value)[:120]}. "
            "Change the value, or the field's type."
        )


class Shape:
    """What `stored_as` declared of a class."""

    def __init__(
        self, cls: type, path: str | None, names: dict[str, str | None], rdf_type: str | None
    ) -> None:
        if not (isinstance(cls, type) and dataclasses.is_dataclass(cls)):
            raise InvalidInputError(f"{cls!r} is not a dataclass; put @dataclass below @stored_as.")
        self.cls: type = cls
        self.path, self.names, self.rdf_type = path, names, rdf_type
        self.prefix = "" if path is None else entity_prefix(path)
        self.type = None if rdf_type is None else as_predicate(rdf_type)
        self.fields = {field.name: field for field in dataclasses.fields(cls)}
        if "id" not in self.fields:
            raise InvalidInputError(f"{cls.__name__} needs a field named id; add one.")
        for name, given in names.items():
            if name == "id" or name not in self.fields:
                raise self._unknown(name)
            if given is None and self.default(name) is dataclasses.MISSING:
                raise InvalidInputError(f"{cls.__name__}.{name} is not stored; give it a default.")
        self._predicates: dict[NamedNode, str] = {}
        for name in self.fields:
            if name != "id" and (given := names.get(name, name)) is not None:
                self._claim(as_predicate(given), name)

    @cached_property
    def slots(self) -> dict[str, Slot]:
        return {name: self._slot(name, predicate) for predicate, name in self._predicates.items()}

    def default(self, name: str) -> object:
        """A field's default, or `dataclasses.MISSING`."""
        field = self.fields[name]
        return field.default_factory() if callable(field.default_factory) else field.default

    def uri(self, id: object) -> str:
        if self.path is None:
            return check_iri(id)
        if isinstance(id, bool) or not isinstance(id, self._id_kind):
            raise InvalidInputError(
                f"The id of a {self.cls.__name__} is {self._id_kind.__name__}, not {id!r}."
            )
        return entity_uri(self.path, str(id))

    def uri_of(self, instance: Any) -> str:
        return self.uri(instance.id)

    def id_of(self, uri: str) -> object:
        """None if no object of this class can have that IRI."""
        if self.path is None:
            return self._id_kind(uri)
        if (key := entity_key(uri)) and key[0] == self.path:
            with suppress(ValueError):
                if str(id := self._id_kind(key[1])) == key[1]:
                    return id
        return None

    def conditions(self, values: Mapping[str, object]) -> list[Condition]:
        """What a resource must meet to be an object of this class with these values."""
        conditions = list[Condition]()
        for name, value in values.items():
            if (slot := self.slots.get(name)) is None:
                raise self._unknown(name)
            if slot.refers and isinstance(value, rdflib.URIRef):
                conditions.append((slot.predicate, to_term(value)))
            else:
                conditions.append((slot.predicate, None if value is None else slot.to_term(value)))
        return conditions if self.type is None else [*conditions, (terms.TYPE, self.type)]

    @cached_property
    def _hints(self) -> dict[str, Any]:
        """Read at first use, when the classes that this one refers to are all defined."""
        try:
            return typing.get_type_hints(self.cls, localns={self.cls.__name__: self.cls})
        except NameError as error:
            raise InvalidInputError(
                f"The field types of {self.cls.__name__} cannot be read: {error}. "
                "Define or import that type at the top level of the module."
            ) from None

    @cached_property
    def _id_kind(self) -> type:
        kind: type = _plain(self._hints["id"])
        allowed = (str, rdflib.URIRef) if self.path is None else (str, int)
        if kind not in allowed:
            names = " or ".join(each.__name__ for each in allowed)
            raise InvalidInputError(f"{self.cls.__name__}.id must have the type {names}.")
        return kind

    def _claim(self, predicate: NamedNode, name: str) -> None:
        label = f"{self.cls.__name__}.{name}"
        if str(predicate) in STRUCTURE:
            raise InvalidInputError(
                f"{label} cannot be {predicate}, which is part of a list's structure. "
                "Use repo.lists for that."
            )
        if (other := self._predicates.setdefault(predicate, name)) != name:
            raise InvalidInputError(f"{label} and {other} are both {predicate}; change one.")

    def _slot(self, name: str, predicate: NamedNode) -> Slot:
        label, hint = f"{self.cls.__name__}.{name}", self._hints[name]
        kind, collection, optional = _plain(hint), None, False
        if typing.get_origin(kind) in (typing.Union, UnionType):
            others = [each for each in typing.get_args(kind) if each is not NoneType]
            if len(others) == 1:
                kind, optional = _plain(others[0]), True
        origin, arguments = typing.get_origin(kind), typing.get_args(kind)
        if origin in _COLLECTIONS and arguments and arguments[1:] == (...,) * (origin is tuple):
            kind, collection = _plain(arguments[0]), origin
        slot = Slot(name, label, predicate, kind, collection, optional)
        if slot.refers and collection in (set, frozenset):  # It would hash them half loaded.
            raise InvalidInputError(f"{label} cannot be a set of objects; make it a list.")
        if not (kind in _KINDS or slot.refers or isinstance(kind, type(Enum))):
            raise InvalidInputError(
                f"{label} has the type {hint}, which cannot be stored. Use text, a number, a "
                "boolean, a date, an Enum, an rdflib term, a class with @stored_as or a list of "
                f"one of them; or leave it out with properties={{{name!r}: None}}."
            )
        return slot

    def _unknown(self, name: str) -> InvalidInputError:
        names = ", ".join(n for n in self.fields if n != "id" and self.names.get(n, n))
        return InvalidInputError(
            f"{self.cls.__name__} has no property field {name!r}; it has: {names or 'none'}."
        )


def shape_of(cls: type) -> Shape:
    shape = getattr(cls, _ATTRIBUTE, None)
    if not isinstance(cls, type) or not isinstance(shape, Shape):
        raise InvalidInputError(
            f"{repr(cls)[:120]} is not a stored class. Declare a dataclass with @orelist.stored_as."
        )
    if shape.cls is not cls:  # A subclass inherits the declaration, and may have more fields.
        shape = Shape(cls, shape.path, shape.names, shape.rdf_type)
        setattr(cls, _ATTRIBUTE, shape)
    return shape


def _plain(hint: Any) -> Any:
    return _plain(hint.__supertype__) if isinstance(hint, typing.NewType) else hint
