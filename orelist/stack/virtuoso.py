"""Virtuoso, as its packages set it up but for ports, paths and the right to update."""

from collections.abc import Callable, Sequence
from pathlib import Path

from orelist.stack import tools
from orelist.stack.servers import HttpServer
from orelist.stack.service import HOST, free_port

# Every value but the ports is that of the virtuoso.ini that Debian ships.
_INI = """\
[Database]
DatabaseFile = data/virtuoso.db
TransactionFile = data/virtuoso.trx
LockFile = data/virtuoso.lck
MaxCheckpointRemap = 2000
TempStorage = TempDatabase
[TempDatabase]
DatabaseFile = data/virtuoso-temp.db
TransactionFile = data/virtuoso-temp.trx
[Parameters]
ServerPort = {host}:{sql_port}
DisableUnixSocket = 1
MaxClientConnections = 10
CheckpointInterval = 60
CaseMode = 2
DirsAllowed = .
IndexTreeMaps = 64
MaxMemPoolSize = 200000000
MaxQueryMem = 2G
VectorSize = 1000
AdjustVectorSize = 0
ThreadsPerQuery = 4
AsyncQueueMaxThreads = 10
NumberOfBuffers = 10000
MaxDirtyBuffers = 6000
[HTTPServer]
ServerPort = {host}:{port}
MaxClientConnections = 10
ServerThreads = 10
MaxKeepAlives = 10
KeepAliveTimeout = 10
HTTPThreadSize = 280000
Charset = UTF-8
[SPARQL]
ResultSetMaxRows = 10000
MaxQueryCostEstimationTime = 400
MaxQueryExecutionTime = 60
"""


class Virtuoso(HttpServer):
    """Virtuoso 7, whose /sparql takes updates from anyone who can reach it."""

    name = "Virtuoso"
    serializable = False
    _probe = "/sparql?query=ASK%7B%7D"

    @property
    def query_url(self) -> str:
        """The SPARQL endpoint."""
        return self._url("/sparql")

    update_url = query_url

    def programs(self) -> Sequence[Callable[[], str]]:
        return [tools.virtuoso]

    def _prepare(self) -> Sequence[str | Path]:
        program, ini = tools.virtuoso(), self.directory / "virtuoso.ini"
        (self.directory / "data").mkdir(exist_ok=True)
        # After a crash it would take whichever process now has its old id for itself.
        (self.directory / "data" / "virtuoso.lck").unlink(missing_ok=True)
        ini.write_text(_INI.format(host=HOST, port=self.port, sql_port=free_port(self.port)))
        # It runs this file at each start, before it listens.
        (self.directory / "autoexec.isql").write_text('GRANT SPARQL_UPDATE TO "SPARQL";\n')
        return [program, "+foreground", "+configfile", ini]
