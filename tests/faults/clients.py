"""The writers and readers. Each is a process, and logs what it asks before it asks."""

import json
import os
import random
import time
import traceback
from contextlib import suppress

import orelist
from orelist import Entry
from orelist.edits import Insert, Move, Remove, Replace

LISTS = ("one", "two")
LONG, BATCH = "long", 1050
ITEMS = [f"urn:x:item:{number}" for number in range(30)]
EDITS = {"insert": Insert, "move": Move, "remove": Remove, "replace": Replace}


def edit_of(step):
    """From the log's form, which names entries by their proxies."""
    kind, (given, *rest), place = step
    place = {how: at if how == "to" else Entry(at, "") for how, at in place.items()}
    if kind != "insert":
        given = Entry(given, "") if kind == "replace" else [Entry(each, "") for each in given]
    return EDITS[kind](given, *rest, **place)


def batch_of(id):
    return [f"urn:x:long:{id}:{number}" for number in range(BATCH)]


class Log:
    def __init__(self, path):
        self._file = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND)

    def __call__(self, **record):
        """One system call, so that a kill leaves no half line."""
        os.write(self._file, (json.dumps({**record, "at": time.monotonic()}) + "\n").encode())


class Writer:
    def __init__(self, repo, log, name, slot):
        self._repo, self._log, self._name, self._slot = repo, log, name, slot
        self._rng, self._count = random.Random(name), 0

    def step(self):
        self._count += 1
        work = [self._edit, self._retitle, self._transact, self._extend]
        (chosen,) = self._rng.choices(work, [300, 50, 50, 1])
        with suppress(orelist.OrelistError):  # While planning, so nothing has been asked.
            chosen(f"{self._name}-{self._count}")

    def _ask(self, id, attempt, **request):
        """An unknown outcome is met as the error advises: by repeating the edit."""
        self._log(id=id, **request)
        outcome = "refused"
        for _ in range(3):
            try:
                return self._log(id=id, outcome="done", result=attempt())
            except orelist.OutcomeUnknownError:
                outcome = "unknown"
            except orelist.OrelistError:
                break
        return self._log(id=id, outcome=outcome)

    def _plan(self, books):
        rng, size = self._rng, len(books)
        chosen, beside = books[rng.randrange(size)].proxy, books[rng.choice([0, -1])].proxy
        if beside == chosen:
            return "insert", [[rng.choice(ITEMS)]], {"to": 0}
        place = rng.choice([{"after": beside}, {"before": beside}, {"to": rng.randrange(size - 1)}])
        kinds = ["insert", "move", "replace", "remove"]
        (kind,) = rng.choices(kinds, [3 * (size < 90), 4, 1, 3 * (size > 40)])
        return {
            "insert": (kind, [rng.choices(ITEMS, k=rng.randint(1, 2))], place),
            "move": (kind, [[chosen]], place),
            "replace": (kind, [chosen, rng.choice(ITEMS)], {}),
            "remove": (kind, [[chosen]], {}),
        }[kind]

    def _edit(self, id, space=None, name=None):
        books = (space or self._repo).lists[name or self._rng.choice(LISTS)]
        step = self._plan(books)

        def attempt():
            revision, added = books.apply([edit_of(step)], edit_id=id)
            return revision, [entry.proxy for entry in added]

        self._ask(id, attempt, kind="edit", list=books.name, step=step, within=space and space.id)

    def _retitle(self, id):
        """Each item has one writer at a time, so its titles have an order."""
        item, title = self._rng.choice(ITEMS[self._slot :: 3]), f"{self._rng.random():.3f} {id}"

        def attempt():
            self._repo.resources.put(item, {"dc:title": title}, edit_id=id)

        self._ask(id, attempt, kind="title", item=item, title=title)

    def _transact(self, id):
        tx = self._repo.transaction(timeout=3)

        def attempt():
            tx.commit()

        self._log(id=tx.id, kind="transaction", item=f"urn:x:made:{id}")
        try:
            tx.blobs.put(f"urn:x:made:{id}", id.encode())
            for name in LISTS:
                self._edit(f"{id}-{name}", tx, name)
            tx.resources.update(f"urn:x:made:{id}", {"dc:title": id})
        except orelist.OrelistError:
            tx.rollback()
        else:
            self._ask(tx.id, attempt)

    def _extend(self, id):
        books = self._repo.lists[LONG]
        if len(books) < 4 * BATCH:
            self._ask(id, lambda: books.extend(batch_of(id), edit_id=id), kind="extend")


def read(repo, rng):
    with suppress(orelist.UnavailableError):
        sort = rng.choice([None, None, "title", "-title"])
        page = repo.lists[rng.choice([*LISTS, LONG])].page(rng.randint(1, 4), size=15, sort=sort)
        assert len(page.entries) == len(set(page.entries)) <= 15, page
    time.sleep(0.05)  # Only to leave the writers room.


def run(folder, directory, name, slot, rest=0.02):
    """A writer, or with no `slot` a reader, until a file named "stop" appears."""
    log, rng = Log(directory / f"{name}.log"), random.Random(name)
    try:
        with orelist.open(folder) as repo:
            writer = Writer(repo, log, name, slot)
            while not (directory / "stop").exists():
                read(repo, rng) if slot is None else writer.step()
                time.sleep(rng.uniform(0, rest))
    except BaseException:
        log(id=f"{name}-crash", kind="crash", trace=traceback.format_exc())
