"""Entities by path and id, and dataclasses in a unit of work."""

import math
from dataclasses import dataclass, field, make_dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from enum import Enum

import pytest
from rdflib import RDF, Literal, URIRef

from orelist import InvalidInputError, NotFoundError, UnavailableError, stored_as
from orelist.core.terms import expand
from tests.contract.helpers import LONG, iri, only_on, stored, titles
from tests.contract.probes import READS, WRITES, refusing_writes, requests_to_store
from tests.contract.test_hostile_text import TEXTS
from tests.support import ROOT

in_memory = only_on("memory")


def zone(**offset):
    return timezone(timedelta(**offset))


VALUES = [
    *TEXTS,
    *("", " ", "1", "Emma", iri("emma")),
    *(0, 1, -7, 2**63, -(10**40)),
    *(0.0, 1.0, 0.1, 1e22, 5e-324, math.inf, -math.inf),
    *map(Decimal, ("0", "1", "1.50", "1E+3", "-1.5E-30", "123456789012345678901234567890.10")),
    *(True, False, date(1815, 12, 23), date.min, time(9, 30), timedelta(days=-1, seconds=5)),
    datetime(2020, 1, 2, 3, 4, 5),
    datetime(2020, 1, 2, 3, 4, 5, tzinfo=UTC),
    datetime(2020, 1, 2, 3, 4, 5, 120000, tzinfo=zone(hours=5, minutes=30)),
    datetime(2020, 1, 2, tzinfo=zone(minutes=-30)),
    datetime(1900, 1, 2, tzinfo=zone(seconds=1172)),
    URIRef(iri("emma")),
    *(Literal("Emma", lang="en"), Literal("Emma", lang="de-AT")),
]


class Binding(Enum):
    CLOTH = "cloth"
    PAPER = "paper"


@stored_as("people", properties={"name": "foaf:name"})
@dataclass(eq=False)
class Person:
    id: str
    name: str | None = None
    knows: list["Person"] = field(default_factory=list)


@stored_as("books", properties={"title": "dc:title", "notes": None})
@dataclass
class Book:
    id: str
    title: str
    author: Person | None = None
    subjects: list[str] = field(default_factory=list)
    copies: int | None = 1
    notes: dict = field(default_factory=dict)


@stored_as("editions")
@dataclass(frozen=True, slots=True)
class Edition:
    id: int
    weight: float
    price: Decimal
    in_print: bool
    issued: date
    checked: datetime
    binding: Binding
    scan: URIRef
    names: frozenset[Literal]
    plates: tuple[int, ...]
    shelf: str = "stacks"


@stored_as(properties={"title": "dc:title"}, rdf_type="schema:Map")
@dataclass
class Map:
    id: str
    title: str


def ids(found):
    return sorted(each.id for each in found)


def save(repo, *objects):
    with repo.entities.unit_of_work() as work:
        work.add(*objects)


@pytest.fixture
def work(repo):
    """A new unit of work, in a repository with two books by one author."""
    austen = Person("austen", "Jane Austen")
    save(repo, Book("emma", "Emma", austen, ["love", "class"]), Book("susan", "Lady Susan", austen))
    return repo.entities.unit_of_work()


def test_values_come_back_are_found_and_can_be_replaced(repo):
    uris = [repo.entities.uri("things", str(n)) for n in range(len(VALUES))]
    repo.resources.put_many((uri, {"v": value}) for uri, value in zip(uris, VALUES, strict=True))

    for n, value in enumerate(VALUES):
        (entity,) = repo.entities.find("things", {"v": value})
        assert (entity.id, type(entity["v"][0]), entity["v"]) == (str(n), type(value), [value])

    repo.resources.put_many((uri, {}) for uri in uris)
    assert stored(repo) == set()


def test_a_moment_keeps_its_offset_and_is_found_from_any_zone(repo):
    noon = datetime(2020, 6, 1, 12, tzinfo=zone(hours=2))
    repo.entities.put("things", "a", {"at": noon, "size": math.nan})

    (found,) = repo.entities.find(where={"at": noon.astimezone(UTC), "size": math.nan})

    assert found["at"][0].isoformat() == noon.isoformat()
    assert math.isnan(found["size"][0])


