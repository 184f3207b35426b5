"""Declared fields, read from the repository's own triples."""

import pytest
from rdflib import Graph, Literal, URIRef

import orelist
from orelist import ConflictError, InvalidInputError, NotFoundError
from orelist.core.terms import PREFIXES
from orelist.indexer import writer
from tests.contract.helpers import chiefly_on, iri, iris, letters, only_on, paged, titled, titles

pytestmark = chiefly_on("memory", "oxigraph", "virtuoso")

BOTH_INDEXES = only_on("memory", "oxigraph")


def turtle(item, text):
    prefixes = "".join(f"@prefix {name}: <{uri}> ." for name, uri in PREFIXES.items())
    return Graph().parse(data=f"{prefixes} <{item}> {text} .", format="turtle")


def values(books):
    return [dict(entry.values) for entry in paged(books)]


EMMA = {"title": ["Emma"], "creator": ["Austen"], "date": ["1815"]}
VOCABULARIES = [
    'dc:title "Emma" ; dc:creator "Austen" ; dc:date "1815"',
    'dcterms:title "Emma" ; dcterms:creator [ foaf:name "Austen" ] ;'
    'dcterms:issued "1815"^^xsd:gYear',
    'schema:name "Emma" ; schema:author [ schema:name "Austen" ] ; schema:datePublished 1815',
    '<https://schema.org/name> "Emma" ; <https://schema.org/dateCreated> "1815" ;'
    '<https://schema.org/creator> [ <https://schema.org/name> "Austen" ]',
    'rdfs:label "Emma" ; foaf:maker [ rdfs:label "Austen" ] ;'
    'dc:date "n.d." ; dcterms:created "1815"',
    'skos:prefLabel "Emma" ; dc:title "" ; dc:creator "Austen" ; dc:date [ edm:begin "1815" ]',
    'edm:aggregatedCHO [ dcterms:title "Emma" ; dcterms:creator [ dpla:providedLabel "Austen" ] ;'
    'dc:date [ skos:prefLabel "1815" ] ]',
]


def test_the_defaults_understand_the_usual_vocabularies(repo):
    records = ((iri(n), turtle(iri(n), text)) for n, text in enumerate(VOCABULARIES))

    assert values(repo.lists.load("books", records)) == [EMMA] * len(VOCABULARIES)


def test_a_change_at_any_step_of_a_path_reaches_the_entry(repo):
    repo.fields.declare("born", "dcterms:creator/schema:birthPlace")
    repo.resources.put(iri("a"), {"dcterms:creator": URIRef(iri("artist"))})
    repo.resources.put(
        iri("artist"), {"foaf:name": "Turner", "schema:birthPlace": URIRef(iri("p"))}
    )
    books = repo.lists.create("books")
    books.append(iri("a"))
    assert values(books) == [{"creator": ["Turner"], "born": [iri("p")]}]

    repo.resources.put(iri("p"), {"rdfs:label": "London"})
    assert values(books) == [{"creator": ["Turner"], "born": ["London"]}]
    repo.resources.update(iri("artist"), {"foaf:name": "J. M. W. Turner"})
    assert values(books) == [{"creator": ["J. M. W. Turner"], "born": ["London"]}]
    del repo.resources[iri("artist")]
    assert values(books) == [{"creator": [iri("artist")]}]


@only_on("memory")
def test_renaming_a_prolific_artist_is_bulk_work(repo, monkeypatch):
    monkeypatch.setattr(writer, "BATCH", 5)
    by_artist = {"dcterms:creator": URIRef(iri("artist"))}
    books = repo.lists.load("books", ((iri(n), by_artist) for n in range(12)))
    repo.wait_for_index()

    repo.resources.put(iri("artist"), {"foaf:name": "Turner"})

    assert not repo._indexing.indexer.catch_up(None, bulk=False)
    assert values(books) == [{"creator": ["Turner"]}] * 12


@BOTH_INDEXES
def test_the_preferred_language_gives_the_key_and_the_others_are_still_searched(repo):
    both = [Literal("Venice", lang="en"), Literal("Das Meer", lang="de-AT")]
    books = titled(repo, "books", [both, ["Zoo", "Night"], Literal("Oslo", lang="nb")])
    assert titles(books, sort="title") == ["Night", "Oslo", "Venice"]

    repo.fields.declare("title", languages=["de"])

    assert titles(books, sort="title") == ["Das Meer", "Night", "Oslo"]
    assert [each["title"] for each in values(books)] == [["Das Meer"], ["Night", "Zoo"], ["Oslo"]]
    assert titles(books, search="venice") == ["Das Meer"]


@BOTH_INDEXES
def test_the_locale_and_the_default_language_are_declared_too(repo):
    books = titled(repo, "books", ["Öl", "Zorn", "En dag", "Dörr"])
    assert titles(books, sort="title") == ["Dörr", "En dag", "Öl", "Zorn"]

    repo.fields.collate("sv", language="sv")

    assert titles(books, sort="title") == ["En dag", "Dörr", "Zorn", "Öl"]
    assert [entry.title for entry in books.page(sort="title", jump="ö").entries] == ["Öl"]


