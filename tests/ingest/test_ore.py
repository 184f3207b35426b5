"""Export, read back by a parser other than the library that wrote it."""

import io

import pytest
import rdflib

from orelist.core.errors import InvalidInputError
from orelist.core.model import Entry
from orelist.ingest import export

PREFIXES = """
@prefix : <urn:x:> .
@prefix dc: <http://purl.org/dc/elements/1.1/> .
@prefix iana: <http://www.iana.org/assignments/relation/> .
@prefix ore: <http://www.openarchives.org/ore/terms/> .
"""


class Snapshot(list):
    uri = "urn:x:list"
    title = description = None


def exported(snapshot, format):
    out = io.BytesIO()
    export(snapshot, out, format=format)
    return set(rdflib.Graph().parse(data=out.getvalue(), format=format))


def triples(turtle):
    return set(rdflib.Graph().parse(data=PREFIXES + turtle, format="turtle"))


@pytest.mark.parametrize("format", ["ntriples", "turtle"])
def test_a_list_with_a_repeated_item_is_plain_ore(format):
    snapshot = Snapshot(Entry(f"urn:x:p{n}", f"urn:x:{item}") for n, item in enumerate("aba"))
    snapshot.title, snapshot.description = 'Say "é"\n\\', "About"
    assert exported(snapshot, format) == triples(r"""
        :list a ore:Aggregation ; dc:title "Say \"é\"\n\\" ; dc:description "About" ;
            ore:aggregates :a, :b ; iana:first :p0 ; iana:last :p2 .
        :p0 a ore:Proxy ; ore:proxyIn :list ; ore:proxyFor :a ; iana:next :p1 .
        :p1 a ore:Proxy ; ore:proxyIn :list ; ore:proxyFor :b ; iana:prev :p0 ; iana:next :p2 .
        :p2 a ore:Proxy ; ore:proxyIn :list ; ore:proxyFor :a ; iana:prev :p1 .
    """)


def test_an_empty_list_has_no_ends():
    assert exported(Snapshot(), "ntriples") == triples(":list a ore:Aggregation .")


def test_an_unknown_format_is_refused_with_the_choices():
    with pytest.raises(InvalidInputError, match="use ntriples or turtle"):
        export(Snapshot(), io.BytesIO(), format="pdf")
