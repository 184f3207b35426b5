"""Servers and folders of a test's own, which it may stop and break."""

import pytest

from orelist import stack
from orelist.stack.servers import Oxigraph


@pytest.fixture
def oxigraph(tmp_path):
    with Oxigraph(tmp_path / "oxigraph") as server:
        yield server


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A folder, with an awkward name, whose services end with the test."""
    # These servers live for seconds, too briefly for Java's optimising compiler to pay.
    monkeypatch.setenv("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1")
    folder = tmp_path / "my café"
    yield folder
    stack.down(folder)
