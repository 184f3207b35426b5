"""Tables, as people save them."""

import datetime
import gzip
import io
import json
import tracemalloc

import openpyxl
import pytest

import orelist
from orelist import InvalidInputError
from orelist.core.terms import PREFIXES
from tests.ingest.helpers import remarked, short

CLEAN = 'url,title,author\nhttp://e.org/1,"Émile, ou",Rousseau\nhttp://e.org/2,Emma,Austen\n'
ROWS = [["url", "title", "author"], ["http://e.org/1", "Émile, ou", "Rousseau"]]
ROWS += [["http://e.org/2", "Emma", "Austen"]]
OBJECTS = [dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]
RECORDS = [
    ("http://e.org/1", {"title": ["Émile, ou"], "creator": ["Rousseau"]}),
    ("http://e.org/2", {"title": ["Emma"], "creator": ["Austen"]}),
]


def separated(delimiter):
    return CLEAN.replace(",", delimiter).replace(f"{delimiter} ou", ", ou")


def workbook(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


@pytest.fixture
def read(write):
    """Each entry's item, and its properties by their last word."""

    def read(content, **options):
        with orelist.open(":memory:") as repo:
            (imported,) = repo.import_file(write(content), **options).lists
            return [(entry.item, described(repo, entry.item)) for entry in repo.lists[imported.uri]]

    def described(repo, item):
        found = {}
        for _, name, value in sorted(repo.resources.graph_of([item])):
            word = name.removeprefix(PREFIXES["dc"]).removeprefix("urn:orelist:property:")
            found.setdefault(word, []).append(str(value))
        return found

    return read


SAME = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "unmarked UTF-16": CLEAN.encode("utf-16-le"),
    "big-endian UTF-16 in gzip": gzip.compress(("\ufeff" + CLEAN).encode("utf-16-be")),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "semicolons": separated(";"),
    "tabs": separated("\t"),
    "space after commas": separated(", "),
    "empty rows": "\n,,\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "empty last column": CLEAN.replace("\n", ",\n"),
    "header case": CLEAN.replace("url,title,author", " URL ,Title,DC.Creator"),
    "header again": CLEAN + "url,title,author\n",
    "title above": "Our books\n\n" + separated(";"),
    "padded title above": "Title,,\n" + CLEAN,
    "Excel's sep line": "sep=;\n" + separated(";"),
    "xlsx": workbook(one=[["Our books"], [], *ROWS], two=[["title"], ["Other"]]),
    "xlsx in gzip": gzip.compress(workbook(one=ROWS)),
    "JSON": json.dumps(OBJECTS, indent=1),
    "JSON in UTF-16": json.dumps(OBJECTS, ensure_ascii=False).encode("utf-16"),
    "JSON Lines": "\n".join(map(json.dumps, OBJECTS)),
    "JSON around": json.dumps({"count": 2, "works": OBJECTS, "facets": []}),
}


@pytest.mark.parametrize("kind", SAME)
def test_ordinary_ways_to_save_a_table_read_alike(read, kind):
    assert read(SAME[kind]) == RECORDS


def test_a_code_page_is_read_once_it_is_named(read):
    assert read(CLEAN.encode("cp1252"), encoding="cp1252") == RECORDS


