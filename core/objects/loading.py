"""Making objects of resources, together with the objects that they refer to."""

import dataclasses
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from pyoxigraph import NamedNode

from orelist.core.database import DELETED
from orelist.core.errors import InvalidInputError
from orelist.core.objects.shapes import Shape, Slot, shape_of
from orelist.core.resources.stored import Stored
from orelist.core.scope import Scope
from orelist.core.terms import Term, compact


class Key(NamedTuple):
    """Two classes may each show some properties of one resource."""

    shape: Shape
    uri: str


class _Links(NamedTuple):
    key: Key
    slot: Slot
    targets: list[Key]


def load(
    scope: Scope, wanted: Mapping[Key, Stored], known: Mapping[Key, Any], gone: Container[str]
) -> dict[Key, Any]:
    """The objects that are not yet `known`, read with one batch for each step of reference.

    A reference to a deleted resource, or to one in `gone`, is read as if it were not there.
    """
    made, links, seen = dict[Key, Any](), list[_Links](), set(wanted)
    while wanted:
        start = len(links)
        for key, stored in wanted.items():
            # As pickle does, so that frozen objects can be filled and can refer to each other.
            made[key] = object.__new__(key.shape.cls)
            links += _fill(made[key], key, stored)
        targets = {t for each in links[start:] for t in each.targets if t not in known} - seen
        seen |= targets
        found = dict(scope.resources({key.uri for key in targets if key.uri not in gone}))
        wanted = {
            key: found[key.uri]
            for key in targets
            if key.uri in found and DELETED not in found[key.uri].marks
        }
    for key, slot, keys in links:
        objects = (made.get(target, known.get(target)) for target in keys)
        _set(made[key], key, slot, [each for each in objects if each is not None])
    return made


def own_values(uri: str, stored: Stored) -> dict[str, list[Term]]:
    """A resource's values by predicate, without those of its blank nodes."""
    values = defaultdict(list)
    for subject, predicate, value in stored.triples:
        if subject.value == uri:
            values[predicate.value].append(value)
    return values


def in_order(values: Iterable[object]) -> list[object]:
    """RDF keeps no order, so give one that is the same on every store."""
    return sorted(
        values,
        key=lambda v: (0, v) if isinstance(v, int | float | Decimal) and v == v else (1, str(v)),
    )


def _fill(instance: Any, key: Key, stored: Stored) -> list[_Links]:
    """Set every field but those that refer, which are returned."""
    shape, values, links = key.shape, own_values(key.uri, stored), []
    for name in shape.fields.keys() - shape.slots.keys():
        value = shape.id_of(key.uri) if name == "id" else shape.default(name)
        object.__setattr__(instance, name, value)
    for slot in shape.slots.values():
        terms = values.get(slot.predicate.value, [])
        if slot.refers:
            targets = [_target(slot, term, key.uri) for term in sorted(terms, key=str)]
            links.append(_Links(key, slot, targets))
        else:
            _set(instance, key, slot, in_order(slot.from_term(term, key.uri) for term in terms))
    return links


def _target(slot: Slot, term: Term, uri: str) -> Key:
    shape = shape_of(slot.kind)
    if not isinstance(term, NamedNode) or shape.id_of(term.value) is None:
        raise slot.unreadable(term, uri)
    return Key(shape, term.value)


def _set(instance: Any, key: Key, slot: Slot, values: list[object]) -> None:
    value: object
    if not values and slot.optional:
        value = None
    elif slot.collection is not None:
        value = slot.collection(values)
    elif len(values) > 1:
        raise InvalidInputError(
            f"{slot.label} takes one value, but <{key.uri}> has {len(values)} for "
            f"{compact(slot.predicate.value)}. Make the field a list, or remove the others."
        )
    elif (value := values[0] if values else key.shape.default(slot.name)) is dataclasses.MISSING:
        raise InvalidInputError(
            f"{slot.label} needs a value, but <{key.uri}> has none for "
            f"{compact(slot.predicate.value)}. Make the field optional, or give it a default."
        )
    object.__setattr__(instance, slot.name, value)
