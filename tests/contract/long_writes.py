"""The writes that are too long for one update, each with the states before and after it."""

from collections.abc import Callable
from typing import NamedTuple

from tests.contract.helpers import LONG, ORE, assert_stored, iris, items, numbered, paged, stored

SHORT = iris("ab")
MANY = numbered(LONG)


class LongWrite(NamedTuple):
    """`before` and `after` are the items of the list "books", or None if there is no such list."""

    run: Callable
    before: list | None
    after: list | None
    repeatable: bool = True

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


def _extend(repo, attempt):
    repo.lists["books"].extend(iter(MANY), edit_id=attempt)


def _load(repo, attempt):
    repo.lists.load("books", ((item, {"dc:title": attempt}) for item in MANY))


def _delete(repo, attempt):
    repo.lists.delete("books", edit_id=attempt)


LONG_WRITES = {
    "extend": LongWrite(_extend, SHORT, SHORT + MANY),
    "load": LongWrite(_load, None, MANY, repeatable=False),
    "delete": LongWrite(_delete, MANY, None),
}


def count_titled(repo, title):
    return sum(o.value == title for _, _, o in stored(repo))