def test_any_path_id_and_property_name_comes_back(repo):
    names = [
        *TEXTS,
        "book title",
        "my:shelf",
        "dc:title",
        "dc:a b",
        "info: x",
        "a/../b",
        "..",
        "%41",
    ]
    names += [iri("shelf"), URIRef("x-local:shelf")]
    keys = [
        ("a:b", "c"),
        ("a", "b:c"),
        ("a/b", ".."),
        ("", "."),
        ("a", "%3A"),
        (TEXTS[0], TEXTS[-1]),
    ]
    for key in keys:
        repo.entities.put(*key, {name: n for n, name in enumerate(names)})

    assert sorted((each.path, each.id) for each in repo.entities) == sorted(keys)
    assert ids(repo.entities.find("a")) == ["%3A", "b:c"]
    for key in keys:
        assert repo.entities.locate(repo.entities.uri(*key)) == key
        assert repo.entities[key].properties == {name: [n] for n, name in enumerate(names)}


@in_memory
def test_entities_work_like_a_dict(repo):
    entities = repo.entities
    entities.put("people", "austen", {})
    austen = entities["people", "austen"]
    entities.put("books", "emma", {"dc:title": "Ema", "by": [austen], "n": [10, 9, 10]})
    entities.update("books", "emma", {"dc:title": "Emma"})

    emma = entities.get("books", "emma")
    assert emma.properties == {"dc:title": ["Emma"], "by": [austen.uri], "n": [9, 10]}
    assert (emma["http://purl.org/dc/elements/1.1/title"], emma["other"]) == (["Emma"], [])
    assert entities[emma["by"][0]] == austen
    assert ids(entities.find(where={"by": austen, "n": 9})) == ["emma"]
    assert ids(entities.find(where={"by": None})) == ["austen"]

    entities.update("books", "emma", dict.fromkeys(emma.properties))
    del entities["people", "austen"]

    assert ids(entities) == ["emma"]
    assert [key in entities for key in (emma.uri, austen.uri, "emma", 1)] == [True] + [False] * 3
    with pytest.raises(NotFoundError, match="'austen' under 'people'"):
        entities.delete("people", "austen")


@in_memory
def test_an_imported_row_is_an_entity(repo):
    repo.import_file(ROOT / "examples" / "books.csv")

    assert ids(repo.entities.find("books", {"dc:title": "Emma"})) == ["emma"]
    assert len(list(repo.entities.unit_of_work().find(Book))) == 24


@in_memory
def test_bad_input_is_refused(repo):
    entities = repo.entities
    for call, message in (
        (lambda: entities.put("books", "", {}), "is empty"),
        (lambda: entities.put("books", 1, {}), "id must be text"),
        (lambda: entities.put(None, "a", {}), "path must be text"),
        (lambda: entities.put("books", "é" * 2000, {}), "characters long"),
        (lambda: entities.put("books", "a", ["x"]), "as a dict"),
        (lambda: entities.put("books", "a", {"iana:next": "x"}), "structure"),
        (lambda: entities.put("books", "a", {"v": Decimal("NaN")}), "as a float"),
        (lambda: entities.put("books", "a", {"v": 10**5000}), "as text"),
        (lambda: entities.find(where={"v": [1, 2]}), "one value"),
        (lambda: entities["emma"], "a path and an id"),
        (lambda: entities.locate(iri("emma")), "repo.resources"),
        (lambda: entities.locate("urn:orelist:item:books:%65mma"), "repo.resources"),
    ):
        with pytest.raises(InvalidInputError, match=message):
            call()
    assert stored(repo) == set()


def test_an_object_comes_back_equal_and_unchanged(repo):
    values = {
        "weight": 2,
        "price": Decimal("7.50"),
        "in_print": False,
        "issued": date(1815, 12, 23),
        "checked": datetime(2020, 1, 2, 3, 4, 5, tzinfo=zone(hours=-5)),
        "binding": Binding.CLOTH,
        "scan": URIRef(iri("scan")),
    }
    names = frozenset([Literal("Эмма", lang="ru"), Literal("1815", datatype=expand("xsd:gYear"))])
    edition = Edition(7, **values, names=names, plates=(2, 10))
    save(repo, edition)
    repo.entities.update("editions", "7", {"shelf": None})
    work = repo.entities.unit_of_work()

    (found,) = work.find(Edition, plates=10, **values)

    assert found == edition
    assert type(found.weight) is float
    assert found is work.get(Edition, 7)
    assert not work.dirty


