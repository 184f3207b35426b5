"""The family tree from the command line, on real Fedora files."""

import json

TURTLE = """@prefix dc: <http://purl.org/dc/terms/> .
<urn:x:page> dc:title "Page \\u001b1" ; dc:isPartOf <urn:x:book>, <urn:x:images> .
<urn:x:book> dc:isPartOf <urn:x:root> .
<urn:x:images> dc:isPartOf <urn:x:root> .
<urn:x:root> dc:title "Everything" .
"""


def test_the_tree_is_drawn_with_titles(run):
    run("import", "-", input=TURTLE)

    assert run("paths", "urn:x:page").stdout.splitlines() == [
        "Everything  <urn:x:root>",
        "├─ <urn:x:book>",
        "│  └─ Page \\x1b1  <urn:x:page>",
        "└─ <urn:x:images>",
        "   └─ Page \\x1b1  <urn:x:page>",
    ]
    assert "more than 1 route" in run("paths", "urn:x:page", "--limit", "1").stderr
    assert run("ancestors", "urn:x:page").stdout == "urn:x:book\nurn:x:images\nurn:x:root\n"
    assert "is inside" in run("contains", "urn:x:root", "urn:x:page").stdout
    assert "is not inside" in run("contains", "urn:x:book", "urn:x:images", status=1).stdout
    assert run("children", "urn:x:book").stdout == "urn:x:page\tPage \\x1b1\n"
    page = json.loads(run("descendants", "urn:x:root", "--size", "2", "--json").stdout)
    assert (page["total"], page["pages"], page["next_cursor"]) == (3, 2, "urn:x:images")
    assert "Nothing is known" in run("ancestors", "urn:x:other", status=1).stderr


def test_check_reports_an_imported_cycle(run):
    run("import", "-", input=f"{TURTLE} <urn:x:root> dc:isPartOf <urn:x:book> .")

    assert run("check", status=1).stdout.splitlines() == [
        "cycle: <urn:x:book> is in <urn:x:root> is in <urn:x:book>. Remove one of these links.",
        "Checked 0 lists: 1 problem.",
    ]


def test_the_settings_file_names_the_predicates(run, folder):
    run("import", "-", input=f"{TURTLE} <urn:x:page> dc:source <urn:x:film> .")

    (folder / "orelist.toml").write_text('[family]\nparents = ["dcterms:source"]\n')
    assert run("ancestors", "urn:x:page").stdout == "urn:x:film\n"

    (folder / "orelist.toml").write_text("[family]\nuncles = []\n")
    assert "parents, children" in run("ancestors", "urn:x:page", status=1).stderr


def test_fedora_files_give_parents(run, shared_data):
    run("import", shared_data / "rels-ext")

    found = json.loads(run("ancestors", "yul:271117", "yul:336779", "--json").stdout)

    assert {"info:fedora/yul:271119", "info:fedora/yul:F0375"} == set(found["yul:271117"])
    assert found["yul:336779"] == ["info:fedora/yul:336566"]
