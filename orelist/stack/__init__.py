"""Run Solr, a triplestore, Redis and workers on loopback ports, without Docker."""

from orelist.stack.control import down, up
from orelist.stack.tools import MissingToolError

__all__ = ["MissingToolError", "down", "up"]
