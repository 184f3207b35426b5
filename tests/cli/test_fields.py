"""Sorting, filtering and sources on the command line."""

import json

import pytest

EMMA = "urn:orelist:item:books:emma"


def column(result, number):
    return [line.split("\t")[number] for line in result.stdout.splitlines()]


def test_a_page_is_filtered_counted_and_jumped_into(run, books):
    narrowed = ("--filter", "creator=Jane Austen", "--filter", "creator=Émile Zola")
    result = run("page", "books", *narrowed, "--range", "date=..1884", "--facet", "creator")

    assert column(result, 2) == ["Jane Austen"] * 2
    assert "creator: Jane Austen (2)" in result.stderr
    assert column(run("page", "books", "--sort", "title", "--jump", "g"), 1)[0] == "Germinal"


@pytest.mark.parametrize(
    "options",
    [
        ["--filter", "Austen"],
        ["--range", "date=1800-1850"],
        ["--range", "date=..1800", "--range", "date=1850.."],
        ["2", "--jump", "M"],
    ],
)
def test_a_misshapen_option_is_wrong_usage(run, books, options):
    run("page", "books", *options, status=2)


def test_sort_stores_the_order_that_the_page_showed(run, books):
    for by, *options in (["creator,-date"], ["-date"], ["creator,date", "--reverse"]):
        expected = column(run("page", "books", "--size", 50, "--sort", by, *options), 4)

        run("sort", "books", by, *options)

        assert column(run("page", "books", "--size", 50), 4) == expected


def test_ls_finds_the_lists_that_hold_an_item(run, books):
    run("create", "empty")

    assert column(run("ls", "--holding", EMMA), 0) == ["books"]


def test_a_source_is_explained_refreshed_and_watched(run, books, folder):
    assert "No source is declared" in run("refresh", status=1).stderr
    table = "[fields.shelf]\npaths = 'title'\n[sources.opac]\ncallable = 'tests.sources.opac:{}'"
    (folder / "orelist.toml").write_text(table.format("as_dicts"))

    assert column(run("fields"), 0) == ["title", "creator", "date", "shelf"]
    assert "shelf\tA\t\tsorts\tA\topac\t" in run("explain", EMMA).stdout
    assert json.loads(run("explain", EMMA, "--json").stdout)["document"]["title"] == "Emma"
    assert run("refresh", EMMA).stdout == "Asked about 1 item; 1 changed.\n"

    (folder / "orelist.toml").write_text(table.format("failing"))
    assert "catalogue is closed" in run("refresh", "--list", "books", status=1).stderr
    assert "Source opac\tdown" in run("status", status=1).stdout
