"""A Python callable as a source."""

import pytest

import orelist
from orelist import UnavailableError
from tests.contract.helpers import iris, paged, titles
from tests.sources import opac


@pytest.fixture
def repo():
    with orelist.open(":memory:") as repo:
        repo.lists.create("books").extend(iris("abcde"))
        yield repo


def test_callables_answer_with_dicts_or_a_graph_and_are_tried_in_order(repo):
    opac.calls.clear()
    repo.sources.declare("broken", callable="tests.sources.opac:failing")
    repo.sources.declare("opac", callable="tests.sources.opac:as_dicts", batch=3)
    repo.sources.declare("agents", callable="tests.sources.opac.as_graph")

    entries = paged(repo.lists["books"])

    assert opac.calls == [iris("abc"), iris("de")]
    assert entries[1].values == {"title": ["B"], "creator": ["Artist b"], "date": ["1902"]}
    assert entries[2].values == {"creator": ["Artist c"]}
    assert [service.up for service in repo.status().services[-3:]] == [False, True, True]


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("tests.sources.opac:failing", "the catalogue is closed"),
        ("tests.sources.opac:misshapen", "it gave a str"),
        ("tests.sources.opac:hanging", "timed out"),
        ("tests.sources.opac:absent", "able to import it"),
    ],
)
def test_a_callable_that_fails_is_named_and_blanks_nothing(repo, path, message):
    repo.sources.declare("opac", callable="tests.sources.opac:as_dicts")
    known = titles(repo.lists["books"])
    repo.sources.declare("opac", callable=path, timeout=0.2 if "hanging" in path else None)

    with pytest.raises(UnavailableError, match=message):
        repo.sources.refresh()

    assert titles(repo.lists["books"]) == known == ["A", "B", None, None, None]
