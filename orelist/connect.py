"""From settings to a store."""

from orelist.config import Config
from orelist.core.database import Database
from orelist.core.stores import Store
from orelist.core.stores.embedded import EmbeddedStore
from orelist.core.stores.server import ServerStore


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
