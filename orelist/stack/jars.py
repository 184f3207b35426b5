"""The jars of the Java servers: fetched by Maven once, and cached for each user."""

import hashlib
import os
import subprocess
import tempfile
from pathlib import Path

import filelock
import platformdirs

from orelist.core.errors import UnavailableError
from orelist.stack import tools

JAVA_FILES = Path(__file__).parent / "java"

_COPY_DEPENDENCIES = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
_FETCH_TIMEOUT = 1800


class Jars:
    """Everything that a POM file depends on."""

    def __init__(self, name: str, folder: Path = JAVA_FILES) -> None:
        self._pom = folder / f"{name}.pom"
        # Named after the POM's content, so that a new version never meets an old one's jars.
        digest = hashlib.sha256(self._pom.read_bytes()).hexdigest()[:12]
        self.directory = platformdirs.user_cache_path("orelist") / f"{name}-{digest}"

    @property
    def cached(self) -> bool:
        """Whether the jars are there. They arrive all at once or not at all."""
        return self.directory.is_dir()

    def fetch(self) -> None:
        """Download the jars unless they are cached. Of many callers at once, one downloads."""
        if self.cached:
            return
        maven = tools.maven()
        self.directory.parent.mkdir(parents=True, exist_ok=True)
        try:
            with filelock.FileLock(f"{self.directory}.lock", timeout=_FETCH_TIMEOUT):
                if not self.directory.is_dir():
                    self._download(maven)
        except (filelock.Timeout, subprocess.TimeoutExpired) as error:
            raise self._failure(f"It did not finish in {_FETCH_TIMEOUT} s.") from error

    def _download(self, maven: str) -> None:
        with tempfile.TemporaryDirectory(dir=self.directory.parent) as scratch:
            jars = Path(scratch, "jars")
            command = [maven, "--batch-mode", "--quiet", "--file", os.fspath(self._pom)]
            command += [_COPY_DEPENDENCIES, "-DincludeScope=runtime", f"-DoutputDirectory={jars}"]
            result = subprocess.run(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                errors="replace",
                timeout=_FETCH_TIMEOUT,
            )
            if result.returncode != 0:
                raise self._failure("\n".join(result.stdout.splitlines()[:5]))
            jars.rename(self.directory)

    def _failure(self, detail: str) -> UnavailableError:
        return UnavailableError(
            f"Maven could not fetch the jars of {self._pom.stem.title()}; check the network and "
            f"the proxy or mirror in ~/.m2/settings.xml, then try again.\n{detail}"
        )
