"""The four servers: Solr, the two triplestores and Redis."""

import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar

import redis
import requests

from orelist.core.errors import UnavailableError
from orelist.stack import tools
from orelist.stack.jars import JAVA_FILES, Jars
from orelist.stack.service import HOST, Server

_SOLR_CONF = Path(__file__).parent.parent / "solr_conf"
_CONFIG_SET = "orelist"
_NQUADS = "application/n-quads"
_PROBE_TIMEOUT = 2
_REQUEST_TIMEOUT = 600


class HttpServer(Server):
    """A server that is ready once it answers a request for `_probe`."""

    _probe: ClassVar[str]

    def _url(self, path: str) -> str:
        return f"http://{HOST}:{self.port}{path}"

    def _request(
        self, method: str, path: str, timeout: float = _REQUEST_TIMEOUT, **options: Any
    ) -> requests.Response:
        try:
            with requests.Session() as session:
                session.trust_env = False  # A proxy cannot reach our loopback.
                response = session.request(method, self._url(path), timeout=timeout, **options)
        except requests.RequestException as error:
            raise UnavailableError(f"{self.name} failed ({error}); see {self.log}.") from error
        if not response.ok:
            raise UnavailableError(
                f"{self.name} refused a request; see {self.log}.\n{response.text[:1000]}"
            )
        return response

    def _answers(self) -> bool:
        try:
            self._request("GET", self._probe, _PROBE_TIMEOUT)
        except UnavailableError:
            return False
        return True


class JavaServer(HttpServer):
    """A server whose jars Maven fetches before its first start."""

    @property
    def jars(self) -> Jars:
        """The server's jars, which all of a user's folders share."""
        return Jars(self.name.lower())

    def programs(self) -> Sequence[Callable[[], str]]:
        return [tools.java] if self.jars.cached else [tools.java, tools.maven]

    def _java(self, *arguments: str | Path) -> Sequence[str | Path]:
        java = tools.java()
        self.jars.fetch()
        logging = f"-Dlog4j.configurationFile={(JAVA_FILES / 'log4j2.properties').as_uri()}"
        # A JVM that has run out of memory is better restarted than left half alive.
        options = ["-Xmx2g", "-XX:+ExitOnOutOfMemoryError", logging]
        # To share its counters it would leave its directory for a moment, and seem to be gone.
        options.append("-XX:+PerfDisableSharedMem")
        return [java, *options, "-cp", self.jars.directory / "*", *arguments]


class Solr(JavaServer):
    """Solr, whose cores all use the packaged configuration as it was at the latest start."""

    name = "Solr"
    _probe = "/solr/admin/cores?indexInfo=false"

    @property
    def url(self) -> str:
        """The address of the server; a core's is below it."""
        return self._url("/solr")

    def create_core(self, name: str = "orelist") -> str:
        """Create a core unless it exists, and return its address."""
        status = self._request("GET", self._probe).json()
        if failure := status["initFailures"].get(name):
            raise UnavailableError(
                f"Solr cannot open the core {name!r}: {failure}\nStop Solr and delete "
                f"{self.directory / 'home' / name}; the index is then rebuilt from the triples."
            )
        if name not in status["status"]:
            create = {"action": "CREATE", "name": name, "configSet": _CONFIG_SET}
            self._request("POST", "/solr/admin/cores", data=create)
        return f"{self.url}/{name}"

    def _prepare(self) -> Sequence[str | Path]:
        home = self.directory / "home"
        conf = home / "configsets" / _CONFIG_SET / "conf"
        if conf.exists():
            shutil.rmtree(conf)
        shutil.copytree(_SOLR_CONF, conf)
        (home / "solr.xml").write_text("<solr/>\n")
        self._loaded.unlink(missing_ok=True)
        return self._java(JAVA_FILES / "SolrLauncher.java", home, str(self.port), self._loaded)

    def _answers(self) -> bool:
        # Solr answers while its cores are still loading, and leaves them out of its status.
        return self._loaded.exists() and super()._answers()

    @property
    def _loaded(self) -> Path:
        return self.directory / "loaded"


class Triplestore(HttpServer):
    """A SPARQL server. Its data is in `data`, by default inside its own directory."""

    serializable: ClassVar[bool]
    _root: ClassVar[str]
    _dataset: ClassVar[str]

    def __init__(self, directory: Path, data: Path | None = None) -> None:
        super().__init__(directory)
        self.data = (data or directory / "data").resolve()

    @property
    def query_url(self) -> str:
        """The SPARQL query endpoint."""
        return self._url(f"{self._root}/query")

    @property
    def update_url(self) -> str:
        """The SPARQL update endpoint."""
        return self._url(f"{self._root}/update")

    def copy_to(self, target: "Triplestore") -> None:
        """Stream every graph into another server, in one request that is all or nothing."""
        accept, content = {"Accept": _NQUADS}, {"Content-Type": _NQUADS}
        with self._request("GET", self._dataset, headers=accept, stream=True) as dump:
            target._request("POST", target._dataset, data=dump.iter_content(2**16), headers=content)


class Oxigraph(Triplestore):
    """The Oxigraph server, whose data has the format of an embedded store."""

    name = "Oxigraph"
    serializable = False
    _root = ""
    _dataset = "/store"
    _probe = "/query?query=ASK%7B%7D"

    def programs(self) -> Sequence[Callable[[], str]]:
        return [tools.oxigraph]

    def _prepare(self) -> Sequence[str | Path]:
        return [tools.oxigraph(), "serve", "--location", self.data, "--bind", f"{HOST}:{self.port}"]


class Fuseki(Triplestore, JavaServer):
    """Apache Jena Fuseki, with one TDB2 dataset."""

    name = "Fuseki"
    serializable = True
    _root = _dataset = "/orelist"
    _probe = "/orelist/query?query=ASK%7B%7D"

    def _prepare(self) -> Sequence[str | Path]:
        self.data.mkdir(exist_ok=True)
        return self._java(
            "org.apache.jena.fuseki.main.cmds.FusekiMainCmd",
            *("--localhost", "--port", str(self.port)),
            "--no-cors",  # By default, any page in the user's browser may read the dataset.
            "--compact",
            *("--tdb2", "--loc", self.data, "--update", self._root),
        )


class Redis(Server):
    """Redis, the broker that wakes the workers."""

    name = "Redis"

    @property
    def url(self) -> str:
        """The address of database 0."""
        return self.database_url(0)

    def database_url(self, number: int) -> str:
        """Return the address of one of the 16 databases."""
        return f"redis://{HOST}:{self.port}/{number}"

    def programs(self) -> Sequence[Callable[[], str]]:
        return [tools.redis_server]

    def _prepare(self) -> Sequence[str | Path]:
        return [tools.redis_server(), "--bind", HOST, "--port", str(self.port)]

    def _answers(self) -> bool:
        try:
            with redis.Redis.from_url(self.url, socket_timeout=_PROBE_TIMEOUT) as client:
                return bool(client.ping())
        except redis.RedisError:
            return False
