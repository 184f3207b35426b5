"""The directory stays exact through edits, and a wrong one is noticed."""

import random
from types import SimpleNamespace

import pytest

from orelist.indexer import directory
from orelist.indexer.backend import Write
from orelist.indexer.directory import Directory
from tests.contract.helpers import iri, numbered


def follow(rig, page, cursor):
    pages = [page]
    while token := getattr(pages[-1], cursor):
        pages.append(rig.page(cursor=token))
    return pages


def test_blocks_split_and_merge_as_a_list_is_edited(rig):
    rng, books = random.Random(3), rig.books
    books.extend(numbered(30))
    rig.index()
    entries = list(books)
    for _ in range(5):
        entries += [books.insert_after(entries[7], iri("crowded")) for _ in range(9)]
        books.move(rng.choice(entries[8:]), before=rng.choice(entries[:8]))
        rig.index()
        rig.assert_exact()
    grown = rig.state.directory

    for entry in entries[5:]:
        books.remove(entry)
    rig.index()

    rig.assert_exact()
    assert len(grown.counts) > 4
    assert len(rig.state.directory.counts) <= 2
    assert rig.doubts == []


def test_a_crowded_block_is_split_though_none_of_its_entries_is_sampled(rig, monkeypatch):
    never = SimpleNamespace(crc32=lambda _: directory.BLOCK - 1)
    monkeypatch.setattr("orelist.indexer.solr.documents.zlib", never)
    rig.books.extend(numbered(5))
    rig.index()

    rig.books.extend(numbered(20))
    rig.index()

    assert list(rig.state.directory.counts) == [8, 8, 8, 1]
    rig.assert_exact()


def test_every_view_pages_alike_across_blocks(rig):
    rng = random.Random(4)
    names = {iri(n): rng.choice(["ant", "bee", "bee hive", "cat", None]) for n in range(60)}
    rig.repo.resources.put_many((item, {"dc:title": t}) for item, t in names.items() if t)
    rig.books.extend(names)
    rig.index()
    entries = list(rig.books)
    titled = [entry for entry in entries if names[entry.item]]
    missing = [entry for entry in entries if not names[entry.item]]
    bees = [entry for entry in titled if "bee" in names[entry.item]]

    def title(entry):
        return names[entry.item]

    for sort, search, expected in [
        ("order", None, entries),
        ("-order", None, entries[::-1]),
        ("-order", "bee", bees[::-1]),
        ("title", None, sorted(titled, key=title) + missing),
        ("-title", None, sorted(titled, key=title, reverse=True) + missing),
        ("-title", "bee", sorted(bees, key=title, reverse=True)),
    ]:
        view = {"size": 11, "sort": sort, "search": search}
        pages = [rig.page(n + 1, **view) for n in range(rig.page(**view).pages)]
        shown = [entry for page in pages for entry in page.entries]
        assert shown == expected
        assert [entry.position for entry in shown] == list(range(len(expected)))
        assert follow(rig, pages[0], "next_cursor") == pages
        assert follow(rig, pages[-1], "prev_cursor") == pages[::-1]
        assert [rig.page(containing=page.entries[-1], **view) for page in pages] == pages
        assert rig.page(containing=expected[12].item, **view) == pages[1]
        assert rig.page(cursor=rig.page(99, **view).prev_cursor).entries == expected[-11:]
    assert rig.doubts == []


def test_any_page_reads_a_block_or_two_and_an_edit_needs_no_survey(rig, monkeypatch):
    rig.books.extend(numbered(200))
    rig.index()
    ranges, fetch = [], rig.backend.fetch
    monkeypatch.setattr(rig.backend, "survey", lambda view, *span: pytest.fail("surveyed"))
    monkeypatch.setattr(
        rig.backend, "fetch", lambda *a, **k: ranges.append(fetch(*a, **k)) or ranges[-1]
    )
    monkeypatch.setattr(directory, "BLOCK", 30)  # So that no block happens to be due for a split.
    first, *_, last = rig.books

    rig.books.move(last, before=first)
    rig.index()

    assert [len(rig.page(n, size=2).entries) for n in (1, 50, 100, 101)] == [2, 2, 2, 0]
    assert len(ranges) == 4
    assert max(found.total for found in ranges) < 70


def test_a_survey_allows_for_documents_that_are_ahead_of_the_list(rig, before):
    rig.books.extend(numbered(40))
    rig.index()
    first, second, *_, last = rig.books

    def edit_and_write_only_the_documents():
        rig.books.move(last, before=first)
        rig.books.remove(second)
        rig.indexer._writer.refresh(rig.state, [last.proxy, second.proxy])
        rig.backend.commit()

    before(rig.backend, "survey", edit_and_write_only_the_documents)
    rig.indexer.recount(rig.uri)

    assert not rig.state.building
    rig.index()
    rig.assert_exact()


def test_a_wrong_directory_is_noticed_and_replaced(rig):
    rig.books.extend(numbered(60))
    rig.index()
    right = rig.state.directory
    counts = [right.counts[0] + 2, right.counts[1] - 2, *right.counts[2:]]
    rig.backend.write(rig.uri, [], rig.state.then(directory=Directory(right.fences, counts)))

    assert rig.page(size=1).entries == [next(iter(rig.books))]
    assert rig.paged() == list(rig.books)
    assert rig.doubts == [rig.uri]
    rig.books.page(size=1)

    rig.assert_exact()


@pytest.mark.parametrize("sort", ["order", "title"])
def test_a_lost_document_is_noticed_and_written_again(rig, sort):
    rig.books.extend(numbered(30))
    rig.index()
    entries = list(rig.books)
    (held,) = rig.backend.held(rig.uri, [entries[0].proxy]).values()
    rig.backend.write(rig.uri, [Write(entries[0].proxy, held.version, None)])
    rig.backend.commit()

    assert rig.books.page(size=30, sort=sort).entries == entries
    rig.assert_exact()
