import pytest

import orelist
from orelist.ingest.pipeline import steps
from orelist.ingest.pipeline.origins import web
from tests.pipeline.provider import Provider


@pytest.fixture
def provider(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setattr(web, "_FIRST_PAUSE", 0)
    with Provider() as server:
        yield server
        server.shutdown()


@pytest.fixture
def small_steps(monkeypatch):
    monkeypatch.setattr(steps, "CHUNK", 4)


@pytest.fixture
def memory():
    with orelist.open(":memory:") as repo:
        yield repo
