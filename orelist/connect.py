"""From settings to a store and an index."""

from orelist.config import FILE_NAME, Config, read_tables
from orelist.core.database import Database
from orelist.core.errors import InvalidInputError
from orelist.core.feed import Feed
from orelist.core.stores import Isolation
from orelist.indexer.backend import Backend
from orelist.indexer.fields.file import SettingsFile
from orelist.indexer.fields.recipes import Recipes
from orelist.indexer.indexer import Indexer
from orelist.indexer.sqlite import SqliteBackend
from orelist.store_kinds import is_in_memory, open_store


def connect(config: Config) -> Database:
    """Open the configured store. A server is not contacted until it is needed."""
    settings = config.store
    store = open_store(settings, config.folder)
    if config.broker.url and store.isolation is Isolation.EXCLUSIVE:
        store.close()
        raise InvalidInputError(
            f"Workers cannot reach a store of the kind {settings.kind!r}, which one process has "
            "to itself. Remove broker.url, or use a SPARQL server."
        )
    return Database(store, settings.graph, timeout=settings.timeout, settle=settings.settle)


def open_indexer(feed: Feed, config: Config) -> Indexer:
    """Open the configured index. The caller closes the indexer's `backend`."""
    file = SettingsFile(config.folder and config.folder / FILE_NAME, read_tables)
    return Indexer(feed, _open_backend(config), Recipes(feed, file))


def _open_backend(config: Config) -> Backend:
    if not config.solr.url:
        folder = None if is_in_memory(config.store) else config.folder
        return SqliteBackend(folder and folder / "index.sqlite")
    from orelist.indexer.solr import SolrBackend  # Slow to import, and not needed embedded.

    return SolrBackend(config.solr.url, config.solr.timeout)
