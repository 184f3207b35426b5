"""Records as mappings and enrichment steps see them, and as the DPLA profile stores them."""

import hashlib
import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple
from urllib.parse import quote

from lxml import etree
from pyoxigraph import Literal, NamedNode

from orelist.core.errors import InvalidInputError
from orelist.core.resources.descriptions import NODES, Statement, is_skolem
from orelist.core.resources.stored import Triple
from orelist.core.terms import Term, check_iri, check_text, expand, is_iri, term
from orelist.ingest.pipeline.xml import parse_xml

XML, JSON = "application/xml", "application/json"


@dataclass(frozen=True)
class Original:
    """A record as its provider sent it. `xml` is an lxml element, and `json` plain Python."""

    identifier: str
    content: bytes
    media_type: str

    @cached_property
    def xml(self) -> etree._Element:
        return parse_xml(self.content)

    @cached_property
    def json(self) -> Any:
        return json.loads(self.content)


class Value(NamedTuple):
    """One value of a field. `provided` is the provider's own wording, once that differs."""

    text: str
    language: str | None = None
    provided: str | None = None
    iri: str | None = None
    datatype: str | None = None
    begin: str | None = None
    end: str | None = None

    def reworded(self, text: str) -> "Value":
        return self if text == self.text else self._replace(text=text, provided=self.as_given)

    @property
    def as_given(self) -> str:
        return self.text if self.provided is None else self.provided


Record = dict[str, list[Value]]
"""The values of each field in FIELDS."""


class _Field(NamedTuple):
    """`kind` is the class of its values' nodes, or else TEXT or LINK."""

    predicate: str
    kind: str
    of_work: bool


TEXT, LINK = "text", "link"

_OF_WORK = {
    "title": ("dcterms:title", TEXT),
    "alternative": ("dcterms:alternative", TEXT),
    "creator": ("dcterms:creator", "edm:Agent"),
    "contributor": ("dcterms:contributor", "edm:Agent"),
    "publisher": ("dcterms:publisher", "edm:Agent"),
    "rights_holder": ("dcterms:rightsHolder", "edm:Agent"),
    "date": ("dc:date", "edm:TimeSpan"),
    "temporal": ("dcterms:temporal", "edm:TimeSpan"),
    "place": ("dcterms:spatial", "edm:Place"),
    "subject": ("dcterms:subject", "skos:Concept"),
    "genre": ("edm:hasType", "skos:Concept"),
    "language": ("dcterms:language", "skos:Concept"),
    "collection": ("dcterms:isPartOf", "http://purl.org/dc/dcmitype/Collection"),
    "description": ("dcterms:description", TEXT),
    "identifier": ("dcterms:identifier", TEXT),
    "type": ("dc:type", TEXT),
    "dcmi_type": ("dcterms:type", LINK),
    "format": ("dc:format", TEXT),
    "extent": ("dcterms:extent", TEXT),
    "relation": ("dc:relation", TEXT),
    "rights": ("dc:rights", TEXT),
}
_OF_AGGREGATION = {
    "provider": ("edm:provider", "edm:Agent"),
    "data_provider": ("edm:dataProvider", "edm:Agent"),
    "is_shown_at": ("edm:isShownAt", LINK),
    "object": ("edm:object", LINK),
    "preview": ("edm:preview", LINK),
    "rights_statement": ("edm:rights", LINK),
}
FIELDS = {
    name: _Field(term(predicate), kind if kind in (TEXT, LINK) else term(kind), of_work)
    for of_work, table in ((True, _OF_WORK), (False, _OF_AGGREGATION))
    for name, (predicate, kind) in table.items()
}

_BY_PREDICATE = {(each.predicate, each.of_work): name for name, each in FIELDS.items()}
_TYPE, _WORK, _CONCEPT = map(term, ("rdf:type", "edm:aggregatedCHO", "skos:Concept"))
_LABEL, _PROVIDED, _MATCH = map(term, ("skos:prefLabel", "dpla:providedLabel", "skos:exactMatch"))
_BEGIN, _END = term("edm:begin"), term("edm:end")
_AGGREGATION, _SOURCE_RESOURCE = term("ore:Aggregation"), term("dpla:SourceResource")
_STRING = expand("xsd:string")


def check_field(name: object) -> str:
    if name not in FIELDS:
        raise InvalidInputError(f"There is no field {name!r:.80}; there are {', '.join(FIELDS)}.")
    return str(name)


