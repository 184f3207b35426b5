"""Everything that a program may rely on, a line each. `python -m tests.surface` prints it."""

import dataclasses
import importlib
import inspect
import re
from functools import cached_property
from xml.etree import ElementTree

import click

import orelist
from orelist.cli import main
from orelist.config import Config
from orelist.web import create_app
from tests.support import ROOT

MODULES = ("", ".config", ".edits", ".pipeline", ".stack", ".stores", ".web")
PARTS = ("lists", "resources", "blobs", "entities", "triples", "family", "fields", "sources")
_PROTOCOL = {
    f"__{n}__" for n in ("len", "iter", "reversed", "contains", "getitem", "delitem", "enter")
}
_MADE_BY_USERS = {"Entry", "Insert", "Move", "Remove", "Replace", "Repository", "Value"}


def lines():
    with orelist.open(":memory:") as repo:
        return sorted({*_python(repo), *_commands(main, "orelist"), *_http(repo), *_others()})


def _python(repo):
    for suffix in MODULES:
        module = importlib.import_module(f"orelist{suffix}")
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            if not inspect.isclass(thing):
                yield path + (_signature(thing) if inspect.isfunction(thing) else "")
            elif issubclass(thing, Exception):
                yield from (f"{path} is a {base.__name__}" for base in thing.__mro__[1:-2])
            else:
                yield path + (_signature(thing) if name in _MADE_BY_USERS else "")
                yield from _members(path, thing)
    for part in PARTS:
        yield from _members(f"repo.{part}", type(getattr(repo, part)))
    yield from (f"tx.{name}" for name in vars(repo.transaction()) if name[0] != "_")


def _members(path, cls):
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    names = [field.name for field in fields] or getattr(cls, "_fields", ())
    yield from (f"{path}.{name}" for name in names if name[0] != "_")
    for owner in (each for each in cls.__mro__ if each.__module__.startswith("orelist")):
        for name, member in vars(owner).items():
            if name[0] == "_" and name not in _PROTOCOL:
                continue
            if isinstance(member, property | cached_property) or type(member) is cls:
                yield f"{path}.{name}"
            elif inspect.isfunction(member):
                yield f"{path}.{name}" + re.sub(r"^\(self(, /)?(, )?", "(", _signature(member))


def _signature(function):
    bare = (
        each.replace(annotation=each.empty, default=_default(each.default))
        for each in inspect.signature(function).parameters.values()
        if each.name[0] != "_"
    )
    return str(inspect.Signature(list(bare)))


def _default(value):
    plain = value is inspect.Parameter.empty or isinstance(value, str | int | float | tuple | None)
    return value if plain else ...


def _commands(command, path):
    for each in command.params:
        yield f"$ {path} {each.opts[0] if isinstance(each, click.Option) else each.name.upper()}"
    yield f"$ {path}"
    for name, each in getattr(command, "commands", {}).items():
        yield from _commands(each, f"{path} {name}")


def _http(repo):
    document = create_app(repo).openapi()
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            yield (route := f"{method.upper()} {path}")
            yield from (f"{route} {each['name']}" for each in operation.get("parameters", ()))
    for name, schema in document["components"]["schemas"].items():
        yield from (f"JSON {name}.{member}" for member in schema.get("properties", ()))


def _others():
    for section in dataclasses.fields(Config)[1:]:
        for setting in dataclasses.fields(section.default_factory):
            yield f"setting {section.name}.{setting.name}"
    for field in ElementTree.parse(ROOT / "solr_conf" / "schema.xml").getroot():
        if field.tag in ("field", "dynamicField"):
            yield f"Solr {field.get('name')}"


if __name__ == "__main__":
    print(*lines(), sep="\n")
