"""An edit's cost follows what it changes, not the list's length. Counted, never timed."""

from itertools import islice

from orelist.core.stores import LimitedStore
from tests.contract.helpers import (
    assert_holds,
    assert_stored,
    bookkeeping,
    chain,
    chiefly_on,
    exported,
    iri,
    iris,
    items,
    numbered,
    only_on,
    stored,
    structure,
)
from tests.contract.probes import WRITES, requests_to_store

pytestmark = chiefly_on("memory", "oxigraph", "virtuoso")

X = iri("x")
EDITS = {
    "append": lambda books, a, b: books.append(X),
    "extend": lambda books, a, b: books.extend(iris("yz")),
    "insert_after": lambda books, a, b: books.insert_after(a, X),
    "insert_before": lambda books, a, b: books.insert_before(b, X),
    "move": lambda books, a, b: books.move(a, after=b),
    "replace": lambda books, a, b: books.replace(a, X),
    "remove": lambda books, a, b: books.remove(a),
    "retitle": lambda books, a, b: books.retitle("Novels"),
}


def cost(repo, edit):
    """The triples that an edit changes, the writes that it sends, and their length."""
    before = stored(repo) | bookkeeping(repo)
    with requests_to_store(repo, WRITES) as writes:
        edit()
    return len(before ^ (stored(repo) | bookkeeping(repo))), len(writes), len("".join(writes))


@only_on("memory", "disk")
def test_the_thousandth_append_writes_as_much_as_the_tenth(repo, books):
    given, costs = numbered(1000), []
    for number, item in enumerate(given, 1):
        if number in (10, 1000):
            costs.append(cost(repo, lambda item=item: books.append(item)))
        else:
            books.append(item)

    tenth, last = costs
    assert last[:2] == tenth[:2]
    assert last[2] < tenth[2] * 1.1
    assert_holds(books, given)


def test_edits_by_entry_cost_the_same_in_a_long_list(repo):
    costs = []
    for name, size in (("few", 12), ("lot", 400)):
        books = repo.lists.create(name)
        books.extend(numbered(size))
        a, _, _, b = books[size // 2 : size // 2 + 4]
        costs.append({})
        for kind, edit in EDITS.items():
            with requests_to_store(repo) as requests:
                edit(books, a, b)
            costs[-1][kind] = len(requests), len("".join(requests))

    few, lot = costs
    for kind in EDITS:
        assert lot[kind][0] <= few[kind][0] <= 8, kind
        assert lot[kind][1] < few[kind][1] * 1.1, kind


def test_an_edit_touches_only_the_entry_its_neighbours_and_the_list(repo, books):
    books.extend(numbered(12))
    entries, before = list(books), stored(repo)

    books.move(entries[2], after=entries[8])

    touched = {subject.value for subject, _, _ in before ^ stored(repo)}
    assert touched == {entries[position].proxy for position in (1, 2, 3, 8, 9)}


def test_changing_the_title_rewrites_no_link(repo, abcde):
    before, middle = stored(repo), abcde[1:-1]

    with requests_to_store(repo, WRITES) as writes:
        abcde.retitle("Novels")

    assert {value.value for _, _, value in before ^ stored(repo)} == {"Books", "Novels"}
    assert writes
    assert not [entry for entry in middle if entry.proxy in "".join(writes)]


def test_reordering_makes_no_new_proxies(repo, books):
    books.extend(iris("abc"))
    a, b, c = books

    for _ in range(5):
        books.move(c, after=b)
        books.move(c, to=0)

    assert_holds(books, iris("cab"))
    assert_stored(repo, books, [c, a, b])
    assert structure(exported(books), books.uri) == chain(books.uri, [c, a, b])


def test_an_item_is_aggregated_until_its_last_entry_goes(repo, books):
    books.extend(iris("aba"))
    first, b, second = books

    books.move(second, to=0)
    assert_holds(books, iris("aab"))
    books.remove(first)
    assert_stored(repo, books, [second, b])
    books.remove(second)
    assert_stored(repo, books, [b])


def test_removing_a_much_repeated_item_reads_few_of_its_entries(repo, books, monkeypatch):
    books.extend([*iris("abc"), *[iri("a")] * 300, iri("b")])
    window, select, rows = books.window(3, autosave=False), repo._db.store.select, []
    for entry in list(window):
        window.remove(entry)
    expected = books[3:]

    with monkeypatch.context() as patch:
        patch.setattr(repo._db.store, "select", lambda q: rows.extend(found := select(q)) or found)
        window.save()

    assert len(rows) < 100
    assert_stored(repo, books, expected)


def test_reads_fetch_what_they_need_in_batches(repo, books):
    books.extend(numbered(400))
    books.page(fresh=True)
    store = repo._db.store  # Without one moment to read at, the head is read before and after.
    rereads = 2 if isinstance(store, LimitedStore) and not store.reads_one_moment() else 0

    for read, expected, limit in (
        (lambda: len(books), 400, 1),
        (lambda: books[200].item, iri(200), 4),
        (lambda: books.index(iri(200)), 200, 4),
        (lambda: items(books[-20:]), numbered(400)[-20:], 5),
        (lambda: items(islice(books, 3)), numbered(3), 3 + rereads),
        (lambda: items(books.window(5, start=200)), numbered(205)[200:], 6),
        (lambda: items(books), numbered(400), 40),
    ):
        with requests_to_store(repo) as requests:
            assert read() == expected
        assert len(requests) <= limit, expected
        assert not [query for query in requests if "next>*" in query or "next*" in query]
