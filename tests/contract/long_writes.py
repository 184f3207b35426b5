"""The writes that are too long for one update, each with the states before and after it."""

from collections.abc import Callable
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple
from unittest import mock

import pytest

from orelist import NotFoundError, StaleRevisionError
from orelist.core.batching import batches
from tests.contract.helpers import ORE, assert_stored, iris, items, numbered, paged, stored

SHORT = iris("ab")
SEVERAL = numbered(12)


@contextmanager
def small_chunks():
    """Five entries to an update, so that a test can afford to break a write at every step."""
    with (
        mock.patch("orelist.core.writing.staging.BATCH", 5),
        mock.patch("orelist.core.lists.reorder.BATCH", 5),
        mock.patch("orelist.core.writing.steps.batches", partial(batches, size=5)),
    ):
        yield


class LongWrite(NamedTuple):
    """`before` and `after` are the items of the list "books", or None if there is no such list."""

    run: Callable
    before: list | None
    after: list | None

    def prepare(self, repo):
        """Bring an empty repository, or one in either state, to the state before the write."""
        if "books" in repo.lists:
            if items(repo.lists["books"]) == self.before:
                return
            del repo.lists["books"]
        if self.before is not None:
            repo.lists.create("books").extend(self.before)

    def applied(self, repo):
        """Whether all of the write is there. Fails unless it is all or nothing."""
        seen = items(repo.lists["books"]) if "books" in repo.lists else None
        assert seen in (self.before, self.after), "a reader saw part of the write"
        # A writer who meets an unfinished write finishes it, even if its own is then refused.
        with pytest.raises((NotFoundError, StaleRevisionError)):
            repo.lists.delete("books", if_revision=0)
        if "books" not in repo.lists:
            assert None in (self.before, self.after)
            assert not [triple for triple in stored(repo) if triple[1].value.startswith(str(ORE))]
            return self.after is None
        books = repo.lists["books"]
        entries = list(books)
        assert items(entries) in (self.before, self.after)
        assert_stored(repo, books, entries)
        assert books.check() == []
        assert paged(books) == entries
        return items(entries) == self.after


@small_chunks()
def _extend(repo, attempt):
    repo.lists["books"].extend(iter(SEVERAL), edit_id=attempt)


@small_chunks()
def _load(repo, attempt):
    repo.lists.load("books", ((item, {"dc:title": attempt}) for item in SEVERAL), edit_id=attempt)


@small_chunks()
def _delete(repo, attempt):
    repo.lists.delete("books", edit_id=attempt)


@small_chunks()
def _sort(repo, attempt):
    repo.lists["books"].sort("-order", edit_id=attempt)


LONG_WRITES = {
    "extend": LongWrite(_extend, SHORT, SHORT + SEVERAL),
    "load": LongWrite(_load, None, SEVERAL),
    "sort": LongWrite(_sort, SEVERAL, SEVERAL[::-1]),
    "delete": LongWrite(_delete, SEVERAL, None),
}


def count_titled(repo, title):
    return sum(o.value == title for _, _, o in stored(repo))