@BOTH_INDEXES
def test_a_field_is_added_and_taken_back(repo):
    books = repo.lists.load("books", [(iri("a"), {"medium": "Oil"}), (iri("b"), {"medium": "Ink"})])
    repo.wait_for_index()

    repo.fields.declare("medium")
    assert repo.status().lag.lists == 1
    assert letters(books.page(sort="medium").entries) == "ba"
    repo.wait_for_index()
    repo.fields.declare("medium", ["medium"], kind="text")
    assert repo.status().lag.current, "the same again is no change"

    del repo.fields["medium"]
    assert [field.name for field in repo.fields] == ["title", "creator", "date"]
    assert values(books) == [{}, {}]
    with pytest.raises(InvalidInputError, match="medium"):
        books.page(sort="medium")
    with pytest.raises(NotFoundError):
        del repo.fields["medium"]


@only_on("memory")
def test_an_explanation_gives_the_document_and_each_values_origin(repo):
    text = 'dc:title "The Sea"@en, "La mer"@fr ; dc:date "n.d." ; foaf:maker [ foaf:name "B", "A" ]'
    repo.resources.put(iri("a"), turtle(iri("a"), text))

    found = repo.fields.explain(iri("a"))

    assert [(o.field, o.text, o.use, o.read_as, o.source, o.path) for o in found.origins] == [
        ("title", "The Sea", "sorts", "Sea", "store", "dc:title"),
        ("title", "La mer", "searched", "mer", "store", "dc:title"),
        ("creator", "A", "sorts", "A", "store", "foaf:maker/foaf:name"),
        ("creator", "B", "shown", "B", "store", "foaf:maker/foaf:name"),
        ("date", "n.d.", "shown", None, "store", "dc:date"),
    ]
    books = repo.lists.create("books")
    books.extend(iris("a"))
    assert found.document["values"] == values(books)[0]
    assert found.document["facet_creator"] == ("A", "B")


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("Medium", {}, "small letter"),
        ("order", {}, "leave 'order'"),
        ("x", {"kind": "colour"}, "fields.x.kind: Give text or number or date"),
        ("x", {"paths": "dc:creator//foaf:name"}, "not a path"),
        ("x", {"paths": "<not an iri>"}, "not a valid IRI"),
        ("x", {"paths": "a/b/c/d/e/f"}, "1 to 5 steps"),
        ("x", {"paths": [7]}, "not a path"),
        ("x", {"languages": ["en_GB"]}, "language tag"),
        ("x", {"source": "tate"}, "not declared"),
    ],
)
@only_on("memory")
def test_a_bad_declaration_is_refused_and_changes_nothing(repo, name, settings, message):
    with pytest.raises(InvalidInputError, match=message):
        repo.fields.declare(name, **settings)

    assert len(repo.fields) == 3


@only_on("memory")
def test_paths_may_hold_full_iris(repo):
    long, short = "http://example.org/terms/by", "foaf:name"
    for written in (f"<{long}>/{short}", f"<{long}> / {short}", [long, short]):
        assert repo.fields.declare("by", [written]).paths == (f"<{long}>/{short}",)
    assert repo.fields.declare("by", long).paths == (f"<{long}>",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[fields.medium]\npath = "x"', "can set paths, kind"),
        ('[fields]\nmedium = "dc:format"', "is a table"),
        ('[fields.medium]\nsource = "tate"', "not declared"),
        ("[sources.tate]\ntimeout = 5", "either a query_url or a callable"),
        ('[sources.tate]\nquery_url = "http://me:hush@127.0.0.1/"', "set user and password"),
        ('[sources.tate]\ncallable = "opac:describe"\nrefresh = "daily"', "number of seconds"),
        ('[sorting]\nlocale = "swedish"', "not a locale"),
    ],
)
def test_a_bad_file_is_refused_on_opening(tmp_path, text, message):
    (tmp_path / "orelist.toml").write_text(text)

    with pytest.raises(InvalidInputError, match=message) as refusal:
        orelist.open(tmp_path)

    assert "hush" not in str(refusal.value)


def test_the_file_is_followed_from_one_opening_to_the_next(tmp_path):
    settings = tmp_path / "orelist.toml"
    with orelist.open(tmp_path) as repo:
        repo.lists.load("books", [(iri("a"), {"dc:format": "9"}), (iri("b"), {"dc:format": "-9"})])
        repo.fields.declare("kept")

    settings.write_text('[fields.size]\npaths = ["dc:format"]\nkind = "number"')
    with orelist.open(tmp_path) as repo:
        assert letters(repo.lists["books"].page(sort="size").entries) == "ba"
        with pytest.raises(ConflictError, match=r"orelist\.toml"):
            repo.fields.declare("size")

    settings.unlink()
    with orelist.open(tmp_path) as repo:
        assert ("size" in repo.fields, "kept" in repo.fields) == (False, True)
