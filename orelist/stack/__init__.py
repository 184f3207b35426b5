"""Run Solr, a triplestore, Redis and workers on loopback ports, without Docker."""

from orelist.stack.control import down, up
from orelist.stack.servers import Fuseki, Oxigraph, Redis, Solr
from orelist.stack.tools import MissingToolError
from orelist.stack.virtuoso import Virtuoso
from orelist.stack.worker import Worker

__all__ = [
    "Fuseki",
    "MissingToolError",
    "Oxigraph",
    "Redis",
    "Solr",
    "Virtuoso",
    "Worker",
    "down",
    "up",
]
