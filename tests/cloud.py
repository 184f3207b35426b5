"""SolrCloud on loopback: ZooKeeper and two nodes, each a process that a test can kill."""

import io
import socket
import zipfile
from contextlib import ExitStack, contextmanager, suppress

from orelist.stack.jars import Jars
from orelist.stack.servers import Solr
from orelist.stack.service import HOST
from tests.support import ROOT, wait_until


class ZooKeeper(Solr):
    """It comes with Solr's jars."""

    name = "ZooKeeper"
    jars = Jars("solr")

    def _prepare(self):
        settings = self.directory / "zoo.cfg"
        settings.write_text(
            f"clientPortAddress={HOST}\nclientPort={self.port}\ndataDir={self.directory / 'data'}\n"
            "tickTime=500\nadmin.enableServer=false\nforceSync=no\n"
        )
        return self._java("org.apache.zookeeper.server.ZooKeeperServerMain", settings)

    def _answers(self):
        with suppress(OSError), socket.create_connection((HOST, self.port), 2):
            return True
        return False


class Node(Solr):
    def __init__(self, directory, zookeeper):
        super().__init__(directory)
        self._zookeeper = zookeeper

    def _prepare(self):
        command = super()._prepare()
        (self.directory / "home" / "solr.xml").write_text(f"""<solr><solrcloud>
            <str name="zkHost">{HOST}:{self._zookeeper.port}</str>
            <int name="zkClientTimeout">6000</int>
            <str name="host">{HOST}</str>
            <int name="hostPort">{self.port}</int>
            <str name="hostContext">solr</str>
        </solrcloud></solr>""")
        return command

    def collections(self, **params):
        return self._request("GET", "/solr/admin/collections", params=params).json()

    def create_core(self, name="orelist"):
        """A collection of two shards, with a replica of each on each node."""
        if name not in self.collections(action="LIST")["collections"]:
            with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
                for file in (ROOT / "solr_conf").iterdir():
                    archive.write(file, file.name)
            self._request(
                "POST",
                "/solr/admin/configs",
                params={"action": "UPLOAD", "name": name},
                data=packed.getvalue(),
                headers={"Content-Type": "application/octet-stream"},
            )
            layout = {"numShards": 2, "replicationFactor": 2, "collection.configName": name}
            self.collections(action="CREATE", name=name, **layout)
        wait_until(lambda: self.health(name) == "GREEN", timeout=120)
        return f"{self.url}/{name}"

    def health(self, name):
        status = self.collections(action="CLUSTERSTATUS", collection=name)
        return status["cluster"]["collections"][name]["health"]


@contextmanager
def cluster(directory):
    """Gives the two nodes."""
    with ExitStack() as running:
        zookeeper = running.enter_context(ZooKeeper(directory / "zookeeper"))
        nodes = [Node(directory / name, zookeeper) for name in ("one", "two")]
        for node in nodes:
            running.callback(node.kill)
            node.start()
        for node in nodes:
            node.wait_ready()
        yield nodes
