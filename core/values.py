"""Between Python values, rdflib terms and the terms that are stored."""

import datetime
import re
from decimal import Decimal

import rdflib
from pyoxigraph import Literal, NamedNode

from orelist.core.errors import InvalidInputError
from orelist.core.terms import Term, check_iri, check_text

_PLAIN = (bool, int, float, Decimal, datetime.date, datetime.time, datetime.timedelta)
_DECIMAL = str(rdflib.XSD.decimal)
_DIGITS = re.compile(r"([+-]?[0-9]+)(?:\.([0-9]*))?")
_NOT_FINITE = {"inf": "INF", "-inf": "-INF", "nan": "NaN"}
_MINUTE, _HOUR = datetime.timedelta(minutes=1), datetime.timedelta(hours=1)


def to_term(value: object) -> Term:
    """A string is text; only an `rdflib.URIRef` is a reference."""
    if type(value) is str:  # By far the commonest, and rdflib's classes are slow to test for.
        return Literal(check_text(value, "value"))
    if isinstance(value, rdflib.URIRef):
        return NamedNode(check_iri(value))
    if isinstance(value, _PLAIN):
        value = _literal(value)
    if isinstance(value, rdflib.Literal):
        lexical = check_text(str(value), "value")
        if value.datatype is not None:
            datatype = check_iri(value.datatype)
            # Fuseki reports "1.50" as "1.5" and "2" as "2.0", and then cannot delete them so.
            if datatype == _DECIMAL and (digits := _DIGITS.fullmatch(lexical)):
                lexical = f"{digits[1]}.{(digits[2] or '').rstrip('0') or '0'}"
            return Literal(lexical, datatype=NamedNode(datatype))
        try:
            return Literal(lexical, language=value.language)
        except ValueError:
            raise InvalidInputError(
                f"{value.language!r} is not a language tag; use one such as 'en' or 'de-AT'."
            ) from None
    if isinstance(value, str) and not isinstance(value, rdflib.term.Identifier):
        return Literal(check_text(value, "value"))
    raise InvalidInputError(
        f"A {type(value).__name__} cannot be a value. Give text, a number, a boolean, a date, an "
        "rdflib Literal or URIRef, or a list of them; for blank nodes, give an rdflib Graph."
    )


def to_rdflib(term: Term) -> rdflib.URIRef | rdflib.Literal:
    if isinstance(term, NamedNode):
        return rdflib.URIRef(term.value)
    if term.language is not None or term.datatype.value == str(rdflib.XSD.string):
        return rdflib.Literal(term.value, lang=term.language)
    return rdflib.Literal(term.value, datatype=term.datatype.value, normalize=False)


def to_python(node: rdflib.term.Node) -> object:
    """The Python value of a literal that has one. Anything else stays a term."""
    return node.toPython() if isinstance(node, rdflib.Literal) and not node.language else node


def comparable(term: Term) -> object:
    """What is equal for two terms of one type and value, however a store spells them."""
    value = to_python(to_rdflib(term))
    if isinstance(value, float):
        return float, repr(value)  # NaN is not equal to itself.
    return (type(value), value) if isinstance(value, _PLAIN) else term


def is_instant(term: Term) -> bool:
    """Whether it is a date and time with a zone, which equals the same moment in another zone."""
    value = to_python(to_rdflib(term))
    return isinstance(value, datetime.datetime) and value.tzinfo is not None


def _literal(value: object) -> rdflib.Literal:
    if isinstance(value, float) and (lexical := _NOT_FINITE.get(str(value))):
        return rdflib.Literal(lexical, datatype=rdflib.XSD.double, normalize=False)
    if isinstance(value, Decimal) and not value.is_finite():
        raise InvalidInputError(f"RDF has no decimal {value}; give it as a float.")
    try:
        if isinstance(value, datetime.datetime) and not _has_storable_zone(value):
            value = value.astimezone(datetime.UTC)
        return rdflib.Literal(value)
    except (ValueError, OverflowError) as error:
        raise InvalidInputError(
            f"This {type(value).__name__} cannot be stored ({error}); give it as text."
        ) from None


def _has_storable_zone(moment: datetime.datetime) -> bool:
    """XSD has whole minutes up to 14 hours, and Fuseki loses the zones from -00:01 to -00:59."""
    offset = moment.utcoffset()
    return not offset or not (
        offset % _MINUTE or abs(offset) > 14 * _HOUR or 0 > offset / _HOUR > -1
    )
