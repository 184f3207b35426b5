"""The family tree gives the same answers on every store and index as a plain search does."""

import random
import re
from itertools import pairwise

import pysolr
import pytest
from rdflib import URIRef

from orelist import InvalidInputError, NotFoundError
from tests.contract.helpers import MANY, about, chiefly_on, iri, iris, letters, only_on, tamper
from tests.contract.long_writes import small_chunks
from tests.support import ROOT, exhaustive

LEVELS = [f"collection:level{number}" for number in (5, 4, 3, 2)]
CHAIN = ["islandora:133", *LEVELS, "islandora:compound_collection", "islandora:root"]
IMAGES = "islandora:sp_large_image_collection"
A, B, C, D = iris("abcd")


def fedora(pid):
    return f"info:fedora/{pid}"


def put_in(repo, child, *parents, by="dcterms:isPartOf"):
    repo.resources.update(child, {by: [URIRef(parent) for parent in parents]})


def islandora(repo):
    member = "fedora:isMemberOfCollection"
    put_in(repo, fedora("islandora:117"), fedora(CHAIN[0]), by="fedora:isConstituentOf")
    put_in(repo, fedora("islandora:117"), fedora(IMAGES), by=member)
    for child, parent in [*pairwise(CHAIN), (IMAGES, CHAIN[-1])]:
        put_in(repo, fedora(child), fedora(parent), by=member)


@only_on("memory", "disk", "rdflib", "oxigraph", "cloud", "fuseki", "virtuoso")
def test_an_object_with_two_routes_to_the_root(repo):
    islandora(repo)
    family = repo.family

    nearest_first = [CHAIN[0], IMAGES, CHAIN[1], CHAIN[-1], *CHAIN[2:-1]]
    assert family.ancestors("islandora:117") == list(map(fedora, nearest_first))
    paths = family.paths("islandora:117")
    routes = [["islandora:117", *CHAIN], ["islandora:117", IMAGES, CHAIN[-1]]]
    assert (paths, paths.cut) == ([list(map(fedora, route)) for route in routes], False)
    assert family.contains("collection:level3", fedora("islandora:117"))
    assert not family.contains(IMAGES, "islandora:133")
    assert not family.contains(IMAGES, IMAGES)
    assert list(family.children("islandora:root")) == [fedora(CHAIN[-2]), fedora(IMAGES)]
    assert family.descendants("islandora:root").total == 8
    assert family.descendants([IMAGES, "collection:level5"]).total == 2
    assert family.ancestors_many(["islandora:root", IMAGES]) == {
        "islandora:root": [],
        IMAGES: [fedora("islandora:root")],
    }
    assert family.check() == []


@about("oxigraph", "cloud")
def test_the_documented_filter_finds_everything_under_an_object(repo, request):
    islandora(repo)
    repo.wait_for_index()
    plain, cloud = re.findall(r"^fq=(\{!join.*)$", (ROOT / "docs/family.md").read_text(), re.M)
    url = repo.config.solr.url
    if "cloud" in request.node.name:
        plain = cloud.replace("fromIndex=orelist", f"fromIndex={url.rpartition('/')[2]}")

    found = pysolr.Solr(url).search("*:*", fq=plain, fl="node", sort="node asc")

    assert [doc["node"] for doc in found] == repo.family.descendants("islandora:root").iris
    assert found.hits == 8


