"""The real service on a loopback port, in a thread of the test's process."""

import threading
from contextlib import ExitStack, contextmanager

import pytest
import requests

import orelist
from orelist.web import create_app
from orelist.web.server import address_of, listening, make_server
from tests.support import wait_until


class Client(requests.Session):
    """It takes paths, and checks the status: by default, that it is a success."""

    def __init__(self, url):
        super().__init__()
        self.url, self.trust_env = url.rstrip("/"), False

    def request(self, method, url, status=None, **options):
        __tracebackhide__ = True
        url = self.url + url if url.startswith("/") else url
        reply = super().request(method, url, timeout=60, **options)
        assert reply.status_code == status if status else reply.ok, (reply, reply.text)
        return reply


@contextmanager
def serving(repo, **options):
    with listening("127.0.0.1", 0, protected=False) as listener:
        server, url = make_server(create_app(repo, **options)), address_of(listener)
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            wait_until(lambda: server.started)
            with Client(url) as client:
                yield client
        finally:
            server.should_exit = server.force_exit = True
            thread.join()


@pytest.fixture
def serve():
    """`serve(repo, **options)` gives a client of a service that ends with the test."""
    with ExitStack() as running:
        yield lambda repo, **options: running.enter_context(serving(repo, **options))


@pytest.fixture
def memory():
    with orelist.open(":memory:") as repo:
        yield repo


@pytest.fixture
def http(repo, serve):
    return serve(repo)
