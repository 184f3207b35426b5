"""Enrichment: a chain of small steps from record to record. Running it again changes nothing."""

import html
import inspect
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from orelist.core.dates import read_date
from orelist.core.errors import InvalidInputError
from orelist.core.terms import check_iri, expand
from orelist.ingest.pipeline import vocabularies
from orelist.ingest.pipeline.mapping import import_function
from orelist.ingest.pipeline.records import FIELDS, LINK, Record, Value, as_record, check_field

DEFAULT = (
    "strip_html",
    "split",
    "strip_whitespace",
    "strip_punctuation",
    "drop_empties",
    "dates",
    "languages",
    "dcmi_types",
    "rights",
    "drop_duplicates",
)

_WORDED = tuple(name for name, each in FIELDS.items() if each.kind != LINK)
_PROSE = ("description", "rights", "identifier", "relation")
_LABELS = tuple(name for name in _WORDED if name not in _PROSE)
_LISTED = ("creator", "contributor", "subject", "place", "genre", "language", "type")

# Only real tags, since catalogues put guesses in angle brackets: "<1850>", "<sic>".
_BLOCKS = "blockquote|br|dd|div|dl|dt|h[1-6]|hr|li|ol|p|pre|table|tbody|td|th|tr|ul"
_INLINE = "a|abbr|b|big|cite|code|em|font|i|img|q|s|small|span|strong|sub|sup|u"
_HIDDEN = re.compile(r"<(script|style)\b[^<>]*>.*?(?:</\1\s*>|$)|<!--.*?(?:-->|$)", re.I | re.S)
_TAG = re.compile(rf"</?(?:({_BLOCKS})|{_INLINE})(?:\s+[-\w]+\s*=[^<>]*)?\s*/?>", re.IGNORECASE)
_ENTITY = re.compile(r"&#?\w{1,10};")
_STRAY = " \t\r\n,;:/=|"
_FULL_STOP = re.compile(r"(?:(?<=[^\W\d_]{5})|(?<=[\d)\]]))\.$")
_SHAPES = {
    "xsd:integer": r"[-+]?\d+",
    "xsd:decimal": r"[-+]?\d*\.?\d+",
    "xsd:boolean": "true|false",
    "xsd:date": r"\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])",
    "xsd:gYear": r"\d{4}",
    "xsd:anyURI": r"https?://\S+",
}


def strip_html(record: Record, fields: Collection[str] = _WORDED) -> Record:
    def plain(text: str) -> str:
        text = _TAG.sub(lambda tag: " " if tag[1] else "", _HIDDEN.sub(" ", text))
        return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)

    return _reword(record, fields, plain)


def strip_whitespace(record: Record, fields: Collection[str] = _WORDED) -> Record:
    return _reword(record, fields, lambda text: " ".join(text.split()))


def strip_punctuation(record: Record, fields: Collection[str] = _LABELS) -> Record:
    """A final full stop stays after a short word, which may be an initial or an abbreviation."""
    return _reword(record, fields, lambda text: _FULL_STOP.sub("", text.strip(_STRAY)))


def split(record: Record, fields: Collection[str] = _LISTED, on: str = ";") -> Record:
    def parts(value: Value) -> Iterable[Value]:
        return [value] if value.iri else map(value.reworded, value.text.split(on))

    return _each(record, fields, parts)


def drop_empties(record: Record, fields: Collection[str] = _WORDED) -> Record:
    return _each(record, fields, lambda value: [value] * bool(value.text.strip(_STRAY + ".-")))


def drop_duplicates(record: Record, fields: Collection[str] = tuple(FIELDS)) -> Record:
    def distinct(values: list[Value]) -> list[Value]:
        kept: dict[object, Value] = {}
        for value in sorted(values, key=lambda each: (each.provided is not None, repr(each))):
            kept.setdefault(value.iri or (value.text.casefold().rstrip("."), value.language), value)
        return list(kept.values())

    return {name: distinct(each) if name in fields else each for name, each in record.items()}


def type_literals(record: Record, fields: Collection[str], datatype: str) -> Record:
    """A value that does not have the datatype's form stays text."""
    shape = re.compile(_SHAPES.get(datatype, ".*"), re.ASCII | re.DOTALL)

    def typed(value: Value) -> list[Value]:
        fits = shape.fullmatch(value.text)
        return [value._replace(datatype=expand(datatype), language=None) if fits else value]

    return _each(record, fields, typed)


