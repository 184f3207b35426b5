"""Windows: a few loaded entries, edited at once or held until saved."""

import pytest

from orelist import ConflictError, InvalidInputError, NotFoundError
from tests.contract.helpers import assert_holds, chiefly_on, iri, iris, letters

pytestmark = chiefly_on("memory", "disk", "oxigraph")

X, Y = iris("xy")


@pytest.fixture
def ten(books):
    books.extend(iris("abcdefghij"))
    return books


@pytest.fixture
def held(ten):
    """A window on d, e, f and g that holds its edits."""
    return ten.window(4, start=3, autosave=False)


def rearrange(window):
    """Turn d, e, f, g into x, g, z, w, f, y with every kind of edit."""
    d, e, f, g = window
    window.insert(0, X)
    window.append(Y)
    new = window.insert_after(e, iri("v"))
    window.insert_before(f, iri("w"))
    window.move(g, before=d)
    window.replace(new, iri("z"))
    window.remove(d)
    del window[2]


def test_a_window_knows_the_list_and_its_own_part(ten):
    window = ten.window(4, start=3)

    assert letters(window) == "defg"
    assert letters([window.first, window.last, window.first_loaded, window.last_loaded]) == "ajdg"
    assert (window.count, window.count_loaded, len(window)) == (10, 4, 4)
    assert letters([window[0], window[2], window[-1]]) == "dfg"
    assert window.entry(window[2].proxy) == window[2]
    assert window.index(window[2]) == 2
    with pytest.raises(IndexError):
        window[4]
    with pytest.raises(NotFoundError):
        window.entry(ten[0].proxy)


def test_a_window_opens_at_either_end(ten):
    head, tail, whole = ten.window(3), ten.window(3, start=-3), ten.window(20, start=-20)

    assert (letters(head), head.prev_token) == ("abc", None)
    assert (letters(tail), tail.next_token) == ("hij", None)
    assert (letters(whole), whole.prev_token, whole.next_token) == ("abcdefghij", None, None)
    assert letters(ten.window(5, start=8)) == "ij"


def test_a_window_on_an_empty_list_can_fill_it(books):
    window = books.window(autosave=False)
    assert (window.first, window.last, window.first_loaded, window.last_loaded) == (None,) * 4
    assert (window.current, window.next(), window.next_token, window.prev_token) == (None,) * 4

    window.append(X)
    window.insert(0, Y)
    window.save()

    assert (letters([window.first, window.last]), window.count) == ("yx", 2)
    assert_holds(books, [Y, X])


def test_the_current_entry_steps_within_what_is_loaded(ten):
    window = ten.window(3, start=3)
    d, e, f = window

    assert window.current == d
    assert [window.next(), window.next(), window.next()] == [e, f, None]
    window.current = e
    assert [window.previous(), window.previous()] == [d, None]
    with pytest.raises(NotFoundError):
        window.current = ten[0]


def test_tokens_walk_the_list_in_both_directions(ten):
    window = ten.window(4)
    forward = [letters(window)]
    while window.next_token:
        window = ten.window(4, token=window.next_token)
        forward.append(letters(window))
    backward = []
    while window.prev_token:
        window = ten.window(4, token=window.prev_token)
        backward.append(letters(window))

    assert forward == ["abcd", "efgh", "ij"]
    assert backward == ["efgh", "abcd"]


def test_a_token_keeps_its_place_through_edits_elsewhere(ten):
    token = ten.window(4).next_token

    del ten[0]
    ten.insert(0, X)
    ten.insert(0, Y)

    assert letters(ten.window(4, token=token)) == "efgh"


def test_a_token_of_another_list_is_refused(repo, ten):
    other = repo.lists.create("other")
    other.extend(iris("abcdef"))

    with pytest.raises(InvalidInputError, match="token"):
        other.window(token=ten.window(2).next_token)


def test_edits_are_saved_at_once_by_default(ten):
    window = ten.window(4, start=3)

    rearrange(window)

    assert not window.dirty
    assert (letters(window), window.count) == ("xgzwfy", 12)
    assert list(window) == list(ten[3:9])
    assert_holds(ten, iris("abcxgzwfyhij"))


