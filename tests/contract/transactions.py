"""One transaction with every kind of write in it, and ways to see what became of it."""

from contextlib import contextmanager
from unittest import mock

from tests.contract.helpers import assert_holds, assert_stored, bookkeeping, iri, iris, items
from tests.contract.long_writes import SEVERAL, small_chunks

_OF_TRANSACTIONS = ("transaction:", "lock:", "edits:", "job:", "referred:")


@contextmanager
def small_commits():
    """Five resources or entries to an update, in staging and in applying."""
    with small_chunks(), mock.patch("orelist.core.transactions.endings.BATCH", 5):
        yield


def prepare(repo, tag):
    repo.lists.create(f"kept{tag}", title="Old").extend(iris("abc"))
    repo.lists.create(f"gone{tag}").extend(iris("ab"))
    repo.resources.put(iri(f"x{tag}"), {"dc:title": "Old"})
    repo.blobs.put(iri(f"x{tag}"), b"old")


def write_everything(tx, tag):
    with small_commits():
        kept = tx.lists[f"kept{tag}"]
        kept.move(iri("c"), to=0)
        kept.extend(SEVERAL)
        kept.retitle("New")
        del tx.lists[f"gone{tag}"]
        tx.lists.create(f"made{tag}").append(iri("z"))
        tx.resources.put(iri(f"x{tag}"), {"dc:title": "New"})
        tx.blobs.put(iri(f"x{tag}"), b"new")
        tx.resources.put_many((iri(f"{tag}/{n}"), {"dc:title": "New"}) for n in range(7))


def shows_everything(repo, tag):
    """Whether all of the transaction shows. Fails unless it is all or nothing."""
    loaded = repo.resources.graph_of(iri(f"{tag}/{n}") for n in range(7))
    with repo.blobs.open(iri(f"x{tag}")) as file:
        content = file.read()
    seen = (
        content,
        len(loaded),
        repo.resources[iri(f"x{tag}")]["dc:title"],
        sorted(each.name for each in repo.lists if each.name[4:] == str(tag)),
        repo.lists[f"kept{tag}"].title,
        items(repo.lists[f"kept{tag}"]),
    )
    nothing = (b"old", 0, ["Old"], [f"gone{tag}", f"kept{tag}"], "Old", iris("abc"))
    everything = (b"new", 7, ["New"], [f"kept{tag}", f"made{tag}"], "New", iris("cab") + SEVERAL)
    assert seen in (nothing, everything)
    return seen == everything


def assert_sound(repo):
    for each in repo.lists:
        entries = list(each)
        assert_holds(each, items(entries))
        assert_stored(repo, each, entries)


def leftovers(repo):
    """What transactions have in the bookkeeping, apart from their states and receipts."""
    return [
        triple
        for triple in bookkeeping(repo)
        if any(f"urn:orelist:{name}" in str(term) for term in triple for name in _OF_TRANSACTIONS)
        and triple[1].value != "urn:orelist:state"
    ]