def dates(record: Record, fields: Collection[str] = ("date", "temporal")) -> Record:
    def spanned(value: Value) -> list[Value]:
        begin, end = map(str, period) if (period := read_date(value.text)) else (None, None)
        return [value._replace(begin=begin, end=end)]

    return _each(record, fields, spanned)


def languages(record: Record, fields: Collection[str] = ("language",)) -> Record:
    def coded(value: Value) -> list[Value]:
        if (found := vocabularies.language(value.text)) is None:
            return [value]
        return [value.reworded(found.name)._replace(iri=found.iri, language=None)]

    return _each(record, fields, coded)


def dcmi_types(record: Record, fields: Collection[str] = ("type", "genre", "format")) -> Record:
    """The first of the fields that tells gives `dcmi_type`."""
    found = (_linked(record, [name], vocabularies.dcmi_type) for name in fields)
    return _with_links(record, "dcmi_type", next(filter(None, found), set()))


def rights(record: Record, fields: Collection[str] = ("rights",)) -> Record:
    return _with_links(record, "rights_statement", _linked(record, fields, vocabularies.statement))


def lookup(record: Record, fields: Collection[str], table: Mapping[str, str]) -> Record:
    """The keys of `table` are in lower case."""
    return _each(record, fields, lambda v: [v._replace(iri=table.get(v.text.casefold(), v.iri))])


STEPS: dict[str, Callable[..., Record]] = {
    step.__name__: step
    for step in (
        *(strip_html, strip_whitespace, strip_punctuation, split, drop_empties, drop_duplicates),
        *(type_literals, dates, languages, dcmi_types, rights, lookup),
    )
}


def chain_of(steps: Sequence[str | Mapping[str, Any]]) -> Callable[[Record], Record]:
    """Each step is a name or an import path, or a table with that as `step` and its options."""
    listed = (each for step in steps for each in (DEFAULT if step == "default" else [step]))
    compiled = list(map(_compile, listed))

    def run(record: Record) -> Record:
        for step in compiled:
            record = step(record)
        return record

    return run


def _compile(step: str | Mapping[str, Any]) -> Callable[[Record], Record]:
    options: dict[str, Any] = dict(step) if isinstance(step, Mapping) else {"step": step}
    name = str(options.pop("step", ""))
    if name not in STEPS and ":" not in name:
        raise InvalidInputError(
            f"There is no step {name!r}. Give one of default, {', '.join(STEPS)}; or your own "
            "function as 'module:name'."
        )
    function = STEPS.get(name) or import_function(name)
    try:
        inspect.signature(function).bind({}, **options)
    except TypeError as error:
        raise InvalidInputError(f"The step {name} has wrong options: {error}.") from None
    if name not in STEPS:
        return lambda record: as_record(function({k: [*v] for k, v in record.items()}, **options))
    if "fields" in options:
        named = options["fields"]
        options["fields"] = list(map(check_field, named if isinstance(named, list) else [named]))
    if "table" in options:
        if not isinstance(table := options["table"], Mapping):
            raise InvalidInputError("The table of a lookup gives an IRI for each text.")
        options["table"] = {text.casefold(): check_iri(iri) for text, iri in table.items()}
    return partial(function, **options)


def _each(
    record: Record, fields: Collection[str], change: Callable[[Value], Iterable[Value]]
) -> Record:
    return {
        name: [new for value in values for new in change(value)] if name in fields else values
        for name, values in record.items()
    }


def _reword(record: Record, fields: Collection[str], change: Callable[[str], str]) -> Record:
    def settled(value: Value) -> list[Value]:
        text = value.text
        while text != (text := change(text)):  # Text is often escaped twice.
            pass
        return [value.reworded(text)]

    return _each(record, fields, settled)


def _linked(record: Record, fields: Iterable[str], find: Callable[[str], str | None]) -> set[str]:
    return {iri for name in fields for value in record.get(name, ()) if (iri := find(value.text))}


def _with_links(record: Record, field: str, iris: set[str]) -> Record:
    known = record.get(field, [])
    return record | {field: known + [Value(i) for i in sorted(iris - {v.text for v in known})]}