class Model:
    """Makes each change twice: in a repository, and in plain sets."""

    def __init__(self, repo, seed):
        self.repo, self.random = repo, random.Random(seed)
        self.lists = {f"urn:orelist:list:{name}": None for name in "wxyz"}
        self.objects = [*iris("abcdefg"), *self.lists]
        self.up, self.down = {}, {}

    def parents(self, child):
        holders = {uri for uri, items in self.lists.items() if child in (items or ())}
        claiming = {uri for uri, parts in self.down.items() if child in parts}
        return holders | claiming | self.up.get(child, set())

    def distances(self, start):
        found, level, distance = {}, {start}, 0
        while level := {p for each in level for p in self.parents(each)} - found.keys():
            found |= dict.fromkeys(level, distance := distance + 1)
        return {uri: each for uri, each in found.items() if uri != start}

    def step(self, scope):
        choose, some = self.random.choice, set(self.random.sample(self.objects, 2)[: self.few()])
        subject, uri = choose(self.objects), choose(list(self.lists))
        kind = choose(["up", "down", "forget", "add", "add", "add", "remove", "replace", "drop"])
        if kind in ("up", "down"):
            getattr(self, kind)[subject] = some
            put_in(
                scope, subject, *some, by={"up": "pcdm:memberOf", "down": "pcdm:hasMember"}[kind]
            )
        elif kind == "forget":
            scope.resources.put(subject, {})
            self.up[subject] = self.down[subject] = set()
        elif self.lists[uri] is None:
            scope.lists.create(uri)
            self.lists[uri] = []
        elif kind == "drop":
            assert set(scope.lists.delete(uri)) == self.distances(uri).keys()
            self.lists[uri], self.up[uri], self.down[uri] = None, set(), set()
        elif kind == "add":
            self.add(scope.lists[uri], sorted(some))
        elif items := self.lists[uri]:
            items.remove(item := choose(items))
            if kind == "replace" and A not in self.distances(uri):
                scope.lists[uri].replace(item, A)
                items.append(A)
            else:
                scope.lists[uri].remove(item)

    def few(self):
        return self.random.choice([0, 1, 1, 1, 2])

    def add(self, books, items):
        def write():
            books.append(items[0]) if len(items) == 1 else books.extend(items)

        if {books.uri, *self.distances(books.uri)} & set(items):
            with pytest.raises(InvalidInputError, match="inside itself"):
                write()
        else:
            write()
            self.lists[books.uri] += items

    def assert_agrees(self):
        family = self.repo.family
        known = [uri for uri in self.objects if self.parents(uri) or uri in self.repo.resources]
        above = {uri: self.distances(uri) for uri in known}
        assert family.ancestors_many(known) == {
            uri: sorted(each, key=lambda a, each=each: (each[a], a)) for uri, each in above.items()
        }
        if known:
            top = self.random.choice(known)
            assert list(family.descendants(top)) == sorted(u for u in known if top in above[u])
            inside = [uri for uri in sorted(known) if top in self.parents(uri) and uri != top]
            assert list(family.children(top)) == inside
        cyclic = any(uri in self.parents(each) for uri in known for each in [uri, *above[uri]])
        assert bool(family.check()) == cyclic


def run(repo, seed, steps, every):
    model = Model(repo, seed)
    for step in range(steps):
        model.step(repo)
        if step % every == 0:
            model.assert_agrees()
    repo.reindex()
    model.assert_agrees()


@only_on("oxigraph", exhaustive("disk"), "rdflib", "cloud", "fuseki", "virtuoso")
def test_random_graphs_agree_with_a_plain_search(repo):
    run(repo, seed=0, steps=70, every=7)


@only_on("memory")
@pytest.mark.parametrize(("seed", "every"), [(1, 1), (2, 1), (3, 7), (4, 40)])
def test_longer_runs_agree_however_many_changes_are_indexed_at_once(repo, seed, every):
    run(repo, seed, steps=160, every=every)


@only_on("memory", "oxigraph", "cloud")
def test_descendants_are_paged_and_counted_once_each(repo):
    repo.lists.create("one").extend(MANY[:30])
    repo.lists.create("two").extend(MANY[20:45] * 2)
    repo.lists.create("shelf").extend(each.uri for each in repo.lists if each.name != "shelf")
    expected = sorted([*MANY[:45], "urn:orelist:list:one", "urn:orelist:list:two"])

    numbered = [repo.family.descendants("shelf", number) for number in (1, 2, 3, 4)]
    walked = [numbered[0]]
    while cursor := walked[-1].next_cursor:
        walked.append(repo.family.descendants("shelf", cursor=cursor))

    assert [uri for page in numbered for uri in page] == expected
    assert walked == numbered[:3]
    assert {(page.total, page.pages) for page in numbered} == {(47, 3)}


@only_on("memory", "oxigraph", "cloud")
def test_odd_iris_and_very_many_ancestors(repo):
    odd = ["urn:x:a,b", "http://example.org/$%7Bq%7D?a='b'&c=(d)*", "urn:x:漢;v=$row"]
    chain = [*odd, *MANY[:250]]
    repo.resources.put_many(
        (child, {"dcterms:isPartOf": URIRef(parent)}) for child, parent in pairwise(chain)
    )

    assert repo.family.ancestors(odd[0]) == chain[1:]
    assert list(repo.family.descendants(odd[1:])) == sorted(odd[:2])
    assert list(repo.family.children(odd[1])) == odd[:1]


@chiefly_on("memory", "oxigraph")
def test_long_writes_and_transactions_reach_the_tree(repo, books):
    parts = MANY[:12]
    with small_chunks():
        repo.family.ancestors("books")
        repo.resources.put_many((part, {"dcterms:isPartOf": URIRef(A)}) for part in parts)
        books.extend([*parts[:7], A])
        assert repo.family.descendants("books").total == 13
        with repo.transaction() as tx:
            tx.lists["books"].remove(A)
            tx.lists["books"].sort("-order")
            tx.resources.put(B, {"dcterms:hasPart": URIRef(books.uri)})
            assert repo.family.descendants("books").total == 13

    assert repo.family.descendants(B).total == 8
    assert repo.family.ancestors(parts[0]) == [A, books.uri, B]