REFUSED = {
    "empty": ("", "line 1: there is no header"),
    "no header": ("http://e.org/1,A\nhttp://e.org/2,B\n", "line 1: this is data, not a header"),
    "two headers": ("Where,What,Who\n" + CLEAN, "line 1: the header seems to be on line 2"),
    "title above one column": ("Books\nurl\nurn:x:1\n", "line 1: the header seems to be on line 2"),
    "code page": (CLEAN.encode("cp1252"), "line 2: this is not UTF-8.*cp1252 it reads .*Émile"),
    "cut UTF-16": (CLEAN.encode("utf-16")[:-1], "UTF-16 text from here is damaged"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-12], "gzip data is damaged or cut short"),
    "short row": (CLEAN + "http://e.org/3,Kim\n", "line 4: the count of cells is 2 here and 3"),
    "long row": (CLEAN + "http://e.org/3,A,B,C\n", "line 4: the count of cells is 4 here and 3"),
    "open quote": (CLEAN + 'urn:x:3,"Kim,K\nurn:x:4,A,B\n', "line 4: the quotation marks"),
    "bad IRI": ('Books\nurl,title\nurn:x:1,"A\nB"\nno iri,C\n', "line 5: 'no iri' is not a valid"),
    "bad IRI in a list": ("urn:x:1\n\nno iri\n", "line 3: 'no iri' is not a valid"),
    "bad JSON": ('[\n{"title": "A"},\n{"title": B}]', "line 3: this is not valid JSON"),
    "cut JSON": ('[\n{"title": "A"}', "line 2: this is not valid JSON.*the end"),
    "JSON in a fence": ('```json\n[{"title": "A"}]\n```', "a comment or a code fence"),
    "arrays for records": ('[["A"]]', "line 1: a record must be an object"),
    "cut workbook": (SAME["xlsx"][:2000], "not a sound xlsx workbook"),
    "picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_a_bad_file_is_refused_with_its_name_line_and_cause(read, kind):
    content, message = REFUSED[kind]
    with pytest.raises(InvalidInputError, match=rf"books[,:] .*{message}"):
        read(content)


def test_a_missing_file_is_refused(memory, tmp_path):
    with pytest.raises(InvalidInputError, match="Cannot read"):
        memory.import_file(tmp_path / "absent.csv")


def test_a_row_without_an_iri_is_named_by_its_id_or_else_its_content(read):
    rows = "id,url,title\n7,http://e.org/7,A\nrow:3 b,,B\nurn:x:3,,C\n,,D\n"
    *named, unnamed = (iri for iri, _ in read(rows, name="my books"))

    assert named == ["http://e.org/7", "urn:orelist:item:my%20books:row%3A3%20b", "urn:x:3"]
    other, same = (iri for iri, _ in read("title\nE\nD\n", name="my books"))
    assert other != same == unnamed


@pytest.mark.parametrize(
    "content",
    ["iri\nurn:x:a;b\nurn:x:c\n", "# Ours\n urn:x:a;b \n\n<urn:x:c>", '["urn:x:a;b", "urn:x:c"]'],
)
def test_iris_alone_make_a_list_and_no_resources(read, content):
    assert read(content) == [("urn:x:a;b", {}), ("urn:x:c", {})]


def test_no_column_is_lost(read):
    [(_, properties)] = read("name,title,Shelf,schema:isbn,\nN,T,S,I,X\n")
    assert properties == {
        "name": ["N"],
        "title": ["T"],
        "Shelf": ["S"],
        "http://schema.org/isbn": ["I"],
        "column%205": ["X"],
    }


def test_options_say_what_other_columns_mean(read):
    columns = {"Adresse": "iri", "titel": "title", "Autor": "dc:creator", "Preis": "-"}
    content = "Katalog\nAdresse;Titel;Autor;Preis;title\nurn:x:1;Emma;A, B;3;type\n"

    assert read(content, columns=columns, split={"Autor": ","}) == [
        ("urn:x:1", {"title": ["Emma", "type"], "creator": ["A", "B"]})
    ]
    with pytest.raises(InvalidInputError, match="no column 'Jahr'; there are Adresse, Titel"):
        read(content, order_by="Jahr")


def test_bars_part_creators_and_subjects_but_not_titles(read):
    [(_, properties)] = read("title,creator,subject\nA|B,C | D,E||F\n")
    assert properties == {"title": ["A|B"], "creator": ["C", "D"], "subject": ["E", "F"]}


def test_a_long_cell_keeps_its_line_breaks_and_quotation_marks(read):
    text = 'a "b"\r\n' * 30_000 + "c"
    [(_, properties)] = read('description\n"' + text.replace('"', '""') + '"\n')
    assert properties == {"description": [text]}


