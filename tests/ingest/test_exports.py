"""Exports, read back by other parsers and by an import."""

import csv
import io
import json

import pytest
import rdflib
from rdflib.compare import isomorphic

import orelist
from orelist import InvalidInputError
from tests.ingest.helpers import TURTLE

SYNTAXES = {
    "ntriples": "nt",
    "nquads": "nt",
    "turtle": "turtle",
    "rdfxml": "xml",
    "jsonld": "json-ld",
}
LIST = r""":list a ore:Aggregation ; dc:title "Say \"é\"\n\\" ; dc:description "About" ;
    ore:aggregates :a, :b ; iana:first :p0 ; iana:last :p2 .
:p0 a ore:Proxy ; ore:proxyIn :list ; ore:proxyFor :a ; iana:next :p1 .
:p1 a ore:Proxy ; ore:proxyIn :list ; ore:proxyFor :b ; iana:prev :p0 ; iana:next :p2 .
:p2 a ore:Proxy ; ore:proxyIn :list ; ore:proxyFor :a ; iana:prev :p1 ."""
DESCRIPTIONS = """:a dc:title "Ant"@en ; dc:creator :zoe ; dc:date [ edm:begin "-720" ] .
:zoe foaf:name "Zoë" . :p1 rdfs:comment "Torn" ."""


@pytest.fixture
def books(memory, write):
    memory.import_file(write(f"{TURTLE}{LIST}{DESCRIPTIONS} :other dc:title 'Not in it' ."))
    return memory.lists["urn:x:list"]


def exported(books, format, **options):
    books.export(out := io.BytesIO(), format=format, **options)
    return out.getvalue()


def turtle(text):
    return rdflib.Graph().parse(data=TURTLE + text, format="turtle")


@pytest.mark.parametrize("descriptions", [False, True])
@pytest.mark.parametrize("format", SYNTAXES)
def test_rdf_is_a_resource_map_of_plain_ore(books, format, descriptions):
    data = exported(books, format, descriptions=descriptions, address="urn:x:map")

    graph = rdflib.Graph().parse(data=data, format=SYNTAXES[format])
    modified = graph.value(rdflib.URIRef("urn:x:map"), rdflib.DCTERMS.modified)
    resource_map = f""":map a ore:ResourceMap ; ore:describes :list ;
        dcterms:modified {modified.n3()} ;
        dcterms:creator [ a dcterms:Agent ] . :list ore:isDescribedBy :map ."""
    assert isomorphic(graph, turtle(resource_map + LIST + DESCRIPTIONS * descriptions))
    assert b"orelist" not in data


@pytest.mark.parametrize("format", [*SYNTAXES, "pcdm"])
def test_an_export_imports_as_the_same_list(memory, books, format):
    memory.resources.update(books.uri, {"pcdm:hasMember": rdflib.URIRef("urn:x:removed")})
    empty = memory.lists.create("empty", title="Nothing")
    files = [io.BytesIO(exported(each, format, descriptions=True)) for each in (books, empty)]

    with orelist.open(":memory:") as other:
        other.import_file(*files)

        for each in (books, empty):
            copy = other.lists[each.uri]
            assert (list(copy), copy.title, copy.description) == (
                list(each),
                each.title,
                each.description,
            )
            assert [e.values for e in copy.page().entries] == [
                e.values for e in each.page().entries
            ]


def test_pcdm_names_the_members(books):
    graph = rdflib.Graph().parse(data=exported(books, "pcdm"), format="turtle")

    assert set(turtle(LIST + ":list a pcdm:Collection ; pcdm:hasMember :a, :b .")) <= set(graph)


@pytest.mark.parametrize("format", ["csv", "json", "iiif"])
def test_the_other_formats_import_with_their_items_and_titles(memory, books, format):
    data = exported(books, format)

    with orelist.open(":memory:") as other:
        other.import_file(io.BytesIO(data), name="copy")
        entries = other.lists["copy"].page().entries

    assert [entry.item for entry in entries] == [entry.item for entry in books]
    assert entries[0].title == "Ant"


def test_no_csv_cell_can_act_as_a_formula(memory):
    titles = ["=1+1", "+1", "-1+1", "@SUM(A1)", "'=1", "＝1", "a;=1", "-720", "'Tis"]
    books = memory.lists.load(
        "books", ((f"urn:x:{n}", {"dc:title": t}) for n, t in enumerate(titles))
    )

    data = exported(books, "csv")

    cells = [row["title"] for row in csv.DictReader(io.StringIO(data.decode()))]
    assert cells == [*(f"'{title}" for title in titles[:6]), *titles[6:]]
    assert b'"a;=1"' in data
    memory.import_file(io.BytesIO(data), name="copy")
    assert [entry.title for entry in books.page().entries] == titles


def test_iiif_is_a_version_3_collection(books):
    collection = json.loads(exported(books, "iiif", address="https://e.org/c"))

    assert collection["@context"] == "http://iiif.io/api/presentation/3/context.json"
    assert (collection["id"], collection["type"]) == ("https://e.org/c", "Collection")
    assert collection["items"][0] == {
        "id": "urn:x:a",
        "type": "Manifest",
        "label": {"none": ["Ant"]},
    }


def test_what_cannot_be_exported_is_refused_with_the_way_out(books):
    books.retitle("\x01")

    for format, message in (("pdf", "use one of ntriples"), ("rdfxml", "Export it as Turtle")):
        with pytest.raises(InvalidInputError, match=message):
            exported(books, format)
