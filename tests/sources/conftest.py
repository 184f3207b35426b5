"""Another institution's triplestore: a real server, behind a relay that can spoil its answers."""

import uuid

import pytest
import requests

from orelist.core.terms import PREFIXES
from tests.services.relay import HOST, Relay


class Remote:
    """A graph of its own on a server."""

    def __init__(self, server):
        server.start()
        server.wait_ready()
        self._server, self.graph = server, f"urn:test:{uuid.uuid4().hex}"
        self.relay = Relay(server.port)
        url = server.query_url.replace(f"{HOST}:{server.port}", f"{HOST}:{self.relay.server_port}")
        self.settings = {"query_url": url, "graph": self.graph}

    def describe(self, item, turtle):
        """Replace what it says of an item."""
        prefixes = "".join(f"PREFIX {name}: <{uri}> " for name, uri in PREFIXES.items())
        self.update(
            f"{prefixes} DELETE WHERE {{ GRAPH <{self.graph}> {{ <{item}> ?p ?o }} }} ; "
            f"INSERT DATA {{ GRAPH <{self.graph}> {{ {turtle and f'<{item}> {turtle}'} }} }}"
        )

    def add(self, triples):
        self.update(f"INSERT DATA {{ GRAPH <{self.graph}> {{ {' '.join(triples)} }} }}")

    def update(self, update):
        headers = {"Content-Type": "application/sparql-update"}
        url = self._server.update_url
        requests.post(url, update.encode(), headers=headers, timeout=120).raise_for_status()

    def go_down(self):
        self.relay.answer = lambda request: None

    def come_back(self):
        self.relay.answer = self.relay.forward


@pytest.fixture(params=["fuseki"])
def remote(request):
    remote = Remote(request.getfixturevalue(request.param))
    yield remote
    remote.relay.close()


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr("orelist.indexer.sources.endpoint._PAUSES", (0.01, 0.02, 0.04))