def test_held_edits_are_saved_as_one_revision(ten, held):
    revision = ten.revision

    rearrange(held)
    assert held.dirty
    assert (letters(held), held.count) == ("xgzwfy", 12)
    assert (letters(ten), ten.revision) == ("abcdefghij", revision)
    shown = list(held)
    held.save()

    assert not held.dirty
    assert (list(ten[3:9]), ten.revision) == (shown, revision + 1)
    assert_holds(ten, iris("abcxgzwfyhij"))
    assert letters(ten.window(4, token=held.next_token)) == "hij"


def test_a_saved_window_can_be_edited_and_saved_again(ten, held):
    held.move(held[0], to=3)
    held.save()
    held.move(held[0], after=held[1])
    held.save()
    revision = ten.revision
    held.save()

    assert ten.revision == revision
    assert_holds(ten, iris("abcfegdhij"))


def test_discard_restores_what_was_loaded(ten, held):
    loaded, revision = list(held), ten.revision
    rearrange(held)

    held.discard()
    held.save()

    assert (list(held), held.count, held.dirty) == (loaded, 10, False)
    assert ten.revision == revision


def test_emptying_a_window_joins_its_neighbours_and_keeps_its_place(ten, held):
    for entry in list(held):
        held.remove(entry)
    held.save()
    assert_holds(ten, iris("abchij"))

    held.append(X)
    held.save()
    assert_holds(ten, iris("abcxhij"))


def test_edits_at_the_ends_move_first_and_last(ten):
    window = ten.window(10, autosave=False)

    window.move(window[-1], to=0)

    assert letters([window.first, window.last]) == "ji"
    window.save()
    assert_holds(ten, iris("jabcdefghi"))


def test_changes_to_other_parts_do_not_conflict(ten, held):
    rearrange(held)
    ten.remove(iri("a"))
    ten.append(iri("k"))
    ten.replace(ten[-2], iri("q"))
    ten.retitle("Changed")

    held.save()

    assert held.count == 12
    assert_holds(ten, iris("bcxgzwfyhiqk"))


@pytest.mark.parametrize(
    "interfere",
    [
        pytest.param(lambda books: books.remove(iri("e")), id="remove"),
        pytest.param(lambda books: books.insert(5, iri("q")), id="insert"),
        pytest.param(lambda books: books.replace(books[5], iri("q")), id="replace"),
        pytest.param(lambda books: books.move(books[4], to=5), id="swap"),
        pytest.param(lambda books: books.move(books[6], to=0), id="move away"),
    ],
)
def test_a_change_to_the_loaded_part_fails_the_whole_save(ten, held, interfere):
    rearrange(held)
    interfere(ten)
    theirs, revision = list(ten), ten.revision

    with pytest.raises(ConflictError):
        held.save()

    assert (list(ten), ten.revision, ten.check()) == (theirs, revision, [])
    assert (letters(held), held.dirty) == ("xgzwfy", True)


def test_windows_on_different_parts_both_save(ten):
    head, tail = ten.window(3, autosave=False), ten.window(3, start=-3, autosave=False)
    head.move(head[0], to=2)
    tail.move(tail[2], to=0)

    head.save()
    tail.save()

    assert_holds(ten, iris("bcadefgjhi"))


def test_a_refused_edit_leaves_the_window_as_it_was(ten, held):
    loaded, outside = list(held), ten[0]

    for edit, error in (
        (lambda: held.append("not an IRI"), InvalidInputError),
        (lambda: held.replace(held[0], "not an IRI"), InvalidInputError),
        (lambda: held.move(held[0]), InvalidInputError),
        (lambda: held.move(held[0], after=outside), NotFoundError),
        (lambda: held.move(held[0], to=4), IndexError),
        (lambda: held.remove(outside), NotFoundError),
    ):
        with pytest.raises(error):
            edit()
        assert (list(held), held.dirty) == (loaded, False)
