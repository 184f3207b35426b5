"""Lists that most of the contract starts from. `repo` runs each test on every store."""

import pytest

from tests.contract.helpers import iris


@pytest.fixture
def books(repo):
    """An empty list."""
    return repo.lists.create("books", title="Books")


@pytest.fixture
def abcde(books):
    """A list of the five items a to e."""
    books.extend(iris("abcde"))
    return books
