"""Between Python values, rdflib terms and the terms that are stored."""

import datetime
from decimal import Decimal

import rdflib
from pyoxigraph import Literal, NamedNode

from orelist.core.errors import InvalidInputError
from orelist.core.terms import Term, check_iri, check_text

_PLAIN = (bool, int, float, Decimal, datetime.date, datetime.time, datetime.timedelta)


def to_term(value: object) -> Term:
    """A string is text; only an `rdflib.URIRef` is a reference."""
    if type(value) is str:  # By far the commonest, and rdflib's classes are slow to test for.
        return Literal(check_text(value, "value"))
    if isinstance(value, rdflib.URIRef):
        return NamedNode(check_iri(value))
    if isinstance(value, _PLAIN):
        value = rdflib.Literal(value)
    if isinstance(value, rdflib.Literal):
        lexical = check_text(str(value), "value")
        if value.datatype is not None:
            return Literal(lexical, datatype=NamedNode(check_iri(value.datatype)))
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
