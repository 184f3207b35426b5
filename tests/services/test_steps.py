"""On a server, one step of a long write is several updates, sent side by side."""

import pytest

import orelist
from orelist import UnavailableError
from orelist.core.database import CLAIM, Delta
from orelist.core.terms import list_uri
from orelist.core.writing.claims import turn_node
from tests.contract.helpers import assert_holds, assert_stored, iri, items, numbered, only_on
from tests.contract.long_writes import small_chunks
from tests.contract.probes import READS, WRITES, intercepting, requests_to_store

ITEMS = numbered(60)

pytestmark = only_on("oxigraph", "fuseki", "virtuoso")


@small_chunks()
def load(repo, records=None):
    records = records or [(item, {"dc:title": "Old"}) for item in ITEMS]
    return repo.lists.load("books", records, edit_id="load")


def test_steps_hold_several_chunks(repo):
    repo._db.settle = 600
    books = load(repo)

    assert repo._jobs.heads.read(books.uri).turn < len(ITEMS) / 5 / 2
    assert_holds(books, ITEMS)
    assert_stored(repo, books, list(books))


def test_of_two_descriptions_in_one_step_the_later_wins(repo):
    repo._db.settle = 600
    load(repo, [(iri(n % 7), {"dc:title": str(n)}) for n in range(30)])

    found = [repo.resources[iri(n)]["dc:title"] for n in range(7)]
    assert found == [["28"], ["29"], ["23"], ["24"], ["25"], ["26"], ["27"]]


def test_updates_that_arrive_after_the_job_change_nothing(repo):
    with requests_to_store(repo, WRITES) as sent:
        books = load(repo)
    books.remove(books[2])
    repo.resources.put(ITEMS[3], {"dc:title": "New"})

    late = [update for update in sent if "proxyFor" in update]
    assert len(late) > 10
    for update in late:
        repo._db.store.update(update)

    assert_holds(books, ITEMS[:2] + ITEMS[3:])
    assert_stored(repo, books, list(books))
    assert repo.resources[ITEMS[3]]["dc:title"] == ["New"]


def test_a_rival_who_claims_and_withdraws_mid_step_costs_no_chunk(repo):
    met = []
    with orelist.open(repo.config.folder) as other:

        def with_a_rival(call, sparql):
            if f"<{ITEMS[0]}> ." not in sparql or met:
                return call()
            uri = "urn:orelist:list:books"
            met.append(turn_node(uri, other._jobs.heads.read(uri).turn + 1))
            claim, withdrawal = Delta(), Delta()
            claim.book.add(met[0], CLAIM, '"rival"')
            withdrawal.book.remove(met[0], CLAIM, '"rival"')
            other._db.apply(claim)
            call()
            return other._db.apply(withdrawal)

        with intercepting(repo._db.store, WRITES, with_a_rival):
            books = load(repo)

    assert met
    assert_holds(books, ITEMS)


@pytest.mark.parametrize("methods", [READS, WRITES], ids=["read", "write"])
def test_a_step_is_repeated_if_one_of_its_requests_fails(repo, methods):
    refused = []

    def refuse_one(call, sparql):
        if (
            f"<{ITEMS[7]}>" in sparql
            and not refused
            and repo._jobs.heads.guess(list_uri("books")).job
        ):
            refused.append(sparql)
            raise UnavailableError("The test's store is away.")
        return call()

    with intercepting(repo._db.store, methods, refuse_one):
        books = load(repo)

    assert refused
    assert items(books) == ITEMS
    assert_stored(repo, books, list(books))
    assert repo.resources[ITEMS[7]]["dc:title"] == ["Old"]
