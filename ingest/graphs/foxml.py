"""Fedora 3's FOXML: an object's properties, and its latest RELS-EXT and DC."""

from xml.etree import ElementTree

from pyoxigraph import Literal, NamedNode, RdfFormat, Triple, parse

from orelist.core.errors import InvalidInputError
from orelist.core.terms import PREFIXES, check_iri
from orelist.ingest import limits
from orelist.ingest.graphs import vocabulary as v
from orelist.ingest.graphs.graph import Graph
from orelist.ingest.graphs.rdf import cause_of
from orelist.ingest.source import Source
from orelist.ingest.xml_text import Scanner

_FOXML = "{info:fedora/fedora-system:def/foxml#}"
ROOT = f"{_FOXML}digitalObject"
_WANTED = ("RELS-EXT", "DC")
_DC = f"{{{PREFIXES['dc']}}}"
_CONTENT_DEPTH = 4


def read_foxml(graph: Graph, source: Source) -> None:
    found = _Object(source)
    found.scan()
    try:
        subject = NamedNode(check_iri(f"info:fedora/{found.pid}"))
        facts = [(NamedNode(check_iri(name)), text) for name, text in found.properties]
    except InvalidInputError as error:
        raise source.error(None, str(error)) from None
    dc = found.latest["DC"][2].iter() if "DC" in found.latest else ()
    for element in (each for each in dc if each.tag.startswith(_DC)):
        facts.append((NamedNode(element.tag[1:].replace("}", "")), (element.text or "").strip()))
    facts += [(NamedNode(PREFIXES["rdfs"] + "label"), t) for n, t in facts if str(n) == v.LABEL]
    graph.add(Triple(subject, name, Literal(text)) for name, text in facts if text)
    if "RELS-EXT" in found.latest:
        _, line, root = found.latest["RELS-EXT"]
        try:
            text = ElementTree.tostring(root, encoding="unicode")
            quads = list(parse(text, RdfFormat.RDF_XML, base_iri=subject.value))
        except SyntaxError as error:
            raise source.error(line, f"its RELS-EXT is not valid: {cause_of(error)}.") from None
        graph.add(quads)
        if quads and subject not in {quad.subject for quad in quads}:
            about = f"{source.name}: {quads[0].subject} and not {subject}"
            graph.remarks.noted("its RELS-EXT is about another object, and was kept so", about)
    for name in sorted(found.datastreams - found.latest.keys()):
        graph.remarks.skipped(
            "a datastream that is not RELS-EXT or DC in XML", f"{found.pid}/{name}"
        )


class _Object(Scanner):
    """Builds a tree only for the wanted datastreams, as others may hold whole files."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.pid, self.datastreams = "", set[str]()
        self.properties: list[tuple[str, str]] = []
        self.latest: dict[str, tuple[str, int, ElementTree.Element]] = {}
        """For each datastream: when it was created, its line, and its content."""
        self._stream, self._version, self._size = "", ("", 0), 0
        self._tree: ElementTree.TreeBuilder | None = None

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if self._tree is not None:
            self._keep(len(name))
            self._tree.start(name, attributes)
        elif self.depth == 1:
            if not (pid := attributes.get("PID")):
                raise self.source.error(self.line, "the object has no PID.")
            self.pid = pid
        elif name == f"{_FOXML}property":
            self.properties.append((attributes.get("NAME", ""), attributes.get("VALUE", "")))
        elif name == f"{_FOXML}datastream":
            self.datastreams.add(stream := attributes.get("ID", ""))
            self._stream = stream
        elif name == f"{_FOXML}datastreamVersion":
            self._version = attributes.get("CREATED", ""), self.line
        elif name == f"{_FOXML}xmlContent" and self._stream in _WANTED:
            self._tree = ElementTree.TreeBuilder()
            self._tree.start(name, {})

    def text(self, text: str) -> None:
        if self._tree is not None:
            self._keep(len(text))
            self._tree.data(text)

    def end(self, name: str) -> None:
        if self._tree is None:
            return
        content = self._tree.end(name)
        if self.depth == _CONTENT_DEPTH:
            self._tree = None
            if len(content) and self._version >= self.latest.get(self._stream, ("", 0))[:2]:
                self.latest[self._stream] = (*self._version, content[0])

    def _keep(self, characters: int) -> None:
        self._size += characters
        if self._size > limits.MAX_RECORD:
            cause = f"its RELS-EXT and DC have over {limits.MAX_RECORD:,} characters."
            raise self.source.error(self.line, cause)
