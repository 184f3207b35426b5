"""The index: documents made from the triples, kept in Solr or SQLite, and read as pages."""

from orelist.indexer.page import Page, PageEntry

__all__ = ["Page", "PageEntry"]
