"""Callables for the tests to name as sources."""

import threading

from rdflib import DCTERMS, FOAF, BNode, Graph, Literal, URIRef

calls = []
released = threading.Event()


def as_dicts(iris):
    calls.append(iris)
    return {iri: {"title": iri[-1].upper(), "dc:date": 2000 - ord(iri[-1])} for iri in iris[:2]}


def as_graph(iris):
    graph = Graph()
    for iri in iris:
        graph.add((URIRef(iri), DCTERMS.creator, agent := BNode()))
        graph.add((agent, FOAF.name, Literal(f"Artist {iri[-1]}")))
    return graph


def failing(iris):
    raise ConnectionError("the catalogue is closed")


def misshapen(iris):
    return dict.fromkeys(iris, "a title")


def hanging(iris):
    released.wait(60)
