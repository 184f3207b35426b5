"""Indexers and pagers that a test drives by hand, with blocks and batches of a few entries."""

from itertools import pairwise

import pytest

import orelist
from orelist.core import batching
from orelist.indexer import directory, writer
from orelist.indexer.indexer import Indexer
from orelist.indexer.pager import Pager
from orelist.indexer.request import Request
from orelist.indexer.solr import survey


class Rig:
    """A list, with its own indexer and pager. Nothing is indexed until the test says so."""

    def __init__(self, repo):
        self.repo = repo
        self.backend = repo._indexing.backend
        self.feed = repo._indexing._feed
        self.indexer = Indexer(self.feed, self.backend, repo._indexing.indexer.recipes)
        self.doubts = []
        asking = repo._indexing._relabelled, repo._indexing._exists
        self.pager = Pager(self.backend, self.doubts.append, *asking)
        self.books = repo.lists.create("books")
        self.uri = self.books.uri

    @property
    def state(self):
        return self.backend.published([self.uri])[self.uri]

    def index(self):
        assert self.indexer.catch_up(None, bulk=True)
        assert self.indexer.catch_up(self.uri, bulk=True)

    def page(self, number=1, **request):
        return self.pager.page(Request.of(self.uri, number, **request))

    def view(self, **request):
        return Request.of(self.uri, **request).view(self.state.layout)

    def paged(self, **request):
        pages = self.page(size=17, **request).pages
        return [e for n in range(pages) for e in self.page(n + 1, size=17, **request).entries]

    def assert_exact(self):
        """The pages equal the list, and every block of the published directory is right."""
        links = self.feed.links(self.uri, [entry.proxy for entry in self.books])
        blocks = self.state.directory
        assert list(blocks.counts) == [
            sum(low <= link.key < high for link in links.values())
            for low, high in pairwise([*blocks.fences, directory.END])
        ]
        assert self.paged() == list(self.books)


@pytest.fixture(params=["sqlite", "solr"])
def rig(request, make_folder, monkeypatch):
    monkeypatch.setattr(directory, "BLOCK", 8)
    monkeypatch.setattr(survey, "_INTERVALS", 3)
    monkeypatch.setattr(writer, "BATCH", 25)
    monkeypatch.setattr(batching, "_AHEAD", 0)  # One batch at a time, so a test can come between.
    with orelist.open(make_folder("disk" if request.param == "sqlite" else "oxigraph")) as repo:
        yield Rig(repo)


@pytest.fixture
def before(monkeypatch):
    """`before(target, method, action)` runs `action` once, just ahead of the next such call."""

    def arrange(target, method, action, when=lambda *args, **kwargs: True):
        original = getattr(target, method)

        def interrupted(*args, **kwargs):
            if when(*args, **kwargs):
                monkeypatch.setattr(target, method, original)
                pending.remove(interrupted)
                action()
            return original(*args, **kwargs)

        pending.append(interrupted)
        monkeypatch.setattr(target, method, interrupted)

    pending = []
    yield arrange
    assert not pending, "the call that the test meant to interrupt never came"
