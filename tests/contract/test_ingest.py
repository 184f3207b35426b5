"""Loading many resources at once, in one transaction, around curated ones and others' locks."""

import threading
from concurrent.futures import ThreadPoolExecutor
from io import BytesIO

import pytest
from rdflib import DC, BNode, Graph, Literal, URIRef

from orelist import InvalidInputError, LockedError
from tests.contract.helpers import iri, items, numbered, only_on, stored, titles
from tests.contract.probes import WRITES, intercepting
from tests.contract.transactions import leftovers

AUTHOR = URIRef(iri("author"))
ITEMS = numbered(20)
TABLE = "iri,title,volume\n" + "".join(f"{i},Imported,v{n % 3}\n" for n, i in enumerate(ITEMS))


def table():
    return BytesIO(TABLE.encode())


def test_densely_linked_resources_load_in_parallel(repo):
    graph = Graph()
    for item in map(URIRef, ITEMS):
        graph.add((item, DC.creator, AUTHOR))
        graph.add((item, DC.coverage, place := BNode()))
        graph.add((place, DC.title, Literal("Venice")))
        graph += ((item, DC.relation, URIRef(other)) for other in ITEMS)

    summary = repo.resources.ingest(graph, jobs=5, batch=2)

    assert (summary.resources, summary.held_back) == (20, [])
    assert len(repo.resources.graph_of(ITEMS)) == len(stored(repo)) == len(graph)
    assert repo.resources[AUTHOR].id_only
    assert leftovers(repo) == []


def test_two_imports_at_once_refer_to_the_same_new_resource(repo):
    start = threading.Barrier(2)

    def load(own):
        start.wait()
        return repo.resources.ingest({i: {"dc:creator": AUTHOR} for i in own}, jobs=2, batch=3)

    with ThreadPoolExecutor(2) as pool:
        summaries = list(pool.map(load, [ITEMS[:10], ITEMS[10:]]))

    assert [summary.resources for summary in summaries] == [10, 10]
    assert repo.resources[AUTHOR].id_only
    assert {(p.value, o.value) for _, p, o in stored(repo)} == {(str(DC.creator), str(AUTHOR))}
    assert len(stored(repo)) == 20


def test_imports_of_the_same_resources_both_finish_and_do_not_mix(repo):
    start = threading.Barrier(3)

    def load(name):
        start.wait()
        repo.resources.ingest(((item, {"dc:title": name}) for item in ITEMS), jobs=3, batch=4)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(load, "abc"))

    assert len(stored(repo)) == 20
    assert len({value for _, _, value in stored(repo)}) == 1
    assert repo.transactions() == []


def test_files_import_in_one_transaction(repo):
    seen = []

    def look(stage, done, total):
        if stage.startswith("writing"):
            seen.append((len(repo.lists), ITEMS[0] in repo.resources))

    summary = repo.import_file(table(), name="v", group_by="volume", jobs=3, progress=look)

    assert set(seen) == {(0, False)}
    assert [items(each) for each in repo.lists] == [ITEMS[n::3] for n in range(3)]
    assert [(each.entries, each.outcome) for each in summary.lists[:1]] == [(7, "created")]
    assert titles(next(iter(repo.lists))) == ["Imported"] * 7
    assert leftovers(repo) == []


@only_on("memory")
def test_a_parallel_import_replaces_and_appends(repo, abcde):
    repo.import_file(table(), name="books", append=True, jobs=2)
    assert items(abcde)[4:] == [iri("e"), *ITEMS]

    repo.import_file(table(), name="books", replace=True, jobs=2)
    assert (items(abcde), abcde.check()) == (ITEMS, [])


@only_on("memory")
def test_a_failed_parallel_import_leaves_nothing(repo):
    def fail(call, update):
        if "urn:orelist:edits:" in update and "INSERT {  }" not in update:
            raise ZeroDivisionError
        return call()

    with intercepting(repo._db.store, WRITES, fail), pytest.raises(ZeroDivisionError):
        repo.import_file(table(), name="books", jobs=2)

    assert (stored(repo), leftovers(repo)) == (set(), [])


@only_on("memory")
def test_an_import_waits_for_a_lock_until_its_holder_is_long_idle(repo):
    holder = repo.transaction()
    holder.resources.put(ITEMS[5], {"dc:date": "1900"})

    repo._db.timeout = 0.05
    with pytest.raises(LockedError, match=holder.id):
        repo.import_file(table(), name="books", jobs=2)

    repo._db.timeout = 30
    repo.import_file(
        table(),
        name="books",
        jobs=2,
        progress=lambda stage, *_: stage.startswith("waiting") and holder.commit(),
    )
    assert (holder.state, repo.resources[ITEMS[5]]["dc:title"]) == ("committed", ["Imported"])


@only_on("memory", "oxigraph")
@pytest.mark.parametrize("jobs", [None, 2])
def test_an_import_refers_to_a_curated_resource_but_holds_back(repo, jobs):
    repo.resources.put(ITEMS[1], {"dc:title": "Curated"})
    repo.resources.curate(ITEMS[1])

    preview = repo.import_file(table(), name="books", jobs=jobs, dry_run=True)
    summary = repo.import_file(table(), name="books", jobs=jobs)

    assert preview == summary
    assert (summary.resources, summary.held_back) == (19, [ITEMS[1]])
    assert titles(repo.lists["books"])[:3] == ["Imported", "Curated", "Imported"]

    repo.resources.curate(ITEMS[1], False)
    assert repo.import_file(table(), name="books", jobs=jobs).held_back == []
    assert repo.resources[ITEMS[1]]["dc:title"] == ["Imported"]


@only_on("memory")
def test_a_curated_list_is_not_replaced_but_people_can_edit_it(repo, abcde):
    repo.resources.curate(abcde.uri)

    summary = repo.import_file(table(), name="books", replace=True)
    abcde.retitle("Edited")

    assert (summary.lists[0].outcome, summary.held_back) == ("held back", [abcde.uri])
    assert (len(abcde), abcde.title, repo.resources[abcde.uri].curated) == (5, "Edited", True)


@only_on("memory")
def test_an_ingest_can_be_part_of_a_transaction(repo):
    tx = repo.transaction()
    tx.resources.put(ITEMS[0], {"dc:title": "Curated"})
    tx.resources.curate(ITEMS[0])

    summary = tx.resources.ingest({item: {"dc:title": "New"} for item in ITEMS}, batch=3)

    assert summary.held_back == [ITEMS[0]]
    assert (len(tx.resources.graph_of(ITEMS)), stored(repo)) == (20, set())


@only_on("memory")
def test_bad_input_to_an_ingest_writes_nothing(repo):
    stray = Graph().add((BNode(), DC.title, Literal("Nameless")))
    for resources, options, message in (
        ([(ITEMS[0], {}), ("not an IRI", {})], {}, "not a valid IRI"),
        (stray, {}, "blank node"),
        ({}, {"jobs": 0}, "number of jobs"),
        ({}, {"batch": 5000}, "batch size"),
    ):
        with pytest.raises(InvalidInputError, match=message):
            repo.resources.ingest(resources, **options)

    assert (stored(repo), repo.transactions()) == (set(), [])
