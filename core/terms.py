"""IRIs and text: the vocabulary, the checks on what users give, and safe SPARQL terms."""

import base64
import hashlib
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import TypeVar
from urllib.parse import quote, unquote

from pyoxigraph import Literal, NamedNode
from rdflib import URIRef

from orelist.core.errors import InvalidInputError

PREFIXES = {
    "dc": "http://purl.org/dc/elements/1.1/",
    "dcterms": "http://purl.org/dc/terms/",
    "dpla": "http://dp.la/about/map/",
    "ebucore": "http://www.ebu.ch/metadata/ontologies/ebucore/ebucore#",
    "edm": "http://www.europeana.eu/schemas/edm/",
    "fedora": "info:fedora/fedora-system:def/relations-external#",
    "foaf": "http://xmlns.com/foaf/0.1/",
    "iana": "http://www.iana.org/assignments/relation/",
    "islandora": "http://islandora.ca/ontology/relsext#",
    "ore": "http://www.openarchives.org/ore/terms/",
    "pcdm": "http://pcdm.org/models#",
    "premis": "http://www.loc.gov/premis/rdf/v1#",
    "prov": "http://www.w3.org/ns/prov#",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "schema": "http://schema.org/",
    "skos": "http://www.w3.org/2004/02/skos/core#",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
}

TYPE = NamedNode(PREFIXES["rdf"] + "type")
TITLE = NamedNode(PREFIXES["dc"] + "title")
DESCRIPTION = NamedNode(PREFIXES["dc"] + "description")
AGGREGATION = NamedNode(PREFIXES["ore"] + "Aggregation")
AGGREGATES = NamedNode(PREFIXES["ore"] + "aggregates")
PROXY = NamedNode(PREFIXES["ore"] + "Proxy")
PROXY_FOR = NamedNode(PREFIXES["ore"] + "proxyFor")
PROXY_IN = NamedNode(PREFIXES["ore"] + "proxyIn")
AGGREGATED_CHO = NamedNode(PREFIXES["edm"] + "aggregatedCHO")
HAS_MEMBER = NamedNode(PREFIXES["pcdm"] + "hasMember")
FIRST = NamedNode(PREFIXES["iana"] + "first")
LAST = NamedNode(PREFIXES["iana"] + "last")
NEXT = NamedNode(PREFIXES["iana"] + "next")
PREV = NamedNode(PREFIXES["iana"] + "prev")

STRUCTURE = tuple(map(str, (AGGREGATES, FIRST, LAST, NEXT, PREV, PROXY_FOR, PROXY_IN)))
"""The predicates, as SPARQL terms, that only list edits may write."""

Term = NamedNode | Literal

MAX_IRI = 8000
"""Characters. Solr refuses a term of more than 32,766 bytes."""

PROPERTIES = "urn:orelist:property:"
LDP_ROOT = "urn:orelist:ldp:/"

_T = TypeVar("_T")

_LISTS = "urn:orelist:list:"
_ENTITIES = "urn:orelist:item:"  # Also that of imported rows, which are therefore entities.
# "Letters:1815" is a valid IRI too, but is meant as a name.
_FULL_IRI = re.compile(r"[a-z][a-z0-9+.-]*://|(urn|info|tag|ark|doi|hdl|mailto):", re.IGNORECASE)
_DOT_SEGMENT = re.compile(r"[^:]*:([^?#]*/)?\.\.?([/?#]|$)")
_SURROGATE = re.compile("[\ud800-\udfff]")


def check_iri(value: object) -> str:
    """Return `value` as a plain string if it is an absolute IRI, or raise InvalidInputError."""
    if not isinstance(value, str):
        raise InvalidInputError(f"An IRI is a str or an rdflib.URIRef, not {_shown(value)}.")
    if len(value) > MAX_IRI:
        raise InvalidInputError(f"The IRI {_shown(value)} is over {MAX_IRI:,} characters long.")
    if ("/." in value or ":." in value) and _DOT_SEGMENT.match(value):
        raise InvalidInputError(
            f"The IRI {_shown(value)} has a '.' or '..' segment, which some stores would remove. "
            "Give it with those resolved."
        )
    try:
        return NamedNode(value).value
    except ValueError as error:
        raise InvalidInputError(
            f"{_shown(value)} is not a valid IRI ({error}). Give an absolute one, such as "
            "http://example.org/emma, and percent-encode spaces and brackets."
        ) from None


def is_iri(value: object) -> bool:
    """Whether `check_iri` takes it."""
    try:
        check_iri(value)
    except InvalidInputError:
        return False
    return True


def misspelt(name: str) -> str:
    """An ORE term as some repositories write it, with "#" for the namespace's last "/"."""
    return name.replace(PREFIXES["ore"], PREFIXES["ore"][:-1] + "#")


