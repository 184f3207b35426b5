"""Ways to watch, and to break, the requests that a repository makes of its store."""

from contextlib import ExitStack, contextmanager
from unittest import mock

from orelist import UnavailableError

READS = ("select", "stream", "ask")
WRITES = ("update", "load")


@contextmanager
def intercepting(target, methods, around):
    """Replace each call of these methods by `around(call, arguments)`; `call()` makes it."""
    busy = []  # One method may be built on another, and that is still one request.

    def wrap(method):
        def wrapper(*arguments, **options):
            if busy:
                return method(*arguments, **options)
            busy.append(method)
            try:
                return around(lambda: method(*arguments, **options), arguments)
            finally:
                busy.pop()

        return wrapper

    with ExitStack() as patches:
        for name in methods:
            patches.enter_context(mock.patch.object(target, name, wrap(getattr(target, name))))
        yield


@contextmanager
def requests_to_store(repo, methods=READS + WRITES):
    """A list that gains the first argument of each request."""
    seen = []

    def note(call, arguments):
        seen.append(arguments[0])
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
