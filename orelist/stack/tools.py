"""Find the programs that the services need, and say how to get one that is missing."""

import os
import re
import shutil
import subprocess
import sysconfig

from orelist.core.errors import UnavailableError

_OLDEST_JAVA = 17
_JAVA = f"Java (a JDK, {_OLDEST_JAVA} or later)"
_GET_JAVA = "`apt install default-jdk-headless` or `brew install openjdk`"


class MissingToolError(UnavailableError):
    """A program that a service needs is not installed."""


def java() -> str:
    """Return the path of a Java that can run Solr's launcher, which is a source file."""
    path = _find("java", _JAVA, _GET_JAVA)
    try:
        modules = subprocess.run([path, "--list-modules"], capture_output=True, timeout=60).stdout
    except (OSError, subprocess.TimeoutExpired) as error:
        raise MissingToolError(f"{path} does not run ({error}); reinstall {_JAVA}.") from error
    compiler = re.search(rb"^jdk\.compiler@(\d+)", modules, re.MULTILINE)
    if compiler is None or int(compiler[1]) < _OLDEST_JAVA:
        raise MissingToolError(
            f"{path} is too old or has no compiler; install {_JAVA} with {_GET_JAVA}, "
            "and put it first on the PATH."
        )
    return path


def maven() -> str:
    """Return the path of Maven."""
    return _find("mvn", "Maven", "`apt install maven` or `brew install maven`")


def redis_server() -> str:
    """Return the path of the Redis server."""
    return _find("redis-server", "Redis", "`apt install redis-server` or `brew install redis`")


def oxigraph() -> str:
    """Return the path of the Oxigraph server."""
    # Ours comes first: it matches pyoxigraph's storage format, and its environment may be inactive.
    path = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
    return _find("oxigraph", "The Oxigraph server", "`pip install oxigraph`", path)


def virtuoso() -> str:
    """Return the path of the Virtuoso server."""
    install = "`apt install virtuoso-opensource-7-bin` or `brew install virtuoso`"
    return _find("virtuoso-t", "Virtuoso", install)


def _find(program: str, name: str, install: str, path: str | None = None) -> str:
    found = shutil.which(program, path=path)
    if found is None:
        raise MissingToolError(
            f"{name} is needed, but `{program}` is not on the PATH; install it with {install}."
        )
    return found
