"""From an original to a record: by a declarative file, or by a Python function."""

import pkgutil
import tomllib
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import jmespath
from jmespath.exceptions import JMESPathError
from lxml import etree

from orelist.core.errors import InvalidInputError
from orelist.ingest.pipeline.records import JSON, Original, Record, Value, as_record, check_field
from orelist.ingest.pipeline.xml import text_of

Mapper = Callable[[Original], Record]

SHIPPED = ("oai_dc", "mods", "dpla")

_ROOTS = {
    "{http://www.openarchives.org/OAI/2.0/oai_dc/}dc": "oai_dc",
    "{http://www.loc.gov/mods/v3}mods": "mods",
}
_LANG = "{http://www.w3.org/XML/1998/namespace}lang"
_RULE = ("path", "value", "join", "with", "iri")


def read_toml(path: str | Path) -> dict[str, Any]:
    try:
        return tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InvalidInputError(f"Cannot read {path}: {error}.") from error


def import_function(path: str) -> Callable[..., Any]:
    try:
        function = pkgutil.resolve_name(path)
    except Exception as error:  # Importing runs the user's code.
        raise InvalidInputError(
            f"Cannot import {path!r} ({error}). Give a function as 'module:name'."
        ) from error
    if not callable(function):
        raise InvalidInputError(f"{path!r} is not a function.")
    return function  # type: ignore[no-any-return]


def mapper_for(mapping: str | Mapping[str, Any] | None) -> Mapper:
    """From declared rules, a shipped mapping's name, an import path, or None to pick by format."""
    if mapping is None:
        return lambda original: _shipped(_format_of(original))(original)
    if not isinstance(mapping, str):
        return Rules(mapping)
    if mapping in SHIPPED:
        return _shipped(mapping)
    function = import_function(mapping)
    return lambda original: as_record(function(original))


class Rules:
    """A declarative mapping. Its paths are XPath 1.0 for XML, and JMESPath for JSON."""

    def __init__(self, declared: Mapping[str, Any]) -> None:
        declared = _extended(declared)
        self._json = declared.get("format", "xml") == "json"
        self._namespaces = declared.get("namespaces", {})
        self._fields = {
            check_field(name): [
                self._compile(name, rule)
                for rule in (rules if isinstance(rules, list) else [rules])
            ]
            for name, rules in declared.get("fields", {}).items()
        }

    def __call__(self, original: Original) -> Record:
        if self._json != (original.media_type == JSON):
            wanted = "JSON" if self._json else "XML"
            raise InvalidInputError(f"The mapping reads {wanted}, which the record is not.")
        document = original.json if self._json else original.xml
        return {
            name: [value for rule in rules for value in rule(document)]
            for name, rules in self._fields.items()
        }

    def _compile(self, name: str, rule: Any) -> Callable[[Any], Iterator[Value]]:
        rule = {"path": rule} if isinstance(rule, str) else rule
        if (
            not isinstance(rule, dict)
            or rule.keys() - _RULE
            or ("path" in rule) == ("value" in rule)
        ):
            raise InvalidInputError(
                f"fields.{name}: a rule is a path, or a table with a path or a value, and "
                f"perhaps join, with and iri; not {rule!r:.80}."
            )
        if "value" in rule:
            return lambda _: iter([Value(str(rule["value"]), iri=rule.get("iri"))])
        select, separator = self._path(name, rule["path"]), str(rule.get("with", " "))
        joined = rule.get("join", [])
        parts = [self._path(name, p) for p in ([joined] if isinstance(joined, str) else joined)]
        iri_of = self._path(name, rule["iri"]) if "iri" in rule else lambda _: []

        def values(document: Any) -> Iterator[Value]:
            for found in select(document):
                pieces = (text_of(piece).strip() for part in parts for piece in part(found))
                text = separator.join(filter(None, pieces)) if parts else text_of(found)
                if text.strip() and (parts or not isinstance(found, dict)):
                    language = found.get(_LANG) if isinstance(found, etree._Element) else None
                    iri = next(filter(None, map(text_of, iri_of(found))), None)
                    yield Value(text, language, iri=iri)

        return values

    def _path(self, name: str, path: Any) -> Callable[[Any], list[Any]]:
        try:
            if self._json:
                search = jmespath.compile(path).search
            else:
                search = etree.XPath(path, namespaces=self._namespaces)
                search(etree.Element("trial"))  # Only a use finds an unknown prefix.
        except (JMESPathError, etree.XPathError, TypeError, ValueError) as error:
            language = "JMESPath" if self._json else "XPath"
            cause = " ".join(str(error).split())
            raise InvalidInputError(f"fields.{name}: {path!r} is not {language}: {cause}") from None
        return lambda node: list(_flattened(search(node)))


def _extended(declared: Mapping[str, Any]) -> Mapping[str, Any]:
    tables = all(isinstance(declared.get(name, {}), dict) for name in ("namespaces", "fields"))
    stray = declared.keys() - {"extends", "format", "namespaces", "fields"}
    if stray or not tables or declared.get("format", "xml") not in ("xml", "json"):
        raise InvalidInputError(
            'A mapping can set extends and format ("xml" or "json"), and has the tables '
            f"[namespaces] and [fields]{''.join(f'; not {name!r}' for name in stray)}."
        )
    if "extends" not in declared:
        return declared
    if declared["extends"] not in SHIPPED:
        raise InvalidInputError(f"A mapping extends one of {', '.join(SHIPPED)}.")
    base = _declared(declared["extends"])
    merged = {k: base.get(k, {}) | declared.get(k, {}) for k in ("namespaces", "fields")}
    return base | merged


def _declared(name: str) -> dict[str, Any]:
    return read_toml(Path(__file__).parent / "mappings" / f"{name}.toml")


@cache
def _shipped(name: str) -> Rules:
    return Rules(_declared(name))


def _format_of(original: Original) -> str:
    if original.media_type != JSON:
        if name := _ROOTS.get(original.xml.tag):
            return name
    elif isinstance(original.json, dict) and "sourceResource" in original.json:
        return "dpla"
    raise InvalidInputError("It is not oai_dc, MODS or DPLA JSON; give a mapping with --mapping.")


def _flattened(found: Any) -> Iterator[Any]:
    if isinstance(found, list):
        for each in found:
            yield from _flattened(each)
    elif found is not None:
        yield found
