"""The index in Solr. solr_conf/schema.xml declares its fields."""

from orelist.indexer.solr.backend import SolrBackend
from orelist.indexer.solr.client import Client

__all__ = ["Client", "SolrBackend"]
