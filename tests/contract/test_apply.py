"""Several edits as one revision."""

import pickle
import random

import pytest

import orelist
from orelist import Entry
from orelist.edits import Insert, Move, Remove, Replace

pytestmark = pytest.mark.only_on("memory", "oxigraph")


def iris(count, kind="a"):
    return [f"urn:x:{kind}{number}" for number in range(count)]


def test_random_batches_agree_with_a_python_list(repo):
    rng, books = random.Random(5), repo.lists.create("books")
    books.extend(iris(60))
    for batch in range(25):
        model, edits = [(entry.proxy, entry.item) for entry in books], []
        for step in range(rng.randint(1, 6)):
            stored = [each for each in model if each[0]]
            chosen = rng.sample(stored, rng.randint(1, 4))
            entries, kind = [Entry(*each) for each in chosen], rng.choice("mmmirp")
            if kind == "p":
                model[model.index(chosen[0])] = chosen[0][0], "urn:x:replaced"
                edits.append(Replace(entries[0], "urn:x:replaced"))
                continue
            if kind == "i":
                chosen = [(None, item) for item in iris(len(chosen), f"{batch}-{step}-")]
            model = [each for each in model if each not in chosen]
            if kind == "r":
                edits.append(Remove(entries))
                continue
            beside = rng.choice([each for each in model if each[0]])
            at = rng.randint(0, len(model))
            place, at = rng.choice(
                [({"to": at}, at)] * 4
                + [({"after": Entry(*beside)}, model.index(beside) + 1)]
                + [({"before": Entry(*beside)}, model.index(beside))]
            )
            model[at:at] = chosen
            items = [item for _, item in chosen]
            edits.append(Insert(items, **place) if kind == "i" else Move(entries, **place))
        before = books.revision

        applied = books.apply(edits)

        assert [entry.item for entry in books] == [item for _, item in model]
        assert applied.revision == books.revision == before + 1
        assert sorted(e.item for e in applied.added) == sorted(i for p, i in model if not p)
    assert books.check() == []


def test_a_batch_with_one_bad_edit_changes_nothing(repo):
    books = repo.lists.create("books")
    first, second = books.apply([Insert(iris(2))]).added
    for edits, message in [
        ([Move([first], to=-1), Remove(["urn:x:absent"])], "is not in list"),
        ([Remove([first]), Move([second], after=first)], "is not in list"),
        ([Move([first], to=2)], "no position 2"),
        ([Move([first], after=first)], "one of themselves"),
        ([Move([first])], "Say where"),
        ([Insert("urn:x:a")], "put a single one in a list"),
        ([Insert(iris(1001))], "1 to 1,000"),
        ([], "1 to 1,000"),
        ([first], "is not an Insert"),
    ]:
        with pytest.raises(orelist.OrelistError, match=message):
            books.apply(edits)
    assert list(books) == [first, second]
    books.apply([Move([first.item], after=second.item)])
    assert list(books) == [second, first]


def test_a_repeat_gives_the_first_result(repo):
    books = repo.lists.create("books")
    guards = {"if_revision": books.revision, "edit_id": "once"}
    applied = books.apply([Insert(iris(2))], **guards)
    books.append("urn:x:later")
    assert books.apply([Insert(iris(2))], **guards) == applied
    assert len(books) == 3


def test_a_revision_from_another_history_is_stale(repo):
    books = repo.lists.create("books")
    with orelist.open(":memory:") as other:
        foreign = pickle.loads(pickle.dumps(other.lists.create("books").revision))
    assert foreign == books.revision
    with pytest.raises(orelist.StaleRevisionError, match="as after a restore"):
        books.append("urn:x:a", if_revision=foreign)
    books.append("urn:x:a", if_revision=int(foreign))
    books.append("urn:x:b", if_revision=books.page(fresh=True).revision)
    assert len(books) == 2
