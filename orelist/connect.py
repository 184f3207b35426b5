"""From settings to a store and an index."""

from orelist.config import FILE_NAME, Config, read_tables
from orelist.core.database import Database
from orelist.core.feed import Feed
from orelist.core.stores import Store
from orelist.core.stores.embedded import EmbeddedStore
from orelist.core.stores.server import ServerStore
from orelist.indexer.backend import Backend
from orelist.indexer.fields.file import SettingsFile
from orelist.indexer.fields.recipes import Recipes
from orelist.indexer.indexer import Indexer
from orelist.indexer.sqlite import SqliteBackend


def connect(config: Config) -> Database:
    """Open the configured store. A server is not contacted until it is needed."""
    settings = config.store
    store: Store
    if settings.query_url and settings.update_url:
        store = ServerStore(
            settings.query_url,
            settings.update_url,
            timeout=settings.timeout,
            serializable=settings.serializable,
        )
    else:
        store = EmbeddedStore(config.folder and config.folder / "store")
    return Database(store, settings.graph, timeout=settings.timeout, settle=settings.settle)


def open_indexer(feed: Feed, config: Config) -> Indexer:
    """Open the configured index. The caller closes the indexer's `backend`."""
    file = SettingsFile(config.folder and config.folder / FILE_NAME, read_tables)
    return Indexer(feed, _open_backend(config), Recipes(feed, file))


def _open_backend(config: Config) -> Backend:
    if not config.solr.url:
        return SqliteBackend(config.folder and config.folder / "index.sqlite")
    from orelist.indexer.solr import SolrBackend  # Slow to import, and not needed embedded.

    return SolrBackend(config.solr.url, config.solr.timeout)
