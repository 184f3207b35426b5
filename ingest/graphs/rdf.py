"""Turtle, N-Triples, N-Quads, TriG and RDF/XML."""

import re
from collections.abc import Iterator
from typing import IO, cast
from urllib.parse import quote

from pyoxigraph import DefaultGraph, Quad, RdfFormat, parse

from orelist.core.errors import InvalidInputError
from orelist.ingest.graphs.graph import DEFAULT_BASE, Graph
from orelist.ingest.limits import MAX_DEPTH
from orelist.ingest.options import Options
from orelist.ingest.source import Source, Utf8
from orelist.ingest.xml_text import Scanner, without_declaration

_POSITION = re.compile(r"^Parser error .*?: | \(.*line \d+\)$")
_TERM = r'(?:<[^>]*>|_:\S+|"(?:[^"\\]|\\.)*"(?:@[-\w]+|\^\^<[^>]*>)?)\s*'
_QUAD = re.compile(rf"^\s*(?:{_TERM}){{4}}\.\s*$", re.MULTILINE)


def base_of(source: Source, options: Options) -> str:
    """Not the file's own address, which would differ wherever it is copied to."""
    return options.base or DEFAULT_BASE + quote(source.label, safe="")


def read_turtle(graph: Graph, source: Source, options: Options) -> None:
    """TriG holds Turtle and N-Triples. N-Quads may not show itself until a late line."""
    quads = _QUAD.search(source.head()) is not None
    try:
        _read(graph, source, options, RdfFormat.N_QUADS if quads else RdfFormat.TRIG)
    except InvalidInputError:
        if quads or not any(map(_QUAD.search, source.chunks())):
            raise
        _read(graph, source, options, RdfFormat.N_QUADS)  # What comes twice counts once.


def read_rdf_xml(graph: Graph, source: Source, options: Options) -> None:
    Scanner(source).scan()
    _read(graph, source, options, RdfFormat.RDF_XML)


def cause_of(error: Exception) -> str:
    return _POSITION.sub("", getattr(error, "msg", str(error))).rstrip(".")[:300]


def merged(graph: Graph, source: Source, quads: Iterator[Quad]) -> Iterator[Quad]:
    """The quads, with a remark if any is in a named graph."""
    named = False
    for quad in quads:
        named = named or not isinstance(quad.graph_name, DefaultGraph)
        yield quad
    if named:
        graph.remarks.noted("its named graphs were merged", source.name)


def _read(graph: Graph, source: Source, options: Options, syntax: RdfFormat) -> None:
    def load(pieces: Iterator[str]) -> InvalidInputError | None:
        stream = Utf8(without_declaration(pieces) if syntax == RdfFormat.RDF_XML else _flat(pieces))
        quads = parse(cast(IO[bytes], stream), syntax, base_iri=base_of(source, options))
        try:
            graph.add(merged(graph, source, quads))
        except SyntaxError as error:
            name = "Turtle" if syntax == RdfFormat.TRIG else syntax.name
            cause = f"this is not valid {name}: {cause_of(error)}."
            return source.error(error.lineno or stream.line, cause)
        except MemoryError:
            return source.error(stream.line, "one term has over 16,000,000 characters.")
        except InvalidInputError as error:
            return (
                error
                if str(error).startswith(source.name)
                else source.error(stream.line, str(error))
            )
        return None

    if (failure := load(source.chunks())) is not None:
        # Once more by lines, which is slower, as not every fault comes with its line.
        raise load(line for chunk in source.chunks() for line in chunk.splitlines(True)) or failure


def _flat(pieces: Iterator[str]) -> Iterator[str]:
    """The parser would overflow its stack on nested triple terms before any could be refused."""
    opened = 0
    for piece in pieces:
        if (opened := opened + piece.count("<<(")) > MAX_DEPTH:
            raise InvalidInputError("a triple is used as a value, which is not supported.")
        yield piece
