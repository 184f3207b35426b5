"""Creating, naming, describing and deleting lists."""

import pytest
from rdflib import URIRef

from orelist import ConflictError, InvalidInputError, NotFoundError, StaleRevisionError
from tests.contract.helpers import assert_holds, iri, iris, items, stored


def test_a_new_list_is_empty_and_found_by_name_and_by_iri(repo):
    made = repo.lists.create("my books", title="My list", description="To read")

    assert made.uri == "urn:orelist:list:my%20books"
    for key in ("my books", made.uri, URIRef(made.uri)):
        assert key in repo.lists
        found = repo.lists[key]
        assert (found.uri, found.name) == (made.uri, "my books")
        assert (found.title, found.description, found.revision) == ("My list", "To read", 1)
    assert_holds(made, [])


def test_a_name_that_is_an_iri_is_kept(repo):
    made = repo.lists.create("http://example.org/lists/atlas#pages")

    assert made.uri == "http://example.org/lists/atlas#pages"
    assert (made.title, made.description) == (None, None)


def test_creating_a_list_twice_leaves_the_first(repo, abcde):
    with pytest.raises(ConflictError, match="books"):
        repo.lists.create("books", title="Other")

    assert abcde.title == "Books"
    assert_holds(abcde, iris("abcde"))


def test_an_unknown_list_is_a_key_error(repo):
    assert "atlas" not in repo.lists
    with pytest.raises(NotFoundError, match="atlas") as caught:
        repo.lists["atlas"]
    assert isinstance(caught.value, KeyError)
    with pytest.raises(KeyError):
        del repo.lists["atlas"]


def test_the_repository_enumerates_its_live_lists(repo, abcde):
    atlas = repo.lists.create("atlas")
    repo.lists.create("gone")
    del repo.lists["gone"]

    assert len(repo.lists) == 2
    assert {found.uri for found in repo.lists} == {atlas.uri, abcde.uri}
    assert {(s.uri, s.name, s.title, s.size) for s in repo.lists.summaries()} == {
        (atlas.uri, "atlas", None, 0),
        (abcde.uri, "books", "Books", 5),
    }


def test_title_and_description_change_independently(abcde):
    revision = abcde.revision

    abcde.retitle("Novels")
    abcde.describe("Five of them")
    assert (abcde.title, abcde.description) == ("Novels", "Five of them")
    abcde.retitle(None)
    assert (abcde.title, abcde.description) == (None, "Five of them")
    abcde.describe(None)

    assert (abcde.description, abcde.revision) == (None, revision + 4)
    assert_holds(abcde, iris("abcde"))


def test_two_handles_on_one_list_see_each_other(repo, abcde):
    other = repo.lists["books"]
    assert len(other) == 5

    abcde.remove(iri("a"))
    abcde.retitle("Fewer")
    other.append(iri("f"))

    assert (other.title, other.revision) == ("Fewer", abcde.revision)
    assert_holds(abcde, iris("bcdef"))


def test_deleting_a_list_leaves_its_items_and_other_lists(repo):
    repo.resources.put(iri("a"), {"dc:title": "A"})
    kept = repo.lists.create("kept")
    kept.extend(iris("ba"))
    before = stored(repo)
    doomed = repo.lists.create("doomed", title="Doomed", description="Soon gone")
    doomed.extend(iris("aba"))

    del repo.lists["doomed"]

    assert "doomed" not in repo.lists
    assert stored(repo) == before
    assert_holds(kept, iris("ba"))


def test_a_handle_on_a_deleted_list_says_so(repo, abcde):
    entry = abcde[0]
    abcde.page(fresh=True)
    del repo.lists["books"]

    for use in (
        lambda: len(abcde),
        lambda: list(abcde),
        lambda: abcde[0],
        lambda: abcde.append(iri("f")),
        lambda: abcde.extend(iris("fg")),
        lambda: abcde.remove(entry),
        lambda: abcde.retitle("Back"),
        lambda: abcde.window(),
        lambda: abcde.page(fresh=True),
    ):
        with pytest.raises(NotFoundError):
            use()
    assert stored(repo) == set()


def test_a_list_made_again_starts_empty_and_counts_on(repo, abcde):
    old_entry, old_revision = abcde[0], abcde.revision
    abcde.page(fresh=True)
    del repo.lists["books"]

    again = repo.lists.create("books")

    assert again.title is None
    assert again.revision > old_revision
    assert_holds(again, [])
    again.extend(iris("ax"))
    with pytest.raises(StaleRevisionError):
        again.append(iri("y"), if_revision=old_revision)
    with pytest.raises(NotFoundError):
        again.entry(old_entry.proxy)
    assert_holds(again, iris("ax"))


def test_deletion_can_be_guarded_and_repeated(repo, abcde):
    revision = abcde.revision
    with pytest.raises(StaleRevisionError):
        repo.lists.delete("books", if_revision=revision - 1)
    assert len(abcde) == 5

    repo.lists.delete("books", if_revision=revision, edit_id="drop")
    repo.lists.delete("books", if_revision=revision, edit_id="drop")
    repo.lists.create("books").append(iri("new"))
    repo.lists.delete("books", if_revision=revision, edit_id="drop")

    assert items(repo.lists["books"]) == [iri("new")]


def test_creation_can_be_repeated_with_its_edit_id(repo):
    repo.lists.create("atlas", title="Atlas", edit_id="make").append(iri("a"))

    again = repo.lists.create("atlas", title="Atlas", edit_id="make")

    assert items(again) == [iri("a")]
    with pytest.raises(ConflictError):
        repo.lists.create("atlas", title="Atlas", edit_id="another")


def test_load_makes_a_list_and_its_resources(repo):
    records = [(iri("b"), {"dc:title": "Bee"}), (iri("a"), None), (iri("b"), None)]

    loaded = repo.lists.load("atlas", iter(records), title="Atlas")

    assert loaded.title == "Atlas"
    assert_holds(loaded, iris("bab"))
    assert repo.resources[iri("b")]["dc:title"] == ["Bee"]
    assert [entry.title for entry in loaded.page(fresh=True).entries][::2] == ["Bee", "Bee"]
    with pytest.raises(ConflictError):
        repo.lists.load("atlas", [(iri("c"), {"dc:title": "Sea"})])
    assert iri("c") not in repo.resources


def test_a_load_with_a_bad_record_leaves_nothing(repo):
    records = [(iri("a"), {"dc:title": "A"}), ("not an IRI", None)]

    with pytest.raises(InvalidInputError, match="not an IRI"):
        repo.lists.load("atlas", records)

    assert "atlas" not in repo.lists
    assert stored(repo) == set()
    assert_holds(repo.lists.load("atlas", records[:1]), iris("a"))
