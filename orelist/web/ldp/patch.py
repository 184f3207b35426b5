"""SPARQL Update on one resource's triples, in a process of its own.

An update can ask for any amount of time and memory, and only a process can be stopped.
"""

import json
import subprocess
import sys
import threading
from collections.abc import Iterable
from pathlib import Path

from pyoxigraph import Triple

from orelist.core.errors import InvalidInputError
from orelist.core.resources.user_queries import confined_update
from orelist.web.ldp import syntax

MEDIA_TYPE = "application/sparql-update"

_SECONDS = 5
_SCRIPT = Path(__file__).with_name("patch_process.py")
_RUNNING = threading.BoundedSemaphore(2)


def patched(triples: Iterable[Triple], body: bytes, base: str) -> list[Triple]:
    try:
        update = confined_update(body.decode("utf-8-sig"), base)
    except UnicodeDecodeError:
        raise InvalidInputError("The update is not in UTF-8; send it so.") from None
    given = [update, "".join(f"{triple} .\n" for triple in triples), syntax.MAX_TRIPLES + 1]
    try:
        with _RUNNING:
            result = subprocess.run(
                [sys.executable, "-P", _SCRIPT],
                input=json.dumps(given).encode(),
                capture_output=True,
                timeout=_SECONDS,
            )
    except subprocess.TimeoutExpired:
        raise InvalidInputError(f"The update took over {_SECONDS} seconds; simplify it.") from None
    if result.returncode == 2:
        cause = result.stderr.decode(errors="replace")[:300].strip()
        raise InvalidInputError(f"The update is not valid SPARQL 1.1: {cause}.")
    if result.returncode:
        raise InvalidInputError("The update is too deep, or needs too much memory; simplify it.")
    return syntax.parse(result.stdout, "application/n-triples", None)
