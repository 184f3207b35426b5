"""Seeded random edits agree with a Python list after each step, in the triples and in pages."""

import random

import pytest

from tests.contract.helpers import (
    assert_holds,
    assert_stored,
    chiefly_on,
    iris,
    items,
    only_on,
    paged,
)

# Few items and fewer titles, so that repeats and ties are common.
POOL = iris("abcdefgh")
TITLES = ("ant", "bee", "cat", "dog", None)


class Mirror:
    """Makes each edit twice: to a list in a repository, and to a Python list."""

    def __init__(self, repo, seed):
        self.repo, self.books, self.random = repo, repo.lists.create("books"), random.Random(seed)
        self.entries, self.titles = [], {}

    def step(self):
        edits = [self.append, self.extend, self.insert, self.retitle_item]
        if len(self.entries) > 1:
            edits += [self.insert_beside, self.move_beside, self.move_to, self.replace]
            edits += [self.remove, self.remove_item, self.delete, self.save_window]
        self.random.choice(edits)()

    def item(self):
        return self.random.choice(POOL)

    def position(self):
        """Any position, counted from either end."""
        return self.random.randrange(-len(self.entries), len(self.entries))

    def added(self, position, item, entry):
        assert entry.item == item
        assert entry.proxy not in {old.proxy for old in self.entries}
        self.entries.insert(position, entry)

    def append(self):
        item = self.item()
        self.added(len(self.entries), item, self.books.append(item))

    def extend(self):
        more = [self.item() for _ in range(self.random.randrange(6))]
        assert self.books.extend(iter(more)) == len(more)
        for item, entry in zip(more, self.books[len(self.entries) :], strict=True):
            self.added(len(self.entries), item, entry)

    def insert(self):
        item, position = self.item(), self.random.randint(-len(self.entries), len(self.entries))
        self.added(position, item, self.books.insert(position, item))

    def insert_beside(self):
        item, anchor, after = self.item(), self.random.choice(self.entries), self.coin()
        insert = self.books.insert_after if after else self.books.insert_before
        self.added(self.entries.index(anchor) + after, item, insert(anchor, item))

    def move_beside(self):
        (entry, anchor), after = self.random.sample(self.entries, 2), self.coin()
        self.books.move(entry, **{"after" if after else "before": anchor})
        self.entries.remove(entry)
        self.entries.insert(self.entries.index(anchor) + after, entry)

    def move_to(self):
        entry, position = self.random.choice(self.entries), self.position()
        self.books.move(entry, to=position)
        position %= len(self.entries)
        self.entries.remove(entry)
        self.entries.insert(position, entry)

    def replace(self):
        item, position = self.item(), self.position()
        old = self.entries[position]
        new = self.entries[position] = self.books.replace(old, item)
        assert (new.proxy, new.item) == (old.proxy, item)

    def remove(self):
        self.books.remove(self.entries.pop(self.position()))

    def remove_item(self):
        item = self.random.choice(self.entries).item
        self.books.remove(item)
        del self.entries[items(self.entries).index(item)]

    def delete(self):
        position = self.position()
        del self.books[position]
        del self.entries[position]

    def save_window(self):
        start = self.random.randrange(len(self.entries))
        window, part = self.books.window(4, start=start, autosave=False), self.entries[start:][:4]
        assert list(window) == part
        for _ in range(3):
            position = self.random.randint(0, len(part))
            part.insert(position, window.insert(position, self.item()))
            entry, position = self.random.choice(part), self.random.randrange(len(part))
            part.remove(entry)
            if self.coin():
                window.remove(entry)
            else:
                window.move(entry, to=position)
                part.insert(position, entry)
        window.save()
        self.entries[start : start + 4] = part

    def retitle_item(self):
        item, title = self.item(), self.random.choice(TITLES)
        self.repo.resources.put(item, {"dc:title": title} if title else {"dc:type": "untitled"})
        self.titles[item] = title

    def coin(self):
        return self.random.random() < 0.5

    def by_title(self, *, reverse):
        known = [entry for entry in self.entries if self.titles.get(entry.item)]
        known.sort(key=lambda entry: self.titles[entry.item], reverse=reverse)
        return known + [entry for entry in self.entries if not self.titles.get(entry.item)]

    def assert_triples_agree(self):
        assert_stored(self.repo, self.books, self.entries)
        assert list(self.books) == self.entries

    def assert_pages_agree(self):
        assert paged(self.books, size=7) == self.entries
        reverse, word = self.coin(), self.random.choice(TITLES[:-1])
        sort = "-title" if reverse else "title"
        assert paged(self.books, size=9, sort=sort) == self.by_title(reverse=reverse)
        found = [entry for entry in self.entries if self.titles.get(entry.item) == word]
        assert paged(self.books, search=word) == found


def run(repo, seed, steps, *, pages_every=1):
    mirror = Mirror(repo, seed)
    for step in range(steps):
        mirror.step()
        mirror.assert_triples_agree()
        if step % pages_every == 0:
            mirror.assert_pages_agree()
    assert_holds(mirror.books, items(mirror.entries))


@chiefly_on("memory", "rdflib", "oxigraph", "virtuoso")
def test_random_edits_agree_with_a_python_list(repo):
    run(repo, seed=0, steps=50)


@only_on("memory")
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_longer_runs_agree(repo, seed):
    run(repo, seed, steps=150)


@only_on("memory", "oxigraph")
def test_an_index_that_takes_many_edits_at_once_agrees(repo):
    run(repo, seed=4, steps=100, pages_every=11)
