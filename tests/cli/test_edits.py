"""The commands that change a list."""

import json

import pytest

import orelist
from orelist.core.database import HEAD, Delta
from orelist.core.writing.heads import RESOURCES, revised


@pytest.fixture(autouse=True)
def abc(run):
    run("create", "abc")
    run("append", "abc", "urn:x:a", "urn:x:b", "urn:x:c")


def page(run):
    return json.loads(run("page", "abc", "--json").stdout)


def letters(run):
    return "".join(entry["item"].removeprefix("urn:x:") for entry in page(run)["entries"])


def arguments(run, line):
    """Split `line`, with {0}, {1} and {2} standing for the proxies at those positions."""
    return line.format(*(entry["proxy"] for entry in page(run)["entries"])).split()


EDITS = {
    "append abc urn:x:a": "abca",
    "append abc urn:x:d urn:x:e": "abcde",
    "insert abc urn:x:d --at 0": "dabc",
    "insert abc urn:x:d --at -1": "abdc",
    "insert abc urn:x:d --before 1": "adbc",
    "insert abc urn:x:d --after {1}": "abdc",
    "move abc -1 --to 0": "cab",
    "move abc 0 --to -1": "bca",
    "move abc {0} --after 1": "bac",
    "move abc 2 --before {1}": "acb",
    "replace abc -2 urn:x:d": "adc",
    "remove abc 0": "bc",
    "remove abc urn:x:b": "ac",
    "move abc urn:x:c --before urn:x:a": "cab",
    "remove abc {2}": "ab",
}


@pytest.mark.parametrize(("line", "expected"), EDITS.items(), ids=EDITS)
def test_an_edit_applies_only_at_the_revision_asked_for(run, line, expected):
    edit, revision = arguments(run, line), page(run)["revision"]
    assert f"revision {revision}" in run(*edit, "--if-revision", revision - 1, status=1).stderr
    assert letters(run) == "abc"
    run(*edit, "--if-revision", revision)
    assert letters(run) == expected


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("append abc urn:x:d", "abcd"),
        ("insert abc urn:x:d --at 0", "dabc"),
        ("move abc {0} --to 1", "bac"),
        ("remove abc {0}", "bc"),
        ("remove abc 0", "bc"),
    ],
)
def test_an_edit_sent_twice_with_one_id_applies_once(run, line, expected):
    edit = [*arguments(run, line), "--edit-id", "job-17"]
    assert run(*edit).stdout == run(*edit).stdout
    assert letters(run) == expected


REFUSED = {
    "append abc urn:x:d no-scheme": (1, "not a valid IRI"),
    "append abd urn:x:d": (1, "abd"),
    "create abc": (1, "already a list"),
    "remove abc 3": (1, "osition 3"),
    "remove abc urn:x:nowhere": (1, "urn:x:nowhere"),
    "remove abc first": (2, "neither a position nor"),
    "move abc 0": (2, "exactly one of --to, --before, --after"),
    "move abc 0 --too 1": (2, "--too"),
    "insert abc urn:x:d --at 0 --after 1": (2, "exactly one of"),
}


@pytest.mark.parametrize("line", REFUSED)
def test_a_bad_edit_is_explained_and_changes_nothing(run, line):
    status, message = REFUSED[line]
    before = page(run)
    assert message in run(*line.split(), status=status).stderr
    assert page(run) == before


def test_append_prints_the_proxy_that_later_edits_take(run):
    proxy = run("append", "abc", "urn:x:a").stdout.strip()
    run("move", "abc", proxy, "--to", 1)
    assert letters(run) == "aabc"


def test_append_reads_standard_input_all_or_none(run):
    run("append", "abc", "-", input=b"urn:x:d\nurn:x:\xff\n", status=1)
    result = run("append", "abc", "-", input=b"\xef\xbb\xbfurn:x:d\r\n\nurn:x:e")
    assert result.stdout == "Appended 2 entries.\n"
    assert letters(run) == "abcde"


def test_a_list_is_retitled_described_and_deleted(run, folder):
    run("retitle", "abc", "Letters")
    run("describe", "abc", "Three of them")
    with orelist.open(folder) as repo:
        letters = repo.lists["abc"]
        assert (letters.title, letters.description) == ("Letters", "Three of them")
    run("retitle", "abc", "")
    assert json.loads(run("ls", "--json").stdout)[0]["title"] is None
    run("delete", "abc")
    assert json.loads(run("ls", "--json").stdout) == []


def test_repair_mends_resources_that_two_writers_changed_at_once(run, folder, books):
    with orelist.open(folder) as repo:
        head, delta = repo._jobs.heads.read(RESOURCES), Delta()
        delta.book.add(f"<{RESOURCES}>", HEAD, head._replace(header=revised(head.header)).term)
        repo._db.apply(delta)
    assert "two writers" in run("check", status=1).output
    assert "several headers" in run("repair", "--dry-run").output
    assert "several headers" in run("repair").output
    run("retitle", "books", "Books")
    run("check")
