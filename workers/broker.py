"""What passes through Redis: wake-ups, leases and heartbeats. Losing any of it costs only time."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import redis
from celery import Celery
from kombu.exceptions import OperationalError
from redis.backoff import NoBackoff
from redis.retry import Retry

from orelist.core.errors import UnavailableError
from orelist.core.terms import list_id
from orelist.indexer.redact import redact

FRESH, BULK, JOBS = "orelist.fresh", "orelist.bulk", "orelist.jobs"
"""The queues. Each has its own process, so an edit never waits behind a build or a harvest."""

CATCH_UP, RECOUNT, ADVANCE = "orelist.catch_up", "orelist.recount", "orelist.advance"

_TIMEOUT = 0.5
_QUEUED_FOR = 5
_LEASE_FOR = 10
_ALIVE_FOR = 30
_HEARTBEAT = "orelist:heartbeat"


def make_app(url: str) -> Celery:
    """A Celery app that speaks only JSON and keeps no results."""
    app = Celery("orelist", broker=url, set_as_current=False)
    app.conf.update(
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        task_publish_retry=False,
        worker_enable_remote_control=False,
    )
    return app


class Broker:
    """A client that fails at once when Redis is away."""

    def __init__(self, url: str) -> None:
        self.address = redact(url).partition("?")[0]
        timeouts = {"socket_timeout": _TIMEOUT, "socket_connect_timeout": _TIMEOUT}
        self._redis = redis.Redis.from_url(url, retry=Retry(NoBackoff(), 1), **timeouts)
        self._app = make_app(url)
        self._app.conf.broker_transport_options = {"max_retries": 0, **timeouts}

    def send(self, task: str, uri: str | None, queue: str = FRESH) -> None:
        """Queue a task, unless the same one is waiting already."""
        with self._translating():
            if self._redis.set(_key(queue, task, uri), 1, nx=True, ex=_QUEUED_FOR):
                self._app.send_task(task, [uri], queue=queue)

    def send_job(self, job: str) -> None:
        self.send(ADVANCE, job, JOBS)

    def started(self, task: str, uri: str | None, queue: str) -> None:
        """Let the next such task be queued. Call it before reading the journal."""
        with suppress(redis.RedisError):
            self._redis.delete(_key(queue, task, uri))

    def waiting(self, queue: str) -> int:
        with self._translating():
            return int(self._redis.llen(queue))

    @contextmanager
    def lease(self, uri: str | None) -> Iterator[Callable[[], None] | None]:
        """Claim a list's bulk work. Yields a function that renews the claim, or None if taken.

        It only saves doing the work twice, so without Redis everyone is given it.
        """
        lock = self._redis.lock(
            _key("orelist", "lease", uri), timeout=_LEASE_FOR, thread_local=False
        )
        try:
            taken = not lock.acquire(blocking=False)
        except redis.RedisError:
            taken = False

        def renew() -> None:
            with suppress(redis.RedisError):
                lock.reacquire()

        try:
            yield None if taken else renew
        finally:
            with suppress(redis.RedisError):
                lock.release()

    @contextmanager
    def kept_lease(self, name: str) -> Iterator[bool]:
        """As `lease`, renewed by a thread, for work that may wait long on others."""
        with self.lease(name) as renew:
            over = threading.Event()

            def keep() -> None:
                while renew and not over.wait(_LEASE_FOR / 4):
                    renew()

            threading.Thread(target=keep, name="orelist-lease", daemon=True).start()
            try:
                yield renew is not None
            finally:
                over.set()

    def beat(self, worker: str, *, alive: bool = True) -> None:
        """Say that a worker is running, or has stopped."""
        with self._translating():
            self._redis.zadd(_HEARTBEAT, {worker: self._now() if alive else 0})
            self._redis.zremrangebyscore(_HEARTBEAT, 0, self._now() - _ALIVE_FOR)

    def workers(self) -> int:
        """How many workers have been heard from lately."""
        with self._translating():
            return int(self._redis.zcount(_HEARTBEAT, self._now() - _ALIVE_FOR, "+inf"))

    def close(self) -> None:
        self._app.close()
        self._redis.close()

    def _now(self) -> int:
        """Redis's clock, as the workers' clocks may differ."""
        return int(self._redis.time()[0])

    @contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except (redis.RedisError, OperationalError, OSError) as error:
            raise UnavailableError(
                f"Redis at {self.address} does not answer ({redact(str(error)).rstrip('.')}). "
                "Start it (`orelist up`), or check broker.url."
            ) from error


def _key(group: str, name: str, uri: str | None) -> str:
    return f"{group}:{name}:{list_id(uri) if uri else 'resources'}"