@in_memory
def test_a_save_is_one_write_of_what_changed_and_reaches_the_index(repo, work, books):
    books.extend(repo.entities.uri("books", id) for id in ("emma", "susan"))
    emma, susan = work.get(Book, "emma"), work.get(Book, "susan")
    repo.entities.update("books", "emma", {"shelf": 4, "subjects": "theirs"})
    emma.title, susan.title, susan.copies = "Emma II", "Susan", None

    with requests_to_store(repo, WRITES) as writes:
        work.save()
        work.save()

    (write,) = [each for each in writes if "urn:orelist:item:" in each]
    assert "austen" not in write
    assert titles(books) == ["Emma II", "Susan"]
    assert [repo.entities["books", "emma"][n] for n in ("shelf", "subjects")] == [[4], ["theirs"]]
    assert repo.entities.unit_of_work().get(Book, "susan").copies is None


@in_memory
def test_each_id_is_one_object(work):
    emma, susan = work.get(Book, "emma"), work.get(Book, "susan")

    assert emma.author is susan.author is work.get(Person, "austen")
    assert (emma.subjects, emma.notes) == (["class", "love"], {})
    assert ids(work.find(Book, author=emma.author, subjects=None)) == ["susan"]
    assert work.get(Book, "kim") is None
    emma.subjects.reverse()
    assert not work.dirty
    emma.subjects.pop()
    assert work.dirty
    assert next(work.find(Book, title="Emma")).subjects == ["love"]
    work.discard()
    assert work.get(Book, "emma").subjects == ["class", "love"]


@in_memory
def test_references_may_form_a_long_cycle(repo):
    people = [Person(str(n)) for n in range(LONG)]
    for n, person in enumerate(people):
        person.knows.append(people[n - 1])
    save(repo, people[0])

    first = person = repo.entities.unit_of_work().get(Person, "0")
    for n in reversed(range(LONG)):
        (person,) = person.knows
        assert person.id == str(n)
    assert person is first


@in_memory
def test_many_objects_are_read_in_batches_and_can_be_let_go(repo):
    save(repo, *(Book(str(n), "Old", Person(str(n))) for n in range(LONG)))

    with repo.entities.unit_of_work() as work, requests_to_store(repo, READS) as reads:
        for n, book in enumerate(work.find(Book, title="Old")):
            book.title = "New"
            if n == 900:
                work.save()
                work.discard()

    assert len(reads) < 20
    assert repo.triples.count(None, "dc:title", "New") == LONG


@in_memory
def test_a_reference_never_overwrites_a_stored_object(repo, work):
    save(repo, Book("sanditon", "Sanditon", Person("austen")))

    assert work.get(Book, "sanditon").author.name == "Jane Austen"


@in_memory
def test_a_deleted_object_is_gone_and_references_to_it_are_skipped(repo, work):
    with work:
        austen = work.get(Person, "austen")
        work.delete(austen, Book("susan", ""))
        assert work.get(Book, "emma").author is None
        assert ids(work.find(Book)) == ["emma"]
        work.add(Book("sanditon", "Sanditon", austen))

    assert ids(repo.entities) == ["emma", "sanditon"]
    assert repo.entities.unit_of_work().get(Book, "emma").author is None


@in_memory
def test_a_failed_save_writes_nothing_and_can_be_repeated(repo, work):
    before = stored(repo)
    emma = work.get(Book, "emma")
    emma.author = Person("anon")
    work.delete(work.get(Book, "susan"))

    emma.copies = True
    with pytest.raises(InvalidInputError, match=r"Book\.copies takes int, not True"):
        work.save()
    emma.copies = 2
    with refusing_writes(repo, range(100)), pytest.raises(UnavailableError):
        work.save()
    with pytest.raises(ZeroDivisionError), work:
        _ = 1 / 0
    assert stored(repo) == before

    work.save()
    assert ids(repo.entities) == ["anon", "austen", "emma"]


