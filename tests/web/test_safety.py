"""Who may use the service, and how much they may send."""

import os
import re
import signal
import subprocess
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
import requests
from click.testing import CliRunner

import orelist
from orelist.cli import main
from orelist.web.guard import MAX_BODY

NEW = {"name": "books"}


def test_another_site_cannot_use_it(memory, serve):
    http = serve(memory, hosts=["Lists.example.org"])
    for path in ("/", "/api/lists", "/ldp/", "/metrics"):
        http.get(path, headers={"Host": "rebound.example"}, status=403)
        http.get(path, headers={"Sec-Fetch-Site": "cross-site"}, status=403)
    for origin in ("http://other.example", "null", "http://127.0.0.1:1", f"{http.url}.example"):
        http.post("/api/lists", json=NEW, headers={"Origin": origin}, status=403)
        http.post("/ldp/", data=b"text", headers={"Origin": origin}, status=403)
    assert len(memory.lists) == len(memory.blobs) == 0

    http.get("/", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"})
    for host in ("localhost:80", "[::1]:8000", "lists.example.org"):
        http.get("/", headers={"Host": host, "Origin": f"https://{host}"})
    http.post("/api/lists", json=NEW, headers={"Origin": http.url}, status=201)


def test_with_a_token_writes_and_transactions_need_it(memory, serve):
    http, id = serve(memory, token="s3cret"), memory.transaction().id
    assert "s3cret" not in http.get("/api/").text
    for wrong in ("", "Bearer s3cre", "Bearer s3cret2", "Basic !", "Bearer é", "s3cret"):
        http.post("/api/lists", json=NEW, headers={"Authorization": wrong}, status=401)
    assert http.put("/ldp/a", status=401).headers["WWW-Authenticate"].startswith("Basic")
    http.get("/api/lists", headers={"Atomic-ID": id}, status=401)
    assert len(memory.lists) == 0

    http.post("/api/lists", json=NEW, headers={"Authorization": "Bearer s3cret"}, status=201)
    http.put("/ldp/a", auth=("anyone", "s3cret"), status=201)


def test_read_only_refuses_every_write(memory, serve):
    http = serve(memory, read_only=True)
    for method in ("POST", "PUT", "PATCH", "DELETE"):
        for path in ("/api/lists", "/api/transactions", "/ldp/a"):
            assert "read-only" in http.request(method, path, json=NEW, status=403).text
    assert http.get("/ldp/").headers["Allow"] == "GET, HEAD, OPTIONS"


@pytest.mark.parametrize(
    ("path", "media_type", "limit"),
    [
        ("/api/lists", "application/json", MAX_BODY),
        ("/ldp/", "text/turtle", MAX_BODY),
        ("/ldp/", "image/tiff", 2 * MAX_BODY),
    ],
)
def test_a_long_body_is_refused_before_it_is_read(memory, serve, path, media_type, limit):
    http = serve(memory, max_upload=2 * MAX_BODY)
    connection = HTTPConnection(urlsplit(http.url).netloc, timeout=60)
    connection.request(
        "POST", path, None, {"Content-Type": media_type, "Content-Length": limit + 1}
    )
    assert connection.getresponse().status == 413
    connection.close()

    chunks = iter([b" " * limit, b" "])
    reply = http.post(path, data=chunks, headers={"Content-Type": media_type}, status=413)
    assert f"{limit:,} bytes" in reply.json()["detail"]
    assert len(memory.blobs) == 0


def test_it_does_not_start_on_another_address_without_a_token(tmp_path):
    result = CliRunner().invoke(main, ["--repo", str(tmp_path), "serve", "--host", "0.0.0.0"])
    assert result.exit_code == 1
    assert "ORELIST_WEB_TOKEN" in result.output


def test_the_command_serves_on_loopback_and_stops_cleanly(tmp_path):
    command = [sys.executable, "-m", "orelist", "--repo", tmp_path / "new", "serve", "--port"]
    env = {**os.environ, "ORELIST_WEB_TOKEN": "s3cret"}
    with subprocess.Popen([*command, "0"], stdout=subprocess.PIPE, text=True, env=env) as process:
        try:
            url, port = re.search(
                r"(http://127\.0\.0\.1:(\d+)/)", process.stdout.readline()
            ).groups()
            for auth, status in ((None, 401), (("", "s3cret"), 201)):
                reply = requests.post(f"{url}api/lists", json=NEW, auth=auth, timeout=60)
                assert reply.status_code == status
            taken = CliRunner().invoke(main, ["--repo", str(tmp_path), "serve", "--port", port])
            assert "Choose another --port" in taken.output
            process.send_signal(signal.SIGTERM)
            assert process.wait(60) == 0
        finally:
            process.kill()
    with orelist.open(tmp_path / "new") as repo:
        assert "books" in repo.lists
