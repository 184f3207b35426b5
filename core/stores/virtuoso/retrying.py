"""Requests that Virtuoso gave up, and rolled back, to end a deadlock."""

import time
from collections.abc import Mapping
from itertools import islice

from orelist.core.errors import UnavailableError
from orelist.core.stores.endpoint import UPDATE, Endpoint
from orelist.core.writing.pacing import back_offs

_DEADLOCK = "HTTP 500: Virtuoso 40001 "
_TRIES = 20


def send(endpoint: Endpoint, sparql: str, kind: str) -> tuple[bytes, Mapping[str, str]]:
    """The body and headers of the reply."""
    for pause in islice(back_offs(), _TRIES):
        try:
            # It never answers a query that is posted directly.
            with endpoint.send(sparql, kind, as_form=kind != UPDATE) as reply:
                return reply.read(), reply.headers
        except UnavailableError as error:
            if _DEADLOCK not in str(error):
                raise
        time.sleep(pause)
    raise UnavailableError(endpoint.failure(f"{_TRIES} deadlocks in a row"))
