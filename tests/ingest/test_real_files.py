"""Files from other institutions, against the facts that come with them."""

import pytest

from orelist import InvalidInputError
from tests.contract.helpers import stored
from tests.ingest.helpers import remarked

# For each list: the end of its IRI, its size, and the ends of its first items or their titles.
FACTS = {
    "ore/ld4l-agg10.ttl": [("/agg10", 3, "resource_1", "resource_2", "resource_3")],
    "ore/activefedora-aggregation.ttl": [("/files", 2, "file2", "file1")],
    "ore/tamu-chevy": [("/chevy", 3, "page_0", "page_1", "page_2")],
    "ore/dataone-hcdb-resmap.xml": [("#aggregation", 12)],
    "ore/dataverse-draft-ore.json": [("/OO7TEP", 1, "data.txt")],
    "ore/dpla-kittens.json": [("kittens", 10, "Kittens", "The Kittens", "Cougar and kittens")],
    "iiif/v2-bodleian-arch-g-c7.json": [(".json", 920, "Upper board", "pastedown", "fol. πA1r")],
    "iiif/v2-nlw-collection.json": [(".json", 65, "Cyf. I", "Awst 15 1863", "Medi 15 1863")],
    "iiif/v3-wellcome-report-1960.json": [("b28857021", 10, "-", "-", "-")],
    "iiif/v3-wellcome-collection.json": [("Abstracts", 4, "Dr F. Lejars.", "health statistics.")],
    "rels-ext/york-image.rdf": [("yul:F0433", 1, "yul:328697")],
    "rels-ext/york-page.rdf": [("yul:336566", 1, "yul:336779")],
    "rels-ext/york-compound-child.rdf": [("yul:F0375", 1, "271117"), ("yul:271119", 1, "271117")],
    "rels-ext/islandora-101.foxml.xml": [("sp_basic_image_collection", 1, "islandora:4")],
    "rels-ext/fedora3-smiley-bucket.foxml.xml": [("demo:SmileyStuff", 1, "Smiley Bucket")],
}
TRIPLES_WITHOUT_A_LIST = {
    "pcdm-context.json": 0,
    "fedora5-raven-proxy.nt": 11,
    "europeana-czas-1923.xml": 136,
    "dspace-subcommunity.rdf": 8,
    "dspace-collection.rdf": 10,
}


@pytest.mark.parametrize("name", FACTS)
def test_a_file_gives_its_lists(memory, shared_data, name):
    summary = memory.import_file(shared_data / name)

    for imported, (end, size, *firsts) in zip(summary.lists, FACTS[name], strict=True):
        books = memory.lists[imported.uri]
        assert (books.uri.endswith(end), imported.entries, len(books)) == (True, size, size)
        for entry, first in zip(books.page().entries, firsts, strict=False):
            assert entry.item.endswith(first) or entry.title.endswith(first)
        assert books.check() == []


@pytest.mark.parametrize("name", TRIPLES_WITHOUT_A_LIST)
def test_a_file_with_no_list_keeps_every_triple(memory, shared_data, name):
    assert memory.import_file(shared_data / "ore" / name).lists == []
    assert len(stored(memory)) == TRIPLES_WITHOUT_A_LIST[name]


def test_the_postcard_needs_its_context(memory, shared_data):
    postcard = shared_data / "ore" / "pcdm-postcard.jsonld"
    with pytest.raises(InvalidInputError, match=r"http://pcdm\.org/context\.json"):
        memory.import_file(postcard)

    memory.import_file(
        postcard, context=postcard.with_name("pcdm-context.json"), base="http://example.org/"
    )

    assert [(e.proxy, e.item) for e in memory.lists["http://example.org/postcard"]] == [
        (f"http://example.org/side{n}-proxy", f"http://example.org/side{n}") for n in (1, 2)
    ]


@pytest.mark.exhaustive
def test_tate_makes_a_list_for_each_group(memory, shared_data):
    path = shared_data / "catalogue" / "tate-artworks.csv.gz"

    summary = memory.import_file(
        path, group_by="collection_id", order_by="page_number", dry_run=True
    )

    assert (len(summary.lists), summary.entries, summary.resources) == (1_122, 44_476, 69_202)
    assert max(each.entries for each in summary.lists) == 1_036
    assert remarked(summary, "tie")


def test_goodbooks_has_ten_thousand_books(memory, shared_data):
    summary = memory.import_file(
        shared_data / "catalogue" / "goodbooks-10k-books.csv", dry_run=True
    )

    assert (summary.entries, summary.resources) == (10_000, 10_000)
