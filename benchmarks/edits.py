"""Single edits: at each length, after heavy editing, and until they show in Solr."""

import itertools
import random
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from functools import partial

import psutil
import pysolr

import orelist
from benchmarks.lab import LIST, Lab, Site
from benchmarks.timing import Trial, Work, timed
from orelist.core.feed import Feed
from orelist.core.terms import NEXT, PREV, PROXY, PROXY_FOR, PROXY_IN, TYPE
from orelist.stack.worker import Worker

EDITS = ("append", "insert", "move", "remove")

_new_items = (f"http://example.org/new/{number}" for number in itertools.count())


class Curator:
    """Makes random edits all over a list. One of each kind leaves its length as it was."""

    def __init__(self, books: orelist.OrderedList) -> None:
        self.books, self._rng = books, random.Random(2)
        size = len(books)
        self._known = [books[at] for at in self._rng.sample(range(size), min(size, 1000))]

    def trials(self, name: Callable[[str], str]) -> dict[str, Trial]:
        return {name(edit): getattr(self, edit) for edit in EDITS}

    def append(self) -> Work:
        return lambda: self._known.append(self.books.append(next(_new_items)))

    def insert(self) -> Work:
        anchor = self._rng.choice(self._known)
        return lambda: self._known.append(self.books.insert_after(anchor, next(_new_items)))

    def move(self) -> Work:
        entry, anchor = self._rng.sample(self._known, 2)
        return partial(self.books.move, entry, after=anchor)

    def remove(self) -> Work:
        spare, timed_one = (self._known.pop(self._rng.randrange(len(self._known))) for _ in "ab")
        self.books.remove(spare)
        return partial(self.books.remove, timed_one)


def bare_update(repo: orelist.Repository) -> Trial:
    """The least that an insert can be: one update, guarded by a revision, with nothing read."""
    store, numbers = repo._db.store, itertools.count(1)
    graph, revision = "GRAPH <urn:bare>", "<urn:bare:list> <urn:bare:revision>"
    store.update(f"INSERT DATA {{ {graph} {{ {revision} 0 }} }}")

    def trial() -> Work:
        n = next(numbers)
        left, new, right = "<urn:bare:0>", f"<urn:bare:{n}>", f"<urn:bare:{n - 1}>"
        update = f"""
            DELETE {{ {graph} {{ {revision} {n - 1} .
                {left} {NEXT} {right} . {right} {PREV} {left} }} }}
            INSERT {{ {graph} {{ {revision} {n} . {left} {NEXT} {new} . {right} {PREV} {new} .
                {new} {TYPE} {PROXY} ; {PROXY_IN} <urn:bare:list> ; {PROXY_FOR} <urn:item:{n}> ;
                    {PREV} {left} ; {NEXT} {right} }} }}
            WHERE {{ {graph} {{ {revision} {n - 1} }} }}"""
        return partial(store.update, update)

    return trial


def by_length(lab: Lab, form: str, repos: Mapping[int, orelist.Repository]) -> None:
    curators = {size: Curator(repo.lists[LIST]) for size, repo in repos.items()}
    least, most = min(repos), max(repos)

    def race(sizes: list[int], suffix: str) -> None:
        trials = {f"{form}/bare update{suffix}/{most}": bare}
        for size in sizes:
            trials |= curators[size].trials(partial(f"{form}/{{}}{suffix}/{size}".format))
        lab.race(trials)

    bare = bare_update(repos[most])
    race(list(repos), "")
    _wear(lab, form, repos[most], curators[most])
    race([least, most], " after wear")


def _wear(lab: Lab, form: str, repo: orelist.Repository, curator: Curator) -> None:
    """A fifth of the edits insert at one spot, a fifth prepend, and the rest are random."""
    books, count, feed = curator.books, lab.scale.edits // 5, Feed(repo._db)
    goal, spot = books.revision + lab.scale.edits, curator.books.append(next(_new_items))
    books.append(next(_new_items))
    for name, edit in (
        ("inserts at one spot", partial(books.insert_after, spot)),
        ("prepends", partial(books.insert, 0)),
    ):
        start = books.revision + 1
        for item in itertools.islice(_new_items, count):
            edit(item)
        keys = [
            move.new or ""
            for since in range(start, start + count, 1000)
            for change in feed.changes(books.uri, since, 1000)
            for move in change.listed
        ]
        relabelled, longest = len(keys) / count - 1, max(map(len, keys))
        lab.results.add(f"{form}/{name}/{count}", relabelled=relabelled, longest=longest)
    while books.revision < goal:
        for trial in curator.trials(str).values():
            trial()()


def until_visible(lab: Lab, site: Site, repo: orelist.Repository, size: int) -> None:
    """Time an append until a plain Solr query finds it, with a real worker. It spoils the index."""
    solr, numbers = pysolr.Solr(site.core), itertools.count()
    books, other = repo.lists[LIST], repo.lists.create("other")
    repo.wait_for_index(None)

    def append_and_see(books: orelist.OrderedList) -> None:
        proxy = books.append(next(_new_items)).proxy
        while not solr.search(f'proxy:"{proxy}"', rows=0).hits:
            time.sleep(0.005)

    def bare_add() -> None:
        solr.add([{"id": f"bare{next(numbers)}"}], softCommit=True, commit=None)

    with Worker(site.folder / "worker", site.folder) as worker:
        trials: dict[str, Trial] = {
            f"services/bare add/{size}": lambda: bare_add,
            f"services/visible/{size}": lambda: partial(append_and_see, books),
        }
        lab.race(trials)

        command = [sys.executable, "-m", "orelist", "--repo", str(site.folder), "reindex", LIST]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as rebuild:
            backend, times = repo._indexing.backend, list[float]()
            built = backend.states([books.uri])[books.uri].build
            first = books[0].proxy
            while backend.held(books.uri, [first])[first].build == built:  # Until it is writing.
                time.sleep(0.05)
            while len(times) < 2 or (rebuild.poll() is None and len(times) < lab.scale.rounds):
                times.append(timed(partial(append_and_see, other)))
            supervisor = psutil.Process(worker.pid)
            held = max(p.memory_info().rss for p in (supervisor, *supervisor.children()))
            rebuild.terminate()
        lab.results.add_times(f"services/visible during a rebuild/{size}", times)
        lab.results.add(f"services/worker/{size}", megabytes=held / 1e6)
