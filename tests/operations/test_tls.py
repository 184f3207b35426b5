"""All three services behind TLS and a password, of which none is ever shown."""

import base64
import logging
import ssl
import traceback
from contextlib import ExitStack, closing

import pytest
import tomlkit
import trustme

import orelist
from orelist.stack.servers import Redis
from orelist.stack.service import HOST, free_port
from tests.contract.helpers import iri
from tests.services.relay import Relay, Reply
from tests.support import needing_system_packages, wait_until

PASSWORD = "hush:7/é@#?"
BASIC = "Basic " + base64.b64encode(f"ada:{PASSWORD}".encode()).decode()


class GuardedRedis(Redis):
    """Its plain port only says that it is ready."""

    tls_port = None

    def _prepare(self):
        self.tls_port, pem = free_port(self.port), self.directory.parent / "server.pem"
        tls = ["--tls-port", str(self.tls_port), "--tls-cert-file", pem, "--tls-key-file", pem]
        users = ["--user", "ada", "on", f">{PASSWORD}", "~*", "&*", "+@all"]
        users += ["--user", "default", "on", "nopass", "+ping", "+hello"]
        return [*super()._prepare(), *tls, "--tls-auth-clients", "no", *users]


@pytest.fixture
def folder(make_folder, oxigraph_server, solr, tmp_path):
    folder, authority = make_folder("oxigraph"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    certificate, context = authority.issue_cert(HOST), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    certificate.configure_cert(context)
    certificate.private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    text = (folder / "orelist.toml").read_text()
    with ExitStack() as running, needing_system_packages():
        for server in (oxigraph_server, solr):
            relay = running.enter_context(closing(Relay(server.port, context)))

            def answer(request, relay=relay):
                if (given := request.headers.pop("Authorization", "")) == BASIC:
                    return relay.forward(request)
                return Reply(401, "text/plain", given.encode(), (("WWW-Authenticate", "Basic"),))

            relay.answer = answer
            text = text.replace(
                f"http://{HOST}:{server.port}", f"https://{HOST}:{relay.server_port}"
            )
        redis = running.enter_context(GuardedRedis(tmp_path / "redis"))
        settings = tomlkit.parse(text) | {"broker": {"url": f"rediss://{HOST}:{redis.tls_port}/0"}}
        for section in settings.values():
            section.update(user="ada", password=PASSWORD, ca_file="ca.pem")
        (folder / "orelist.toml").write_text(tomlkit.dumps(settings))
        yield folder


def test_a_worker_and_a_writer_use_them(folder, worker, caplog):
    caplog.set_level(logging.DEBUG)
    running = worker(folder)
    with orelist.open(folder) as repo:
        books = repo.lists.create("books")
        books.append(iri("a"))
        wait_until(lambda: books.page().total == 1)
        status = repo.status()
    assert [service.up for service in status.services] == [True] * 4
    for shown in (status, repo.config, caplog.text, running.log.read_text()):
        assert "hush" not in repr(shown)


@pytest.mark.parametrize("fault", ["PASSWORD", "CA_FILE"])
def test_a_wrong_password_or_authority_is_refused_and_not_shown(folder, monkeypatch, caplog, fault):
    caplog.set_level(logging.DEBUG)
    trustme.CA().cert_pem.write_to_path(folder / "other.pem")
    for section in ("STORE", "SOLR", "BROKER"):
        monkeypatch.setenv(
            f"ORELIST_{section}_{fault}", {"PASSWORD": "hush2"}.get(fault, "other.pem")
        )
    with orelist.open(folder) as repo:
        services = repo.status().services
        with pytest.raises(orelist.UnavailableError) as refusal:
            repo.lists.create("books")
    cause = {"PASSWORD": "password", "CA_FILE": "certificate"}[fault]
    assert [(each.up, cause in each.detail.lower()) for each in services] == [(False, True)] * 3
    shown = repr(services) + caplog.text + "".join(traceback.format_exception(refusal.value))
    assert "hush2" not in shown
    assert base64.b64encode(b"ada:hush2").decode() not in shown
