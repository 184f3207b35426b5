"""What the tests run in other processes."""

import itertools
import os
import random
import signal
from contextlib import contextmanager, suppress

import orelist
from tests.contract.helpers import MANY, iri
from tests.contract.long_writes import LONG_WRITES
from tests.contract.probes import WRITES, intercepting
from tests.support import wait_until


@contextmanager
def killed_after(repo, writes):
    """This process dies, with no chance to tidy up, once the store has taken so many writes."""
    count = itertools.count(1)

    def write(call, _):
        result = call()
        if next(count) == writes:
            os.kill(os.getpid(), signal.SIGKILL)
        return result

    with intercepting(repo._db.store, WRITES, write):
        yield


def append(folder, name, count, dies_at=None):
    """Append items, noting each in a file once acknowledged. Die in the middle of `dies_at`."""
    with orelist.open(folder) as repo, (folder / f"{name}.log").open("w", buffering=1) as log:
        books = repo.lists["books"]
        wait_until((folder / "go").exists)
        for number in range(count):
            with killed_after(repo, 1 if number == dies_at else None):
                entry = books.append(iri(f"{name}-{number}"))
            print(entry.proxy, entry.item, file=log)


def shuffle(folder, seed, count):
    """Move entries beside each other, and by position, at random."""
    choices = random.Random(seed)
    with orelist.open(folder) as repo:
        books = repo.lists["books"]
        with books.snapshot() as snapshot:
            entries = list(snapshot)
        wait_until((folder / "go").exists)
        for _ in range(count):
            entry, anchor = choices.sample(entries, 2)
            books.move(entry, **choices.choice([{"after": anchor}, {"before": anchor}, {"to": 3}]))


def contend(folder, name, revision):
    """Deliver the same append as the other processes, and try for the same revision."""
    with orelist.open(folder) as repo:
        once, guarded = repo.lists["once"], repo.lists["guarded"]
        wait_until((folder / "go").exists)
        with suppress(orelist.StaleRevisionError):
            guarded.append(iri(name), if_revision=revision)
            (folder / f"{name}.won").touch()
        for number in range(5):
            once.append(iri(number), edit_id=f"job-{number}")
            repo.resources.put(iri("shared"), {"dc:title": name, f"by {name}": number})


def write_long(folder, name, attempt, dies_after):
    with orelist.open(folder) as repo, killed_after(repo, dies_after):
        LONG_WRITES[name].run(repo, attempt)


def load_half(folder):
    def die_halfway(stage, done, total):
        if done:
            os.kill(os.getpid(), signal.SIGKILL)

    with orelist.open(folder) as repo:
        records = ((item, {"dc:title": "Loaded"}) for item in MANY)
        repo.lists.load("books", records, progress=die_halfway)


def hold_open(folder):
    with orelist.open(folder) as repo:
        repo.lists.create("books").append(iri("a"))
        (folder / "held").touch()
        signal.pause()
