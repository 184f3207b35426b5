"""SPARQL compiled for rdflib's engine, and terms converted from rdflib's.

Terms go round its parser, which would normalise literals and expand a backslash and "u" in them.
The parser is also slow, and without their terms most queries are one of a few.
"""

import threading
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, cast

import rdflib
from pyoxigraph import BlankNode, Literal, NamedNode, RdfFormat, parse
from rdflib.plugins.sparql import algebra, parser
from rdflib.plugins.sparql.evaluate import evalQuery
from rdflib.plugins.sparql.parserutils import CompValue, Expr
from rdflib.plugins.sparql.sparql import Query, Update

from orelist.core.stores.tokens import tokenize
from orelist.core.values import to_rdflib

_PARSER = threading.Lock()
"""It breaks if two threads are the first to use it."""

_Terms = Mapping[rdflib.URIRef, rdflib.term.Node]


def evaluate(dataset: rdflib.Dataset, query: str) -> Mapping[str, Any]:
    """The result as rdflib's engine gives it, with lazy `bindings`."""
    shape, terms = _without_terms(query)
    if " FROM " not in shape:
        compiled = _compile_shape(shape)
        return evalQuery(dataset, Query(compiled.prologue, _filled(compiled.algebra, terms)))
    # A user's query. The engine would copy the graph, and fetch its name if it were empty.
    tree = _parsed(parser.parseQuery, shape, terms)
    (clause,) = tree[1].pop("datasetClause")
    for column in tree[1].projection or ():
        if column.expr is not None:  # It would leave an EXISTS here uncompiled.
            with_paths = algebra.traverse(column.expr, visitPost=algebra.translatePath)
            column["expr"] = algebra.translateExists(with_paths)
    return evalQuery(rdflib.Graph(dataset.store, clause.default), algebra.translateQuery(tree))


def compile_update(update: str) -> Update:
    return algebra.translateUpdate(_parsed(parser.parseUpdate, *_without_terms(update)))


def from_rdflib(node: rdflib.term.Node) -> NamedNode | BlankNode | Literal:
    if isinstance(node, rdflib.Literal):
        datatype = None if node.datatype is None else NamedNode(str(node.datatype))
        return Literal(str(node), datatype=datatype, language=node.language)
    if isinstance(node, rdflib.BNode):
        return BlankNode(node.encode().hex())  # It allows labels that are not valid.
    return NamedNode(str(node))


def _without_terms(sparql: str) -> tuple[str, _Terms]:
    """The text with a placeholder for each IRI and literal, and what those stand for."""
    terms, tokens = dict[rdflib.URIRef, rdflib.term.Node](), tokenize(sparql)
    for place, token in enumerate(tokens):
        if token[0] == '"':
            (quad,) = parse(f"<a:> <a:> {token} .", RdfFormat.N_TRIPLES, lenient=True)
            term = to_rdflib(cast(Literal, quad.object))
        elif token[0] == "<" and token[-1] == ">":
            term = rdflib.URIRef(token[1:-1])
        else:
            continue
        terms[rdflib.URIRef(f"term:{place}")], tokens[place] = term, f"<term:{place}>"
    return " ".join(tokens), terms


def _parsed(parse_text: Callable[[str], Any], shape: str, terms: _Terms) -> Any:
    with _PARSER:
        tree = parse_text(shape)
    return algebra.traverse(
        tree, visitPost=lambda node: terms.get(node) if type(node) is rdflib.URIRef else None
    )


@lru_cache(maxsize=256)
def _compile_shape(shape: str) -> Query:
    with _PARSER:
        return algebra.translateQuery(parser.parseQuery(shape))


def _filled(node: Any, terms: _Terms) -> Any:
    """A copy of some algebra, with the terms put back."""
    if type(node) is rdflib.URIRef:
        return terms.get(node, node)
    if isinstance(node, CompValue):
        parts = {name: _filled(part, terms) for name, part in dict.items(node)}
        if isinstance(node, Expr):
            copy: Any = Expr(node.name, cast(Any, node._evalfn).__func__, **parts)
            if "graph" in vars(node):  # EXISTS keeps its compiled pattern as an attribute.
                copy.graph = _filled(node.graph, terms)
            return copy
        if node.name == "Join":  # Or it reads all of a third pattern, and compares every pair.
            parts["lazy"] = True
        return CompValue(node.name, **parts)
    if isinstance(node, dict):
        return {name: _filled(part, terms) for name, part in node.items()}
    if isinstance(node, list | tuple):
        return type(node)(_filled(part, terms) for part in node)
    return node
