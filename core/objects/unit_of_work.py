"""Objects that are read, changed in memory, and saved together."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, Self, TypeVar, cast

from orelist.core import terms
from orelist.core.database import NAMED
from orelist.core.errors import InvalidInputError
from orelist.core.objects.loading import Key, load
from orelist.core.objects.shapes import Shape, shape_of
from orelist.core.resources import patterns
from orelist.core.resources.descriptions import Description, deletion, is_skolem
from orelist.core.resources.stored import Stored
from orelist.core.scope import Scope

_T = TypeVar("_T")

_State = dict[str, frozenset[str]]
"""The values of each field of an object, as SPARQL terms."""


class UnitOfWork:
    """Tracks dataclass objects, one for each class and id, and saves what changed in them.

    As a context manager it saves at the end, unless the block raises. It is for one thread.
    """

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._objects: dict[Key, Any] = {}
        self._saved: dict[Key, _State] = {}  # An object that was added has none.
        self._deleting: dict[str, None] = {}
        self._deleted: set[str] = set()  # Also after a save, so that no reference revives one.
        self._classes: set[Shape] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None:
            self.save()

    def get(self, cls: type[_T], id: str | int) -> _T | None:
        """The object with that id, or None. What it refers to is loaded with it."""
        shape = shape_of(cls)
        key = Key(shape, shape.uri(id))
        if key not in self._objects and key.uri not in self._deleting:
            found = self._scope.resources([key.uri])
            self._load(shape, [each for each in found if patterns.exists(each[1])])
        return cast(_T | None, self._objects.get(key))

    def find(self, cls: type[_T], /, **values: object) -> Iterator[_T]:
        """The objects whose saved fields have all these values, streamed, in no order.

        A list field must hold the value; None asks for a field without any.
        """
        shape = shape_of(cls)
        return self._found(
            shape, patterns.find(self._scope, shape.prefix, shape.conditions(values))
        )

    def add(self, *objects: object) -> None:
        """Have the next save write these objects' fields, whether or not their ids are stored."""
        added = dict[Key, object]()
        for instance in objects:
            key = _key(instance)
            _state(key, instance)  # Fail here, where the mistake is.
            if added.setdefault(key, self._objects.get(key, instance)) is not instance:
                raise _twins(key)
        for key, instance in added.items():
            self._track(key, instance)

    def delete(self, *objects: object) -> None:
        """Have the next save remove all that is said of these objects' resources."""
        for uri in [_key(instance).uri for instance in objects]:
            self._deleting[uri] = None
            self._deleted.add(uri)
            for shape in self._classes:
                self._objects.pop(Key(shape, uri), None)
                self._saved.pop(Key(shape, uri), None)

    @property
    def dirty(self) -> bool:
        """Whether `save` has anything to write."""
        return bool(self._deleting or self._changed(self._objects))

    def save(self, *, edit_id: str | None = None) -> None:
        """Write every change, all or none. After an error the changes are still held."""
        changed = latest = self._changed(self._objects)
        while latest:
            latest = self._changed(self._add_referred(latest))
            changed |= latest
        descriptions = [
            *map(deletion, self._deleting),
            *(self._description(key, state) for key, state in changed.items()),
        ]
        for description in descriptions:
            if is_skolem(description.uri):
                raise InvalidInputError(
                    f"<{description.uri}> is a blank node, which cannot be saved as an object. "
                    "Change it with repo.triples."
                )
        if descriptions:
            self._scope.describe(descriptions, edit_id)
        self._saved |= changed
        self._deleting.clear()

    def discard(self) -> None:
        """Forget every object and every unsaved change. The objects stay as they are."""
        for held in (self._objects, self._saved, self._deleting, self._deleted):
            held.clear()

    def _track(self, key: Key, instance: object) -> None:
        self._objects[key] = instance
        self._classes.add(key.shape)

    def _load(self, shape: Shape, resources: list[tuple[str, Stored]]) -> None:
        wanted = {
            key: stored
            for uri, stored in resources
            if (key := Key(shape, uri)) not in self._objects and uri not in self._deleting
        }
        made = load(self._scope, wanted, self._objects, self._deleting)
        self._saved |= {key: _state(key, instance) for key, instance in made.items()}
        for key, instance in made.items():
            self._track(key, instance)

    def _found(self, shape: Shape, batches: Iterator[list[tuple[str, Stored]]]) -> Iterator[Any]:
        for batch in batches:
            uris = [uri for uri, _ in batch if shape.id_of(uri) is not None]
            self._load(shape, [each for each in batch if shape.id_of(each[0]) is not None])
            for index, uri in enumerate(uris):
                if Key(shape, uri) not in self._objects and uri not in self._deleted:
                    # The caller has discarded since, perhaps after saving: read the rest again.
                    found = self._scope.resources(uris[index:])
                    self._load(shape, [each for each in found if patterns.exists(each[1])])
                if Key(shape, uri) in self._objects:
                    yield self._objects[Key(shape, uri)]

    def _changed(self, keys: Iterable[Key]) -> dict[Key, _State]:
        states = ((key, _state(key, self._objects[key])) for key in keys)
        return {key: state for key, state in states if state != self._saved.get(key)}

    def _add_referred(self, changed: dict[Key, _State]) -> list[Key]:
        """Add the objects that changed fields refer to, but never overwrite a stored one."""
        referred = defaultdict[Key, list[object]](list)
        for key, state in changed.items():
            for name, slot in key.shape.slots.items():
                if slot.refers and state[name] != self._saved.get(key, {}).get(name):
                    for target in slot.members(getattr(self._objects[key], name)):
                        referred[_key(target)].append(target)
        unknown = [k for k in referred if k not in self._objects and k.uri not in self._deleted]
        found = self._scope.resources({key.uri for key in unknown})
        absent = {uri for uri, stored in found if not patterns.exists(stored)}
        new = [key for key in unknown if key.uri in absent]
        for key in new:
            first, *others = referred[key]
            if any(o is not first and _state(key, o) != _state(key, first) for o in others):
                raise _twins(key)
        for key in new:
            self._track(key, referred[key][0])
        return new

    def _description(self, key: Key, state: _State) -> Description:
        shape, subject, saved = key.shape, f"<{key.uri}>", self._saved.get(key)
        written = {
            str(shape.slots[name].predicate): values
            for name, values in state.items()
            if saved is None or values != saved[name]
        }
        statements = [
            (subject, p, value) for p, values in written.items() for value in sorted(values)
        ]
        if shape.type is not None and (saved is None or str(terms.TYPE) in written):
            statements.append((subject, str(terms.TYPE), str(shape.type)))
        # Without the mark, an object whose fields are all empty would not exist.
        marks = [] if statements else [(NAMED, "")]
        return Description(key.uri, statements, list(written), marks=marks)


def _key(instance: object) -> Key:
    shape = shape_of(type(instance))
    return Key(shape, shape.uri_of(instance))


def _state(key: Key, instance: object) -> _State:
    if (uri := key.shape.uri_of(instance)) != key.uri:
        raise InvalidInputError(
            f"The id of <{key.uri}> was changed, to that of <{uri}>. Change it back; to rename, "
            "add a copy and delete the original."
        )
    return {
        name: frozenset(str(slot.to_term(each)) for each in slot.members(getattr(instance, name)))
        for name, slot in key.shape.slots.items()
    }


def _twins(key: Key) -> InvalidInputError:
    return InvalidInputError(
        f"Two {key.shape.cls.__name__} objects have the id {key.shape.id_of(key.uri)!r}. "
        "Use one object for each id."
    )
