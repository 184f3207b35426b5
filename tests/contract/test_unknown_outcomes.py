"""An edit applied, but its writer could not learn so. Nothing that follows may do harm."""

from contextlib import suppress

import pytest

from orelist import ConflictError, OutcomeUnknownError
from tests.contract.helpers import assert_holds, assert_stored, iri, iris
from tests.contract.probes import cut_off_after_writing

X = iri("x")


def unknown_outcome(repo, edit):
    with cut_off_after_writing(repo, X), pytest.raises(OutcomeUnknownError) as caught:
        edit()
    return caught.value.edit_id


def test_a_fresh_page_shows_the_edit(repo, abcde):
    abcde.page(fresh=True)

    edit_id = unknown_outcome(repo, lambda: abcde.append(X))

    assert_holds(abcde, iris("abcdex"))
    abcde.append(X, edit_id=edit_id)
    assert_holds(abcde, iris("abcdex"))


@pytest.mark.parametrize("with_id", [True, False], ids=["with the id", "without"])
def test_saving_a_window_again_does_not_add_its_entries_twice(repo, abcde, with_id):
    a, b, *rest = abcde
    window = abcde.window(2, autosave=False)
    new = window.append(X)
    edit_id = unknown_outcome(repo, window.save)

    if with_id:
        window.save(edit_id=edit_id)
    else:
        with suppress(ConflictError):
            window.save()

    assert_stored(repo, abcde, [a, b, new, *rest])
    assert abcde.check() == []


def test_a_window_that_saves_at_once_can_repeat_the_edit_with_its_id(repo, abcde):
    window = abcde.window(2)

    window.save(edit_id=unknown_outcome(repo, lambda: window.append(X)))

    assert list(window) == abcde[:3]
    assert_holds(abcde, iris("abxcde"))
