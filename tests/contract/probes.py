"""Ways to watch, and to break, the requests that a repository makes of its store."""

from contextlib import ExitStack, contextmanager
from unittest import mock

from orelist import UnavailableError

READS = ("select", "stream", "ask")
WRITES = ("update",)


@contextmanager
def intercepting(target, methods, around):
    """Replace each call of these methods by `around(call, sparql)`; `call()` makes it."""

    def wrap(method):
        return lambda sparql: around(lambda: method(sparql), sparql)

    with ExitStack() as patches:
        for name in methods:
            patches.enter_context(mock.patch.object(target, name, wrap(getattr(target, name))))
        yield


@contextmanager
def requests_to_store(repo, methods=READS + WRITES):
    """A list that gains the text of each request."""
    seen = []

    def note(call, sparql):
        seen.append(sparql)
        return call()

    with intercepting(repo._db.store, methods, note):
        yield seen


@contextmanager
def refusing_writes(repo, numbers):
    """The store refuses the writes with these numbers, from 0. Gives a list of those refused."""
    refused, count = [], iter(range(10**9))

    def refuse(call, _):
        if (number := next(count)) in numbers:
            refused.append(number)
            raise UnavailableError("The test's store is away.")
        return call()

    with intercepting(repo._db.store, WRITES, refuse):
        yield refused


@contextmanager
def cut_off_after_writing(repo, marker):
    """The store takes the first update that holds `marker`, and then cannot be reached."""
    taken = []

    def cut_off(call, sparql):
        if taken:
            raise UnavailableError("The test's store is away.")
        if marker in sparql and "INSERT" in sparql:
            taken.append(sparql)
        return call()

    with intercepting(repo._db.store, READS + WRITES, cut_off):
        yield
