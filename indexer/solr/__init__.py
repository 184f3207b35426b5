"""The index in Solr. solr_conf/schema.xml declares its fields."""

from orelist.indexer.solr.backend import SolrBackend

__all__ = ["SolrBackend"]
