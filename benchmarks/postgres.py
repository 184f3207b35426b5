"""A PostgreSQL server for the length of a run."""

import os
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psycopg


def programs() -> Path | None:
    """The folder of the server's programs, which Debian keeps off the PATH."""
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
    )
    return Path(found).parent if found else None


@contextmanager
def postgres(bin_folder: Path) -> Iterator[psycopg.Connection]:
    user = "nobody" if os.geteuid() == 0 else None  # It refuses to run as root.
    with tempfile.TemporaryDirectory() as folder, socket.create_server(("127.0.0.1", 0)) as probe:
        port, data = probe.getsockname()[1], f"{folder}/data"
        probe.close()
        if user:
            shutil.chown(folder, user)

        def run(program: str, *arguments: str) -> None:
            command = [str(bin_folder / program), "-D", data, *arguments]
            subprocess.run(
                command, user=user, cwd=folder, stdout=subprocess.DEVNULL, check=True, timeout=120
            )

        run("initdb", "--username=bench", "--auth=trust", "--no-sync", "--encoding=UTF8")
        options = f"-h 127.0.0.1 -p {port} -k {folder}"
        run("pg_ctl", "start", "--wait", "-o", options, "-l", f"{folder}/log")
        try:
            address = f"postgresql://bench@127.0.0.1:{port}/postgres"
            with psycopg.connect(address, autocommit=True, connect_timeout=30) as connection:
                yield connection
        finally:
            run("pg_ctl", "stop", "--mode=immediate")
