"""A server of a kind that the settings do not name, and that its first answer shows."""

from collections.abc import Iterator

from orelist.core.stores import Isolation, Row
from orelist.core.stores.endpoint import SELECT, Endpoint
from orelist.core.stores.server import ServerStore
from orelist.core.stores.virtuoso import VirtuosoStore


class DetectedStore:
    """It costs one small query, at its first use."""

    def __init__(self, endpoint: Endpoint, isolation: Isolation, graph: str) -> None:
        self.isolation, self.address = isolation, endpoint.address
        self._endpoint, self._graph = endpoint, graph
        self._found: ServerStore | VirtuosoStore | None = None

    def select(self, query: str) -> list[Row]:
        return self._store.select(query)

    def stream(self, query: str) -> Iterator[Row]:
        return self._store.stream(query)

    def ask(self, query: str) -> bool:
        return self._store.ask(query)

    def update(self, update: str) -> None:
        self._store.update(update)

    def close(self) -> None:
        self._endpoint.close()

    def reads_one_moment(self) -> bool:
        return isinstance(self._store, ServerStore)

    def own_graphs(self) -> list[str]:
        return self._store.own_graphs() if isinstance(self._store, VirtuosoStore) else []

    @property
    def _store(self) -> ServerStore | VirtuosoStore:
        if self._found is None:  # Two threads may both ask; that does no harm.
            if self._is_virtuoso():
                self._found = VirtuosoStore(self._endpoint, self.isolation, self._graph)
            else:
                self._found = ServerStore(self._endpoint, self.isolation)
        return self._found

    def _is_virtuoso(self) -> bool:
        with self._endpoint.send("SELECT (1 AS ?one) {}", SELECT, as_form=True) as reply:
            # A proxy may hide its name, but not the members that only its results have.
            body, name = reply.read(), reply.headers.get("Server", "")
        return name.startswith("Virtuoso") or b'"distinct": false, "ordered": true' in body
