"""The structure of docker-compose.yml and the image. Nothing here runs Docker."""

import subprocess
from urllib.parse import urlsplit

import pyoxigraph
import pytest
import requests
import yaml

from orelist.cli import main
from orelist.config import Config
from orelist.stack import tools
from orelist.stack.jars import JAVA_FILES
from tests.support import ROOT

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]
SERVERS = sorted(SERVICES.keys() - {"worker", "web"})


def test_the_images_are_the_versions_that_the_suite_runs():
    repository, version = SERVICES["solr"]["image"].split(":")
    assert repository == "solr"
    assert f"<version>{version}</version>" in (JAVA_FILES / "solr.pom").read_text()
    repository, version = SERVICES["oxigraph"]["image"].split(":")
    assert repository == "ghcr.io/oxigraph/oxigraph"
    assert version.split(".")[:2] == pyoxigraph.__version__.split(".")[:2]


@pytest.mark.parametrize("name", SERVICES)
def test_every_service_is_checked_and_published_only_on_loopback(name):
    assert SERVICES[name]["healthcheck"]["test"][0] == "CMD"
    assert all(port.startswith("127.0.0.1:") for port in SERVICES[name].get("ports", []))


@pytest.mark.parametrize("name", SERVERS)
def test_every_server_has_a_volume_and_is_healthy_before_the_worker_starts(name):
    assert {mount.split(":")[0] for mount in SERVICES[name]["volumes"]} & COMPOSE["volumes"].keys()
    assert SERVICES["worker"]["depends_on"][name] == {"condition": "service_healthy"}


def test_the_web_service_shares_the_workers_settings_and_files():
    web, worker = SERVICES["web"], SERVICES["worker"]
    assert web["environment"].keys() - worker["environment"].keys() == {"ORELIST_WEB_TOKEN"}
    assert (web["volumes"], web["depends_on"]) == (worker["volumes"], worker["depends_on"])
    options = main.commands["serve"].make_context("serve", web["command"][1:]).params
    assert web["ports"] == [f"127.0.0.1:8000:{options['port']}"]


def test_solr_uses_the_shipped_configuration():
    assert "./solr_conf:/config/conf:ro" in SERVICES["solr"]["volumes"]
    assert "precreate-core orelist /config " in SERVICES["solr"]["command"][-1]


def test_the_workers_settings_lead_to_the_servers(tmp_path, monkeypatch):
    for name, value in SERVICES["worker"]["environment"].items():
        monkeypatch.setenv(name, value)
    config = Config.load(tmp_path)
    for name, url in [
        ("oxigraph", config.store.query_url),
        ("oxigraph", config.store.update_url),
        ("solr", config.solr.url),
        ("redis", config.broker.url),
    ]:
        [port] = SERVICES[name]["ports"]
        assert urlsplit(url).netloc == f"{name}:{port.split(':')[-1]}"


def test_oxigraphs_health_check_tells_a_running_server_from_a_stopped_one(tmp_path, oxigraph):
    def healthy():
        arguments = [
            argument.replace("7878", str(oxigraph.port)).replace("/health", f"{tmp_path}/health")
            for argument in SERVICES["oxigraph"]["healthcheck"]["test"][2:]
        ]
        return subprocess.run([tools.oxigraph(), *arguments], timeout=60).returncode == 0

    assert healthy()
    oxigraph.stop()
    assert not healthy()


def test_solrs_health_check_is_a_query_that_the_core_answers(make_folder):
    core = Config.load(make_folder("oxigraph")).solr.url
    url = SERVICES["solr"]["healthcheck"]["test"][-1]
    assert requests.get(url.replace("http://127.0.0.1:8983/solr/orelist", core), timeout=60).ok


def test_the_build_context_holds_every_folder_of_the_package():
    lines = (ROOT / ".dockerignore").read_text().splitlines()
    included = {line[1:] for line in lines if line.startswith("!")}
    linked = {path.resolve().name for path in (ROOT / "orelist").iterdir() if path.is_symlink()}
    assert included >= {"README.md", "pyproject.toml", "orelist", *linked}
