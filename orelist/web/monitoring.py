"""What operators watch: /healthz and /metrics."""

import time
from collections.abc import Iterator

from fastapi import APIRouter, Request, Response
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Counter,
    Histogram,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from orelist.core.errors import UnavailableError
from orelist.repository import Repository
from orelist.web.guard import READS
from orelist.web.site import site_of

router = APIRouter(tags=["status"])

_LAG = {
    "lists": "Lists that the index is behind on, or is rebuilding.",
    "edits": "List revisions that are not yet indexed.",
    "resource_writes": "Resource writes that are not yet indexed.",
}


class Metrics(Collector):
    """The gauges are read from the repository at each scrape. The counters are this process's."""

    def __init__(self, repo: Repository) -> None:
        self._repo, self.registry = repo, CollectorRegistry()
        self.registry.register(self)
        own = self.registry
        self._edits = Counter("orelist_edits", "Writes accepted.", ["interface"], registry=own)
        self._failures = Counter("orelist_failures", "Errors sent.", ["status"], registry=own)
        self._seconds = Histogram("orelist_request_seconds", "Time to answer.", registry=own)
        for interface in ("api", "ldp"):
            self._edits.labels(interface)
        for status in (409, 412, 500, 503):  # So that the first of each shows as a rise.
            self._failures.labels(status)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        status = self._repo.status(sources=False)
        up = GaugeMetricFamily("orelist_service_up", "Whether it answers.", labels=["service"])
        for service in status.services:
            up.add_metric([service.name.lower()], service.up)
        yield up
        for name, meaning in _LAG.items() if status.lag else ():
            yield GaugeMetricFamily(f"orelist_index_lag_{name}", meaning, getattr(status.lag, name))

    def watching(self, app: ASGIApp) -> ASGIApp:
        async def watched(scope: Scope, receive: Receive, send: Send) -> None:
            began = time.perf_counter()

            async def sending(message: Message) -> None:
                if message["type"] == "http.response.start":
                    self._seconds.observe(time.perf_counter() - began)
                    if message["status"] >= 400:
                        self._failures.labels(message["status"]).inc()
                    elif message["status"] < 300 and scope["method"] not in READS:
                        self._edits.labels(scope["path"][1:4]).inc()
                await send(message)

            try:
                await app(scope, receive, sending)
            except Exception:  # Its 500 is sent further out.
                self._failures.labels(500).inc()
                raise

        return watched


@router.get("/healthz")
def health(request: Request) -> dict[str, str]:
    """200 if the triplestore and the index answer, and otherwise 503."""
    for service in site_of(request).repo.status(sources=False).services[:2]:
        if not service.up:
            raise UnavailableError(service.detail)
    return {"status": "ok"}


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def metrics(request: Request) -> Response:
    """Lag, edits and failures, for Prometheus."""
    body = generate_latest(request.app.state.metrics.registry)
    return Response(body, media_type=CONTENT_TYPE_LATEST)