@in_memory
def test_a_class_without_a_path_goes_by_iri_and_type(repo, work):
    repo.resources.put(iri("atlas"), {"rdf:type": URIRef(iri("Other"))})
    save(repo, Map(iri("atlas"), "Emma"))

    assert list(work.find(Map, title="Emma")) == [Map(iri("atlas"), "Emma")]
    assert repo.triples.count(iri("atlas"), RDF.type) == 2


@in_memory
def test_a_subclass_shares_the_path_and_adds_fields(repo, work):
    @dataclass
    class Loan(Book):
        due: date | None = None

    with work:
        work.get(Loan, "emma").due = date(2030, 1, 1)

    assert repo.entities["books", "emma"]["due"] == [date(2030, 1, 1)]


@in_memory
def test_triples_that_do_not_fit_the_class_are_named(repo, work):
    for values, message in (
        ({}, r"Book\.title needs a value, but <urn:orelist:item:books:odd> has none for dc:title"),
        ({"dc:title": ["A", "B"]}, "takes one value, but .* has 2"),
        ({"dc:title": "A", "copies": "two"}, 'takes int, but .* has "two"'),
        ({"dc:title": "A", "author": URIRef(iri("x"))}, "takes Person"),
    ):
        repo.entities.put("books", "odd", values)
        with pytest.raises(InvalidInputError, match=message):
            work.get(Book, "odd")
    assert not work.dirty


@in_memory
def test_misuse_of_objects_is_refused(repo, work):
    def declared(*fields, **options):
        return stored_as("x", **options)(make_dataclass("Thing", fields))

    emma, id, twins = work.get(Book, "emma"), ("id", str), [Person("a", "A"), Person("a", "B")]
    for call, message in (
        (lambda: stored_as("x")(int), "not a dataclass"),
        (lambda: stored_as(Book), "with a path"),
        (lambda: declared(("name", str)), "field named id"),
        (lambda: declared(id, properties={"nme": "x"}), "no property field 'nme'"),
        (lambda: declared(id, ("a", str), properties={"a": None}), "give it a default"),
        (lambda: declared(id, ("a", str), properties={"a": "iana:next"}), "structure"),
        (lambda: declared(id, ("a", str), ("b", str), properties={"a": "b"}), "are both"),
        (lambda: work.add(declared(id, ("a", dict))("1", {})), "cannot be stored"),
        (lambda: work.add(declared(id, ("a", int | str))("1", 1)), "cannot be stored"),
        (lambda: work.add(declared(id, ("a", set[Person]))("1", set())), "make it a list"),
        (lambda: work.add(declared(id, ("a", "Nowhere"))("1", 1)), "Nowhere"),
        (lambda: work.add(object()), "stored_as"),
        (lambda: work.add(Book("kim", "Kim"), Book("emma", "Twin")), "Two Book objects"),
        (lambda: save(repo, Person("b", knows=twins)), "Two Person objects"),
        (lambda: work.add(Book("kim", None)), "takes str, not None"),
        (lambda: work.add(Book("kim", "Kim", subjects="spies")), "takes list"),
        (lambda: work.get(Edition, "7"), "is int"),
        (lambda: work.find(Book, titel="Emma"), "it has: title, author"),
    ):
        with pytest.raises(InvalidInputError, match=message):
            call()
    assert not work.dirty

    emma.id = "other"
    with pytest.raises(InvalidInputError, match="was changed"):
        work.save()


@in_memory
def test_a_transaction_finds_its_own_writes(repo, work):
    scope = repo.transaction()
    entities = scope.entities
    with entities.unit_of_work() as drafted:
        drafted.get(Book, "emma").title = "Other"
        drafted.add(Book("copy", "Emma"), Person("Emma", "Emma"))
        drafted.delete(drafted.get(Book, "susan"))

    assert ids(entities.find("books")) == ["copy", "emma"]
    assert ids(entities.unit_of_work().find(Book, title="Emma")) == ["copy"]
    assert ids(work.find(Book, title="Emma")) == ["emma"]
    scope.commit()
    assert ids(repo.entities.find("books", {"dc:title": "Emma"})) == ["copy"]