def as_record(given: object) -> Record:
    """What a user's function returned: for each field text, a Value, None, or a list of those."""
    if not isinstance(given, Mapping):
        raise InvalidInputError(f"Return a dict of fields, not a {type(given).__name__}.")
    record = {}
    for name, values in given.items():
        several = values if isinstance(values, list | set) or type(values) is tuple else [values]
        record[check_field(name)] = [_as_value(each) for each in several if each is not None]
    return record


def _as_value(given: object) -> Value:
    if isinstance(given, Value):
        return given
    if not isinstance(given, str | int | float):
        raise InvalidInputError(f"A value is text or a Value, not a {type(given).__name__}.")
    return Value(str(given), getattr(given, "language", None))


def to_statements(uri: str, record: Record) -> set[Statement]:
    """Blank nodes are named after the provider's wording, so a rewrite changes few triples."""
    root, work = f"<{uri}>", _node(uri)
    found = {(root, _TYPE, _AGGREGATION), (root, _WORK, work), (work, _TYPE, _SOURCE_RESOURCE)}
    for name, values in record.items():
        predicate, kind, of_work = FIELDS[name]
        owner, seen = work if of_work else root, Counter[str]()
        for value in sorted(values, key=repr):
            if kind == LINK:
                found.add((owner, predicate, _link(value.iri or value.text)))
            elif kind == TEXT and value.iri is None:
                found.add((owner, predicate, _literal(value.text, value.language, value.datatype)))
            else:
                seen[value.as_given] += 1
                node = _node(uri, name, value.as_given, seen[value.as_given])
                found.add((owner, predicate, node))
                found.update((node, *pair) for pair in _about(value, kind))
    return found


def from_triples(uri: str, triples: Iterable[Triple]) -> tuple[Record, set[Statement]]:
    """The record, and the statements that are no part of it."""
    said: dict[str, list[tuple[str, Term]]] = defaultdict(list)
    for subject, name, value in triples:
        said[str(subject)].append((str(name), value))
    record: Record = defaultdict(list)
    rest, read = set[Statement](), {f"<{uri}>", _node(uri)}
    for owner in sorted(read):
        for predicate, value in sorted(said[owner], key=str):
            if (field := _BY_PREDICATE.get((predicate, owner == _node(uri)))) is None:
                rest.add((owner, predicate, str(value)))
            elif isinstance(value, Literal):
                typed = value.language is None and value.datatype.value != _STRING
                datatype = value.datatype.value if typed else None
                record[field].append(Value(value.value, value.language, datatype=datatype))
            elif FIELDS[field].kind == LINK:
                record[field].append(Value(value.value))
            elif is_skolem(value.value) and _is_plain(said[str(value)]):
                record[field].append(_read_node(dict(said[str(value)])))
                read.add(str(value))
            else:  # Someone has made more of it than a step could keep.
                rest.add((owner, predicate, str(value)))
    rest.update((s, p, str(o)) for s in said.keys() - read for p, o in said[s])
    return dict(record), rest


def _about(value: Value, kind: str) -> Iterator[tuple[str, str]]:
    yield _TYPE, _CONCEPT if kind == TEXT else kind
    yield _LABEL, _literal(value.text, value.language)
    yield _PROVIDED, _literal(value.as_given)
    if value.iri:
        yield _MATCH, _link(value.iri)
    yield from ((p, _literal(day)) for p, day in ((_BEGIN, value.begin), (_END, value.end)) if day)


def _is_plain(said: list[tuple[str, Term]]) -> bool:
    names = {name for name, _ in said}
    usual = names <= {_TYPE, _LABEL, _PROVIDED, _MATCH, _BEGIN, _END}
    return usual and len(names) == len(said) and _LABEL in names


def _read_node(said: Mapping[str, Term]) -> Value:
    label = said[_LABEL]
    provided, match, begin, end = (
        said[name].value if name in said else None for name in (_PROVIDED, _MATCH, _BEGIN, _END)
    )
    language = label.language if isinstance(label, Literal) else None
    provided = None if provided == label.value else provided
    return Value(label.value, language, provided, match, None, begin, end)


def _node(*parts: object) -> str:
    return f"<{NODES}{hashlib.blake2b(repr(parts).encode(), digest_size=16).hexdigest()}>"


def _literal(text: str, language: str | None = None, datatype: str | None = None) -> str:
    text = check_text(text, "value")
    if datatype:
        return str(Literal(text, datatype=NamedNode(check_iri(datatype))))
    try:
        return str(Literal(text, language=language and language.replace("_", "-")))
    except ValueError:  # Providers put anything in xml:lang.
        return str(Literal(text))


def _link(text: str) -> str:
    text = text.strip()
    return f"<{check_iri(text if is_iri(text) else quote(text, safe='%/:?#@!$&()*+,;=~'))}>"
