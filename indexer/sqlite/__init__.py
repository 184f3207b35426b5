"""The embedded index: one SQLite file."""

from orelist.indexer.sqlite.backend import SqliteBackend

__all__ = ["SqliteBackend"]
