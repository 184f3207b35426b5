"""One service: its process, its port and its failures."""

import json
import shutil
import socket
import subprocess
import sys

import psutil
import pytest
import requests

from orelist.core.errors import UnavailableError
from orelist.stack.servers import Oxigraph
from orelist.stack.worker import Worker


def test_a_killed_server_returns_on_its_port_with_its_data(oxigraph):
    triple = "{ <urn:a> <urn:b> <urn:c> }"
    requests.post(oxigraph.update_url, {"update": f"INSERT DATA {triple}"}, timeout=60)
    url, pid = oxigraph.query_url, oxigraph.pid
    oxigraph.kill()
    assert oxigraph.pid is None
    with oxigraph:
        assert oxigraph.pid != pid
        assert requests.get(url, {"query": f"ASK {triple}"}, timeout=60).json()["boolean"]


def test_a_server_moves_when_its_port_is_taken(oxigraph):
    port = oxigraph.port
    oxigraph.stop()
    with socket.create_server(("127.0.0.1", port)), oxigraph:
        assert oxigraph.port != port


def test_starting_a_running_server_changes_nothing(oxigraph):
    pid, port = oxigraph.pid, oxigraph.port
    again = Oxigraph(oxigraph.directory)
    again.start()
    assert (again.pid, again.port) == (pid, port)


@pytest.mark.parametrize(
    "fixture", ["solr", "oxigraph_server", "fuseki", "virtuoso", "redis_server"]
)
def test_a_server_listens_only_on_loopback(request, fixture):
    process = psutil.Process(_running(request.getfixturevalue(fixture)))
    listening = [c.laddr.ip for c in process.net_connections() if c.status == "LISTEN"]
    assert {ip.removeprefix("::ffff:") for ip in listening} == {"127.0.0.1"}


def _running(server):
    server.start()
    server.wait_ready()
    return server.pid


def test_a_server_that_exits_is_reported_with_its_own_words(oxigraph, tmp_path):
    second = Oxigraph(tmp_path / "second", oxigraph.data)
    with pytest.raises(UnavailableError, match=r"(?s)Oxigraph is not running.*output\.log.*lock"):
        second.__enter__()


def test_a_worker_with_bad_settings_is_reported(tmp_path):
    (tmp_path / "orelist.toml").write_text("[solr]\nadress = 1\n")
    with pytest.raises(UnavailableError, match=r"solr\.adress"):
        Worker(tmp_path / "worker", tmp_path).__enter__()


def test_stopping_a_copy_of_a_folder_spares_the_original(oxigraph, tmp_path):
    copy = shutil.copytree(
        oxigraph.directory, tmp_path / "copy", ignore=shutil.ignore_patterns("data")
    )
    Oxigraph(copy).stop()
    assert oxigraph.pid is not None


def test_stopping_spares_a_process_that_was_given_the_same_id(tmp_path):
    wait = [sys.executable, "-c", "import sys; sys.stdin.read()"]
    with subprocess.Popen(wait, cwd=tmp_path, stdin=subprocess.PIPE) as stranger:
        (tmp_path / "process.json").write_text(json.dumps({"pid": stranger.pid, "started": 0}))
        Oxigraph(tmp_path).stop()
        assert stranger.poll() is None
