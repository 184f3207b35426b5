"""The package, built and installed away from the checkout."""

import ast
import json
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

from orelist.stack import tools
from tests.support import ROOT, needing_system_packages, skip_for_missing_package

PACKAGE = ["orelist", "core", "indexer", "ingest", "solr_conf", "workers"]
PIP = [sys.executable, "-m", "pip", "--quiet"]


def run(*command, cwd=None):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=240)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture
def source(tmp_path):
    """A copy of the checkout as it is now, committed or not."""
    source = tmp_path / "source"
    for name in PACKAGE:
        shutil.copytree(ROOT / name, source / name, symlinks=True)
    for name in ".gitignore", "README.md", "pyproject.toml":
        shutil.copy(ROOT / name, source)
    return source


def install(requirement, source, folder):
    """Install into a new environment, delete the source, and return a way to run `orelist`."""
    home = source.with_name("environment")
    venv.create(home, symlinks=True)
    python = home / "bin" / "python"
    run(*PIP, "--python", python, "install", "--no-deps", requirement)
    shutil.rmtree(source)
    # Borrowing the dependencies saves a minute. The editable orelist is not found this way.
    [packages] = home.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    (home / "bin" / "oxigraph").symlink_to(tools.oxigraph())
    found = run(python, "-c", "import orelist.core; print(orelist.core.__file__)", cwd=home)
    assert Path(found.strip()).resolve().is_relative_to(packages.resolve())
    return lambda *arguments: run(home / "bin" / "orelist", "--repo", folder, *arguments, cwd=home)


def assert_imports_and_pages(orelist, tmp_path, name):
    rows = (f"http://example.org/{n},Box {n}\n" for n in range(45, 0, -1))
    (tmp_path / "boxes.csv").write_text("url,title\n" + "".join(rows))
    orelist("import", tmp_path / "boxes.csv", "--list", name)
    page = json.loads(orelist("page", name, "3", "--sort", "title", "--json"))
    assert [entry["title"] for entry in page["entries"]] == [f"Box {n}" for n in range(41, 46)]


@pytest.mark.exhaustive
def test_from_a_wheel_embedded_and_on_the_services(source, folder, tmp_path):
    run(*PIP, "wheel", "--no-deps", "--wheel-dir", tmp_path, source)
    [wheel] = tmp_path.glob("orelist-*.whl")
    orelist = install(wheel, source, folder)
    assert_imports_and_pages(orelist, tmp_path, "embedded")
    with needing_system_packages():
        tools.java(), tools.maven(), tools.redis_server()
    orelist("up")
    assert_imports_and_pages(orelist, tmp_path, "served")
    assert [found["size"] for found in json.loads(orelist("ls", "--json"))] == [45, 45]
    orelist("down")


def test_from_a_git_url(source, folder, tmp_path):
    if shutil.which("git") is None:
        skip_for_missing_package("Git is needed; install it with `apt install git`.")
    git = ["git", "-C", source, "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "--message", "Everything")
    assert_imports_and_pages(install(f"git+{source.as_uri()}", source, folder), tmp_path, "boxes")


def test_every_import_is_a_declared_dependency():
    """The borrowed dependencies would hide one that only the development tools bring."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = {_normal(re.match(r"[\w.-]+", line)[0]) for line in project["dependencies"]}
    declared.add("kombu")  # Celery pins it.
    imported = {
        module
        for name in PACKAGE
        for path in (ROOT / name).rglob("*.py")
        for module in _imports(path)
    }
    providers = packages_distributions()
    outside = imported - sys.stdlib_module_names - {"orelist", "_typeshed"}
    assert {name for name in outside if declared.isdisjoint(map(_normal, providers[name]))} == set()


def _normal(distribution):
    return re.sub(r"[-_.]+", "-", distribution).lower()


def _imports(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]
