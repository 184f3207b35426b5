"""Servers that ask who is calling: Virtuoso by Digest, and a proxy by Basic."""

import base64
import logging
import traceback

import pytest
import tomlkit

import orelist
from orelist import UnavailableError
from tests.contract.helpers import assert_holds, iris, numbered
from tests.services.relay import Reply

PASSWORD = 'hüsh: 7 "x"'
BASIC = "Basic " + base64.b64encode(f"ada:{PASSWORD}".encode()).decode()


@pytest.fixture
def behind_basic(make_folder, oxigraph_server, relayed):
    """`behind_basic(**settings)` gives a relay that lets in only ada, and a folder."""

    def make(**settings):
        relay, folder = relayed(make_folder("oxigraph"), oxigraph_server, **settings)

        def answer(request):
            if (given := request.headers.get("Authorization", "")) == BASIC:
                return relay.forward(request)
            challenge = ("WWW-Authenticate", 'Basic realm="lists"')
            return Reply(401, "text/plain", given.encode(), (challenge,))

        relay.answer = answer
        return relay, folder

    return make


@pytest.fixture
def behind_digest(make_folder):
    """A folder at Virtuoso's /sparql-auth, where a new database has the account dba."""
    folder = make_folder("virtuoso")
    settings = tomlkit.parse((folder / "orelist.toml").read_text())
    for name in ("query_url", "update_url"):
        settings["store"][name] += "-auth"
    settings["store"]["user"] = "dba"
    (folder / "orelist.toml").write_text(tomlkit.dumps(settings))
    return folder


@pytest.mark.parametrize(("settings", "at_once"), [({}, False), ({"auth": "basic"}, True)])
def test_basic_is_sent_once_asked_for_or_from_the_start(behind_basic, settings, at_once):
    relay, folder = behind_basic(user="ada", password=PASSWORD, **settings)

    with orelist.open(folder) as repo:
        books = repo.lists.create("books")
        books.extend(iris("ab"))
        assert_holds(books, iris("ab"))

    signed = ["Authorization" in request.headers for request in relay.requests]
    assert (signed[0], all(signed[-10:])) == (at_once, True)


def test_digest_with_the_password_in_a_variable(behind_digest, monkeypatch):
    monkeypatch.setenv("ORELIST_STORE_PASSWORD", "dba")

    with orelist.open(behind_digest) as repo:
        books = repo.lists.create("books")
        books.extend(numbered(50))
        assert_holds(books, numbered(50))


def test_a_wrong_digest_password_is_refused(behind_digest, monkeypatch):
    monkeypatch.setenv("ORELIST_STORE_PASSWORD", "wrong")

    with orelist.open(behind_digest) as repo, pytest.raises(UnavailableError, match="Check store"):
        repo.lists.create("books")


def test_choosing_digest_keeps_the_password_from_a_server_that_asks_for_basic(behind_basic):
    relay, folder = behind_basic(user="ada", password=PASSWORD, auth="digest")

    with orelist.open(folder) as repo, pytest.raises(UnavailableError, match="HTTP 401"):
        repo.lists.create("books")

    assert {request.headers.get("Authorization") for request in relay.requests} == {None}


def test_without_credentials_the_error_names_the_settings(behind_basic):
    _, folder = behind_basic()

    with orelist.open(folder) as repo, pytest.raises(UnavailableError, match=r"Set store\.user"):
        repo.lists.create("books")


def test_a_password_is_never_shown(behind_basic, caplog):
    caplog.set_level(logging.DEBUG)
    relay, folder = behind_basic(user="ada", password="wrong-secret")

    with orelist.open(folder) as repo:
        with pytest.raises(UnavailableError, match="refused access") as caught:
            repo.lists.create("books")
        status = repo.status()

    shown = f"{traceback.format_exception(caught.value)} {status} {repo.config} {caplog.text}"
    assert not status.services[0].up
    assert "wrong-secret" not in shown
    assert relay.requests[-1].headers["Authorization"].split()[1] not in shown
