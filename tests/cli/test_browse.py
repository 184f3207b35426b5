"""The commands that read, and what all commands share."""

import json
import os
import subprocess
import sys

import pyoxigraph
import pytest

import orelist
from orelist.core.terms import NEXT


def titles(run, *arguments):
    return [line.split("\t")[1] for line in run("page", "books", *arguments).stdout.splitlines()]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("--size 2", ["Emma", "Frankenstein"]),
        ("3 --size 2", ["The Tale of Genji", "Germinal"]),
        ("--size 2 --reverse", ["Mrs Dalloway", "Jane Eyre"]),
        ("--size 2 --sort title --reverse", ["The Tale of Genji", "The Stones of Venice"]),
        ("--size 2 --sort date --reverse", ["Mrs Dalloway", "Kokoro"]),
        ("--size 2 --sort -date", ["Mrs Dalloway", "Kokoro"]),
        ("--search austen --fresh", ["Emma", "Persuasion"]),
    ],
)
def test_page_options(run, books, line, expected):
    assert titles(run, *line.split()) == expected


def test_a_pipe_gets_only_the_rows(run, books):
    result = run("page", "books", 2, "--size", 1)
    assert result.stdout == (
        "1\tFrankenstein\tMary Shelley\t1818\turn:orelist:item:books:frankenstein\n"
    )
    assert result.stderr.startswith("Page 2 of 24; 24 entries")


def test_a_page_past_the_end_is_empty_and_gives_the_count(run, books):
    result = run("page", "books", 99)
    assert result.output == "Nothing on page 99; 2 pages; 24 entries; revision 1.\n"


def test_the_json_of_a_page_has_cursors_that_lead_on(run, books):
    page = json.loads(run("page", "books", "--size", 2, "--json").stdout)
    assert (page["total"], page["pages"], page["prev_cursor"]) == (24, 12, None)
    assert page["entries"][0].keys() == {"proxy", "item", "position", "title", "values"}
    assert titles(run, "--size", 1, "--cursor", page["next_cursor"]) == ["Der Tod in Venedig"]


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("page books 0", 1, "from 1"),
        ("page books --size 1001", 1, "1,000"),
        ("page books --sort colour", 1, "title"),
        ("page books --cursor nonsense", 1, "cursor"),
        ("page books 2 --cursor x", 2, "only one of"),
        ("page books two", 2, "two"),
        ("page bocks", 1, "bocks"),
        ("export bocks", 1, "bocks"),
        ("check bocks", 1, "bocks"),
        ("reindex bocks", 1, "bocks"),
    ],
)
def test_bad_input_is_explained(run, books, line, status, message):
    result = run(*line.split(), status=status)
    assert message in result.stderr
    assert result.stdout == ""


def test_ls_keeps_text_from_driving_the_terminal(run):
    title = "A\tB\n\x1b[2J"
    run("create", "odd", "--title", title)
    assert run("ls").stdout == "odd\t0\tA\\tB\\n\\x1b[2J\n"
    assert json.loads(run("ls", "--json").stdout) == [
        {"uri": "urn:orelist:list:odd", "title": title, "size": 0}
    ]


def test_check_reports_a_cut_link(run, books, folder):
    assert run("check").stdout == "Checked 1 list: no problems.\n"
    store = pyoxigraph.Store(str(folder / "store"))
    store.remove(next(store.quads_for_pattern(None, NEXT, None)))
    del store  # Releases the folder.
    assert run("check", "books", status=1).stdout.startswith("books: ")


def test_reindex_leaves_the_same_pages_and_a_current_index(run, books):
    before = titles(run, "--sort", "title")
    run("reindex")
    assert titles(run, "--sort", "title") == before
    assert run("status").stdout.endswith("The index is current.\n")


def test_status_counts_what_no_worker_has_indexed(run, folder, make_folder):
    make_folder("oxigraph", broker=True).rename(folder)
    run("create", "reading")
    lines = run("status", status=1).stdout.splitlines()
    assert lines[-2].startswith("Workers\tdown")
    assert lines[-1].startswith("Waiting to be indexed: 1 list")


def test_status_names_a_service_that_is_down(run, folder, make_folder, oxigraph_server):
    make_folder("oxigraph").rename(folder)
    assert all(service["up"] for service in json.loads(run("status", "--json").stdout)["services"])
    oxigraph_server.stop()
    try:
        assert f"down\t{oxigraph_server.query_url}" in run("status", status=1).stdout
    finally:
        oxigraph_server.start()
        oxigraph_server.wait_ready()


@pytest.mark.parametrize("command", ["ls", "status", "check", "down", "worker"])
def test_a_mistyped_folder_is_not_made(run, folder, command):
    assert "no repository" in run(command, status=1).stderr
    assert not folder.exists()


def command(folder, *arguments, stdout=subprocess.PIPE, **variables):
    return subprocess.run(
        [sys.executable, "-m", "orelist", *arguments],
        env={**os.environ, "ORELIST_REPO": str(folder), **variables},
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
    )


def test_a_second_process_on_an_embedded_folder_is_told_the_way_out(folder):
    with orelist.open(folder):
        result = command(folder, "ls")
    assert result.returncode == 1
    assert "orelist up" in result.stderr


def test_letters_that_the_locale_lacks_are_spelled_out(books, folder):
    result = command(folder, "page", "books", "--search", "kokoro", PYTHONIOENCODING="latin-1")
    assert "Natsume S\\u014dseki" in result.stdout


@pytest.mark.parametrize("verb", ["page", "export"])
def test_a_closed_pipe_ends_the_command_quietly(books, folder, verb):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        assert command(folder, verb, "books", stdout=pipe).stderr == ""
