"""Relays in front of the real servers, and other processes that use the same repository."""

import multiprocessing

import pytest
import tomlkit

from tests.services.relay import HOST, Relay


@pytest.fixture
def relayed(tmp_path_factory):
    """`relayed(folder, server)` gives a Relay, and a twin of the folder that goes through it."""
    relays = []

    def make(folder, server, **store_settings):
        relay = Relay(server.port)
        relays.append(relay)
        text = (folder / "orelist.toml").read_text()
        settings = tomlkit.parse(
            text.replace(f"{HOST}:{server.port}/", f"{HOST}:{relay.server_port}/")
        )
        if store_settings:
            settings["store"].update(store_settings)
        twin = tmp_path_factory.mktemp("relayed")
        (twin / "orelist.toml").write_text(tomlkit.dumps(settings))
        return relay, twin

    yield make
    for relay in relays:
        relay.close()


@pytest.fixture
def spawn():
    """`spawn(function, *arguments)` runs it in a new process, which ends with the test."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["orelist", "pytest"])
    started = []

    def start(function, *arguments):
        process = context.Process(target=function, args=arguments)
        process.start()
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.join()