def check_text(value: object, what: str) -> str:
    """Return `value` as a plain string if it can be stored as text, or raise InvalidInputError."""
    if not isinstance(value, str):
        raise InvalidInputError(f"The {what} must be text, not {_shown(value)}.")
    if not value.isascii() and _SURROGATE.search(value):
        raise InvalidInputError(
            f"The {what} {_shown(value)} is not valid Unicode; decode it with its real encoding."
        )
    return str(value)


def check_many(given: Iterable[_T], what: str) -> Iterable[_T]:
    """Refuse a single value, and above all a string, which would be read letter by letter."""
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InvalidInputError(f"This takes many {what}; put a single one in a list.")
    return given


def expand(name: str) -> str:
    """The IRI of a property, given as an IRI, with a known prefix, or as any other name."""
    if type(name) is not str and isinstance(name, URIRef):  # The first test is the faster.
        return check_iri(name)
    return _expand(_check_name(name, "property name"))


@lru_cache(maxsize=1024)
def _expand(name: str) -> str:
    prefix, colon, local = name.partition(":")
    if colon and prefix in PREFIXES and is_iri(PREFIXES[prefix] + local):
        return PREFIXES[prefix] + local
    if _FULL_IRI.match(name) and is_iri(name):
        return name
    return check_iri(PROPERTIES + quote(name, safe=""))


@lru_cache(maxsize=1024)
def compact(uri: str) -> str:
    """The shortest name that `expand` turns into `uri`."""
    names = [f"{p}:{uri[len(start) :]}" for p, start in PREFIXES.items() if uri.startswith(start)]
    if uri.startswith(PROPERTIES):
        names.append(unquote(uri.removeprefix(PROPERTIES)))
    for name in (*names, uri):
        with suppress(InvalidInputError):
            if expand(name) == uri:
                return name
    return URIRef(uri)


def entity_prefix(path: str | None = None) -> str:
    """How the IRIs of the entities under a path begin; without one, those of all entities."""
    return _ENTITIES if path is None else f"{_ENTITIES}{quote(check_text(path, 'path'), safe='')}:"


def entity_uri(path: str, id: str) -> str:
    """The IRI of an entity. Both parts may hold any character."""
    if not check_text(id, "id"):
        raise InvalidInputError(f"The id under the path {_shown(path)} is empty; give one.")
    return check_iri(entity_prefix(check_text(path, "path")) + quote(id, safe=""))


def entity_key(uri: str) -> tuple[str, str] | None:
    """The path and id that `entity_uri` turns into `uri`, if there are any."""
    path, _, id = uri.removeprefix(_ENTITIES).partition(":")
    path, id = unquote(path), unquote(id)
    return (path, id) if id and entity_prefix(path) + quote(id, safe="") == uri else None


def list_uri(name: str) -> str:
    """The IRI of a list, given as an IRI or by name."""
    name = _check_name(name, "list name")
    uri = check_iri(name if _FULL_IRI.match(name) else _LISTS + quote(name, safe=""))
    if uri.startswith("urn:orelist:") and not uri.startswith(_LISTS):
        raise InvalidInputError(f"{_shown(uri)} is reserved for orelist; choose another name.")
    return uri


def list_name(uri: str) -> str:
    """The name that `list_uri` turns into `uri`; for a list named by an IRI, that IRI."""
    name = unquote(uri.removeprefix(_LISTS))
    return name if _LISTS + quote(name, safe="") == uri and not _FULL_IRI.match(name) else uri


@lru_cache(maxsize=4096)
def list_id(uri: str) -> str:
    """Sixteen letters and digits that stand for a list in keys and ids."""
    return base64.b32encode(hashlib.sha256(uri.encode()).digest()[:10]).decode().lower()


def iri(value: str) -> str:
    """An IRI as a SPARQL term. It is checked again here, as a last defence."""
    return str(NamedNode(value))


def term(name: str) -> str:
    """A name that `expand` takes, as a SPARQL term."""
    return f"<{expand(name)}>"


def text(value: str) -> str:
    """A string as a SPARQL term."""
    return str(Literal(value))


def values_of(iris: Iterable[str]) -> str:
    """IRIs as the braces of a SPARQL VALUES clause."""
    return "{ " + " ".join(map(iri, iris)) + " }"


def _check_name(name: object, what: str) -> str:
    name = check_text(name, what)
    if not name.strip():
        raise InvalidInputError(f"The {what} is empty; give a name or an IRI.")
    return name


def _shown(value: object) -> str:
    shown = repr(str(value) if isinstance(value, str) else value)
    return shown if len(shown) <= 120 else shown[:117] + "..."