def test_a_workbooks_numbers_and_dates_are_read_as_they_show(read):
    content = workbook(a=[["title"]], b=[["title", "date"], [1984.0, datetime.date(1949, 6, 8)]])

    assert read(content, sheet="b")[0][1] == {"title": ["1984"], "date": ["1949-06-08"]}
    with pytest.raises(InvalidInputError, match="no sheet 'c' with data; it has 'a', 'b'"):
        read(content, sheet="c")


def test_json_is_read_alike_wherever_a_chunk_ends(read, monkeypatch):
    content = json.dumps({"items": [{"iri": "urn:x:1", "n": 12.5e30, "a": {"b": [True, "é"]}}] * 9})
    expected = read(content)

    monkeypatch.setattr("orelist.ingest.source._CHUNK", 7)

    assert read(content) == expected == [("urn:x:1", {"n": ["1.25e+31"], "a.b": ["true", "é"]})] * 9


def test_one_table_makes_many_lists(memory, write):
    rows = [
        "a,1,One,10",
        "b,2,Two,2v",
        "c,1,One,9.5",
        "d,,Loose,",
        "e,2,Two,10r",
        "f,1,One,",
        "g,2,Two,2r",
    ]
    path = write("iri,volume,label,page\n" + "".join(f"urn:x:{row}\n" for row in rows))

    summary = memory.import_file(path, group_by="volume", group_title="label", order_by="page")

    assert short(memory) == {"books-1": "caf", "books-2": "gbe"}
    assert memory.lists["books-2"].title == "Two"
    assert (remarked(summary, "in no list"), "urn:x:d" in memory.resources) == (["urn:x:d"], True)
    assert remarked(summary, "no position") == ["urn:x:f"]


@pytest.mark.parametrize("mark", [",", " ", "\u00a0", "\u202f", "'", "’"])
def test_positions_may_have_their_thousands_grouped(memory, write, mark):
    rows = ["f;1_000_000", "e;1_001", "d;1_000", "c;999", "b;2,5", "a;0,125"]
    table = "".join(f"urn:x:{row}\n" for row in rows).replace("_", mark)

    memory.import_file(write("iri;position\n" + table))

    assert short(memory) == {"books": "abcdef"}


def test_a_point_in_a_position_is_decimal_and_a_doubtful_one_is_reported(memory, write):
    summary = memory.import_file(write("iri,position\nurn:x:c,2\nurn:x:b,1.5\nurn:x:a,1.125\n"))

    assert (remarked(summary, "thousands"), short(memory)) == (["urn:x:a"], {"books": "abc"})


def test_a_tie_in_position_is_reported_and_a_move_settles_it(memory, write):
    summary = memory.import_file(write("iri,position\nurn:x:c,2\nurn:x:a,1\nurn:x:b,1\n"))
    assert (remarked(summary, "tie"), short(memory)) == (["urn:x:a", "urn:x:b"], {"books": "abc"})

    memory.lists["books"].move("urn:x:b", to=0)
    memory.reindex()

    assert [entry.item for entry in memory.lists["books"].page().entries][:2] == [
        "urn:x:b",
        "urn:x:a",
    ]


def test_progress_reaches_the_size_of_the_file(read):
    reports = []
    read(SAME["gzip"], progress=lambda *report: reports.append(report))
    assert ("reading", len(SAME["gzip"]), len(SAME["gzip"])) in reports


@pytest.mark.parametrize(
    "content",
    [
        "title\n" + ("x" * 2_000 + "\n") * 5_000,
        json.dumps({"items": [{"title": "x" * 2_000}] * 5_000}),
        "".join(f'<urn:x:{n}> <urn:x:p> "{"x" * 2_000}" .\n' for n in range(5_000)),
    ],
    ids=["CSV", "JSON", "N-Triples"],
)
def test_a_file_is_streamed(memory, write, content):
    path = write(gzip.compress(content.encode()))
    memory.import_file(write("title\n", "first"))  # So that loading the readers is not counted.

    tracemalloc.start()
    try:
        summary = memory.import_file(path, dry_run=True)
        assert tracemalloc.get_traced_memory()[1] < 1_500_000  # The text has ten megabytes.
    finally:
        tracemalloc.stop()
    assert 5_000 in (summary.entries, summary.resources)
