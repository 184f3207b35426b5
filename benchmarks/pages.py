"""Pages and positions, at each length."""

import random
from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial

import orelist
from benchmarks.lab import LIST, Lab
from benchmarks.timing import Trial, Work

SIZE = 20
READS = ("any page", "page after an edit", "entry at a position", "position of an entry")


class Reader:
    """Reads all over a list. `indexer` edits it and, on the services, does a worker's job."""

    def __init__(self, repo: orelist.Repository, indexer: orelist.Repository) -> None:
        self._books, self._edited = repo.lists[LIST], indexer.lists[LIST]
        self._rng, self._size = random.Random(3), len(self._books)
        self._embedded = repo is indexer

    def trials(self) -> dict[str, Trial]:
        page = partial(self._books.page, self._size // SIZE // 2)
        return {
            "any page": self._any_page,
            "entry at a position": lambda: partial(self._books.__getitem__, self._anywhere()),
            "position of an entry": lambda: partial(self._books.index, self._any_entry()),
            "title": lambda: partial(getattr, self._books, "title"),
            "middle page": lambda: page,
            "sorted page": lambda: partial(page, sort="title"),
        }

    def after_an_edit(self) -> Work:
        self._edit()
        return self._any_page()

    def sorted_after_an_edit(self) -> Work:
        self._edit()
        return partial(self._books.page, self._size // SIZE // 2, sort="title")

    def _any_page(self) -> Work:
        return partial(self._books.page, self._anywhere() // SIZE + 1)

    def _edit(self) -> None:
        self._edited.move(self._any_entry(), after=self._any_entry())
        if not self._embedded:  # Embedded, the page itself indexes the edit.
            self._edited.page(fresh=True)

    def _any_entry(self) -> orelist.Entry:
        return self._edited[self._anywhere()]

    def _anywhere(self) -> int:
        return self._rng.randrange(self._size)


def by_length(lab: Lab, form: str, repos: Mapping[int, orelist.Repository]) -> None:
    with ExitStack() as opened:
        readers = {}
        for size, repo in repos.items():
            shared = form == "services" and repo.config.folder
            readers[size] = Reader(
                repo, opened.enter_context(orelist.open(shared)) if shared else repo
            )
        rounds, race = lab.scale.rounds, lab.race
        for work in readers[min(readers)].trials():
            race({f"{form}/{work}/{n}": r.trials()[work] for n, r in readers.items()}, rounds * 2)
        race(
            {f"{form}/page after an edit/{n}": r.after_an_edit for n, r in readers.items()}, rounds
        )
        race(
            {
                f"{form}/sorted page after an edit/{n}": r.sorted_after_an_edit
                for n, r in readers.items()
            },
            max(rounds // 10, 4),
        )
