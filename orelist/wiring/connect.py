"""From settings to a store and an index."""

from typing import TYPE_CHECKING
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from orelist.config import FILE_NAME, BrokerConfig, Config, SolrConfig, read_tables
from orelist.core.database import Database
from orelist.core.errors import InvalidInputError
from orelist.core.feed import Feed
from orelist.core.stores import Isolation
from orelist.indexer.backend import Backend
from orelist.indexer.fields.file import SettingsFile
from orelist.indexer.fields.recipes import Recipes
from orelist.indexer.indexer import Indexer
from orelist.indexer.sqlite import SqliteBackend
from orelist.wiring.store_kinds import is_in_memory, open_store

if TYPE_CHECKING:
    from orelist.indexer.solr import SolrBackend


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


def broker_url(settings: BrokerConfig) -> str:
    """The URL with the other settings in it, as both Celery and redis-py read them."""
    parts = urlsplit(settings.url or "")
    if settings.user is not None or settings.password is not None:
        user, password = (quote(each or "", safe="") for each in (settings.user, settings.password))
        parts = parts._replace(netloc=f"{user}:{password}@{parts.netloc.rpartition('@')[2]}")
    if parts.scheme == "rediss":  # Celery checks no certificate unless it is told to.
        checks = {"ssl_cert_reqs": "required", "ssl_ca_certs": settings.ca_file}
        query = {name: value for name, value in checks.items() if value}
        parts = parts._replace(query=urlencode(query | dict(parse_qsl(parts.query))))
    return parts.geturl()


def _open_backend(config: Config) -> Backend:
    if not config.solr.url:
        folder = None if is_in_memory(config.store) else config.folder
        return SqliteBackend(folder and folder / "index.sqlite")
    return open_solr(config.solr)


def open_solr(settings: SolrConfig) -> "SolrBackend":
    from orelist.indexer.solr import Client, SolrBackend  # Slow to import; not needed embedded.

    auth = None if settings.user is None else (settings.user, settings.password or "")
    urls = [settings.url or "", *settings.other_urls]
    return SolrBackend(Client(urls, settings.timeout, auth, settings.ca_file))
