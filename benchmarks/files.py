"""Peak memory of the commands that write, read and verify one large file. Linux only.

python -m benchmarks.files [--megabytes 1024] [--place folder|s3]
"""

import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import click

from benchmarks import s3

# getrusage would include the peak of this process, which a child inherits until it has started.
_MEASURED = """
import atexit, pathlib, sys
from orelist.cli import main
atexit.register(lambda: print(pathlib.Path("/proc/self/status").read_text(), file=sys.stderr))
main()
"""
_PLACES = ("folder", "s3")


@click.command()
@click.option("--megabytes", type=click.IntRange(1), default=1024)
@click.option("--place", "places", type=click.Choice(_PLACES), multiple=True, default=_PLACES)
def main(megabytes: int, places: tuple[str, ...]) -> None:
    """Print each command's peak resident memory, for a file of one byte and for a large one."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    print("| Place | Command | Peak, 1 byte | Peak, large | Time, large |\n|---|---|--:|--:|--:|")
    for place in places:
        with tempfile.TemporaryDirectory(prefix="orelist-bench") as scratch, ExitStack() as running:
            settings = {k: v for k, v in os.environ.items() if not k.startswith("ORELIST_")}
            if place == "s3":
                settings |= s3.ENVIRONMENT | {
                    "ORELIST_BLOBS_URL": f"s3://{s3.BUCKET}",
                    "ORELIST_BLOBS_OPTIONS": json.dumps(running.enter_context(s3.serving())),
                    "ORELIST_BLOBS_TIMEOUT": "300",  # The stand-in is slow to join the parts.
                }
            small, large = (_round(Path(scratch), size, settings) for size in (1, megabytes << 20))
            for command, (peak, seconds) in large.items():
                peaks = f"{small[command][0] / 1e6:.0f} MB | {peak / 1e6:.0f} MB"
                print(f"| {place} | {command} | {peaks} | {seconds:.1f} s |", flush=True)


def _round(scratch: Path, size: int, settings: dict[str, str]) -> dict[str, tuple[int, float]]:
    path, iri = scratch / "file", "urn:example:file"
    with path.open("wb") as file:
        file.writelines(os.urandom(min(size, 2**20)) for _ in range(0, size, 2**20))
    settings = settings | {"ORELIST_REPO": str(scratch / f"repository{size}")}
    commands = {"put": [iri, str(path)], "get": [iri], "verify": []}
    return {name: _run(["blob", name, *rest], settings) for name, rest in commands.items()}


def _run(arguments: list[str], settings: dict[str, str]) -> tuple[int, float]:
    began = time.perf_counter()
    status = subprocess.run(
        [sys.executable, "-c", _MEASURED, *arguments],
        env=settings,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        check=True,
    ).stderr
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024, time.perf_counter() - began


if __name__ == "__main__":
    main()