@only_on("memory")
def test_cycles_end_cleanly_and_are_reported(repo, books):
    books.append(A)
    put_in(repo, books.uri, B)
    put_in(repo, B, A, C)
    put_in(repo, D, D)

    assert repo.family.ancestors(A) == [books.uri, B, C]
    assert repo.family.paths(A) == [[A, books.uri, B, C]]
    assert (repo.family.ancestors(D), repo.family.descendants(A).total) == ([], 2)
    ring = f"<{A}> is in <{books.uri}> is in <{B}> is in <{A}>. Remove one of these links."
    assert [(problem.kind, problem.message) for problem in books.check()] == [("cycle", ring)]
    assert {problem.message for problem in repo.family.check()} == {
        ring,
        f"<{D}> is in <{D}>. Remove one of these links.",
    }


@chiefly_on("memory", "virtuoso")
def test_no_edit_puts_a_list_inside_itself(repo, abcde):
    shelf = repo.lists.create("shelf")
    shelf.append(abcde.uri)
    put_in(repo, shelf.uri, iri("room"))

    for item in (abcde.uri, shelf.uri, iri("room")):
        for edit in (
            abcde.append,
            lambda item: abcde.insert(1, item),
            lambda item: abcde.replace(A, item),
            lambda item: abcde.extend([*MANY, item]),
            lambda item: abcde.window().append(item),
        ):
            with pytest.raises(InvalidInputError, match="inside itself"):
                edit(item)
    with pytest.raises(InvalidInputError, match="inside itself"):
        repo.lists.load(iri("a"), [(shelf.uri, None)])
    assert letters(abcde) == "abcde"


@only_on("memory")
def test_a_transaction_judges_nesting_by_its_own_edits(repo, books):
    repo.lists.create("shelf").append(books.uri)

    with repo.transaction() as tx:
        shelf = tx.lists["shelf"]
        shelf.remove(books.uri)
        tx.lists["books"].append(shelf.uri)
        with pytest.raises(InvalidInputError, match="inside itself"):
            shelf.append(books.uri)
        put_in(tx, A, shelf.uri)
        assert tx.resources.delete(A) == [shelf.uri, books.uri]


@only_on("memory")
def test_paths_are_bounded(repo):
    for level in range(30):
        for side in "ab":
            put_in(repo, iri(f"{side}{level}"), iri(f"a{level + 1}"), iri(f"b{level + 1}"))

    many, few = repo.family.paths(iri("a0")), repo.family.paths(iri("a28"), limit=4)

    assert (len(many), many.cut, len(set(map(tuple, many)))) == (100, True, 100)
    assert (len(few), few.cut) == (4, False)


@only_on("memory", "oxigraph")
def test_deleting_gives_the_former_ancestors_and_leaves_an_unknown_object(repo):
    islandora(repo)
    repo.resources.put(A, {"dc:title": "Alone"})
    before = repo.family.ancestors("islandora:117")

    assert repo.resources.delete(fedora("islandora:117")) == before

    assert (repo.family.ancestors(A), repo.family.paths(A)) == ([], [[A]])
    family = repo.family
    for unknown in ("islandora:117", B, "no such list"):
        for ask in (family.ancestors, family.paths, family.children, family.descendants):
            with pytest.raises(NotFoundError, match="Nothing is known"):
                ask(unknown)
        for pair in ((unknown, A), (A, unknown)):
            with pytest.raises(NotFoundError):
                family.contains(*pair)


@only_on("memory", "oxigraph")
def test_the_predicates_can_be_changed(repo):
    put_in(repo, A, B)
    put_in(repo, A, C, by="skos:broader")
    assert repo.family.ancestors(A) == [B]

    repo.family.declare(parents=["skos:broader"], children=[])
    assert (repo.family.ancestors(A), repo.family.predicates.children) == ([C], ())

    repo.family.declare()
    assert repo.family.ancestors(A) == [B]


@only_on("memory")
def test_reindexing_finds_links_that_another_program_changed(repo):
    put_in(repo, A, B)
    repo.resources.put(C, {"dc:title": "C"})
    repo.wait_for_index()
    part_of = "<http://purl.org/dc/terms/isPartOf>"
    tamper(repo, remove=f"<{A}> {part_of} <{B}>", add=f"<{D}> {part_of} <{C}>")

    repo.reindex()

    assert list(repo.family.children(C)) == [D]
    with pytest.raises(NotFoundError):
        repo.family.ancestors(A)


@only_on("memory")
def test_bad_arguments_are_refused(repo, books):
    for call in (
        lambda: repo.family.ancestors(7),
        lambda: repo.family.ancestors(" "),
        lambda: repo.family.ancestors_many(A),
        lambda: repo.family.paths("books", limit=0),
        lambda: repo.family.children("books", 0),
        lambda: repo.family.children([]),
        lambda: repo.family.descendants("books", size=1001),
        lambda: repo.family.descendants("books", cursor='" OR *'),
        lambda: repo.family.declare(parents=[7]),
    ):
        with pytest.raises(InvalidInputError):
            call()
