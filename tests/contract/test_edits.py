"""Each kind of edit, and the guards that every edit takes."""

import pickle

import pytest
from rdflib import URIRef

from orelist import InvalidInputError, NotFoundError, StaleRevisionError
from tests.contract.helpers import assert_holds, chiefly_on, iri, iris, items, letters

X = iri("x")

# Each is given the list a to e, its entries as first read, and the guards.
EDITS = {
    "append": (lambda books, e, **guards: books.append(X, **guards), "abcdex"),
    "extend": (lambda books, e, **guards: books.extend(iris("xy"), **guards), "abcdexy"),
    "insert": (lambda books, e, **guards: books.insert(2, X, **guards), "abxcde"),
    "insert_after": (lambda books, e, **guards: books.insert_after(e[0], X, **guards), "axbcde"),
    "insert_before": (lambda books, e, **guards: books.insert_before(e[0], X, **guards), "xabcde"),
    "move after": (lambda books, e, **guards: books.move(e[0], after=e[2], **guards), "bcade"),
    "move before": (lambda books, e, **guards: books.move(e[4], before=e[1], **guards), "aebcd"),
    "move to": (lambda books, e, **guards: books.move(e[1], to=3, **guards), "acdbe"),
    "replace": (lambda books, e, **guards: books.replace(e[2], X, **guards), "abxde"),
    "remove": (lambda books, e, **guards: books.remove(e[2], **guards), "abde"),
    "remove by item": (lambda books, e, **guards: books.remove(iri("e"), **guards), "abcd"),
    "retitle": (lambda books, e, **guards: books.retitle("Novels", **guards), "abcde"),
    "describe": (lambda books, e, **guards: books.describe("Five", **guards), "abcde"),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_needs_the_right_revision_and_applies_once(abcde, name):
    edit, expected = EDITS[name]
    entries, revision = list(abcde), abcde.revision

    for stale in (revision - 1, revision + 1):
        with pytest.raises(StaleRevisionError):
            edit(abcde, entries, if_revision=stale, edit_id="job-17")
    assert (list(abcde), abcde.revision) == (entries, revision)

    result = edit(abcde, entries, if_revision=revision, edit_id="job-17")
    assert edit(abcde, entries, if_revision=revision, edit_id="job-17") == result
    assert abcde.revision == revision + 1
    assert_holds(abcde, iris(expected))

    abcde.insert_before(abcde[0], iri("z"))
    assert edit(abcde, entries, if_revision=revision, edit_id="job-17") == result
    assert (letters(abcde), abcde.revision) == ("z" + expected, revision + 2)


def test_an_append_delivered_twice_makes_one_entry(books):
    first = books.append(X, edit_id="job-17")

    assert books.append(X, edit_id="job-17") == first
    assert list(books) == [first]


def test_a_repeated_edit_does_not_bring_back_what_was_since_removed(books):
    entry = books.append(X, edit_id="job-17")
    books.remove(entry)

    assert books.append(X, edit_id="job-17") == entry
    assert len(books) == 0


def test_an_edit_id_cannot_name_a_different_edit(abcde):
    abcde.append(X, edit_id="job-17")

    for different in (
        lambda: abcde.append(iri("y"), edit_id="job-17"),
        lambda: abcde.insert(0, X, edit_id="job-17"),
        lambda: abcde.remove(X, edit_id="job-17"),
        lambda: abcde.retitle("Novels", edit_id="job-17"),
    ):
        with pytest.raises(InvalidInputError, match="job-17"):
            different()
    abcde.extend(iris("yz"), edit_id="job-18")
    with pytest.raises(InvalidInputError, match="job-18"):
        abcde.extend(iris("yw"), edit_id="job-18")
    assert letters(abcde) == "abcdexyz"


def test_a_stale_revision_error_survives_pickling(abcde):
    with pytest.raises(StaleRevisionError, match="books") as caught:
        abcde.append(X, if_revision=1)

    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_edits_return_plain_strings_whatever_they_are_given(books):
    entry = books.append(URIRef(X))

    assert (type(entry.item), type(entry.proxy)) == (str, str)
    assert entry.item == X
    assert books.entry(URIRef(entry.proxy)) == entry
    assert books.extend(URIRef(item) for item in iris("ab")) == 2
    assert books.extend([]) == 0
    assert letters(books) == "xab"


def test_insert_reaches_both_ends_and_counts_from_either(books):
    model = []
    for position, item in zip((0, 1, 0, 3, -1, -5, 3), iris("abcdefg"), strict=True):
        assert books.insert(position, item).item == item
        model.insert(position, item)
        assert items(books) == model
    assert_holds(books, model)


@chiefly_on("memory", "disk", "oxigraph")
def test_a_move_ends_at_the_position_asked_for(books):
    books.extend(iris("abcd"))
    model = list(books)

    for source in range(4):
        for target in (0, 1, 2, 3, -1):
            entry = model.pop(source)
            model.insert(target % 4, entry)
            assert books.move(entry, to=target) == entry
            assert list(books) == model
    assert_holds(books, items(model))


@chiefly_on("memory", "disk", "oxigraph")
def test_moves_among_neighbours_keep_the_chain_sound(abcde):
    a, b, c, d, e = abcde

    for entry, place, expected in (
        (a, {"after": b}, "bacde"),
        (a, {"before": b}, "abcde"),
        (b, {"after": a}, "abcde"),
        (b, {"before": c}, "abcde"),
        (e, {"before": d}, "abced"),
        (a, {"after": d}, "bceda"),
        (a, {"before": b}, "abced"),
    ):
        abcde.move(entry, **place)
        assert_holds(abcde, iris(expected))


def test_replace_keeps_the_proxy(abcde):
    old = abcde[1]

    new = abcde.replace(old, X)

    assert (new.proxy, new.item) == (old.proxy, X)
    assert abcde.entry(old.proxy) == new
    assert old.item not in abcde
    assert_holds(abcde, iris("axcde"))


def test_a_list_can_be_emptied_by_position_and_filled_again(abcde):
    for position, expected in ((2, "abde"), (-1, "abd"), (0, "bd"), (1, "b"), (0, "")):
        del abcde[position]
        assert_holds(abcde, iris(expected))

    abcde.append(X)
    assert_holds(abcde, [X])


def test_a_removed_entry_cannot_be_edited(abcde):
    gone, kept = abcde[:2]
    abcde.remove(gone)
    abcde.append(gone.item)

    for edit in (
        lambda: abcde.remove(gone),
        lambda: abcde.replace(gone, X),
        lambda: abcde.move(gone, to=0),
        lambda: abcde.move(kept, after=gone),
        lambda: abcde.insert_after(gone, X),
    ):
        with pytest.raises(NotFoundError):
            edit()
    assert_holds(abcde, iris("bcdea"))


def test_an_item_stands_for_its_first_occurrence(books):
    books.extend(iris("abab"))
    first_a, first_b, second_a, second_b = books
    books.move(second_b, to=0)

    assert (books.index(iri("b")), books.index(first_b), books.index(iri("a"))) == (0, 2, 1)
    books.remove(iri("b"))
    books.remove(iri("a"))

    assert list(books) == [first_b, second_a]
    assert first_a not in books
    assert iri("a") in books


@chiefly_on("memory", "oxigraph")
@pytest.mark.parametrize("side", ["insert_after", "insert_before"])
def test_inserts_that_crowd_one_spot_keep_their_order(abcde, side):
    """Each insert halves one gap between order keys, until neighbours must be relabelled."""
    model = list(abcde)
    abcde.page(fresh=True)
    anchor = model[2]

    for number in range(60):
        entry = getattr(abcde, side)(anchor, iri(number))
        model.insert(model.index(anchor) + (side == "insert_after"), entry)

    assert list(abcde) == model
    assert_holds(abcde, items(model))
