"""A stand-in for S3 on loopback, which the tests use too."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import requests
from moto.server import ThreadedMotoServer

BUCKET = "scans"

ENVIRONMENT = {
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": "/dev/null",
    "AWS_SHARED_CREDENTIALS_FILE": "/dev/null",
}
"""Keeps a client from looking for anyone's real credentials."""


@contextmanager
def serving() -> Iterator[dict[str, Any]]:
    """Run a server that has the bucket, and give the `blobs.options` that lead to it."""
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        url = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        requests.put(f"{url}/{BUCKET}", timeout=60).raise_for_status()
        yield {
            "endpoint_url": url,
            "key": "test-key",
            "secret": "test-secret",
            "client_kwargs": {"region_name": "us-east-1"},
        }
    finally:
        server.stop()
