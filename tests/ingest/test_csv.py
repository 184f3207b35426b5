"""The CSV reader, on files as people save them."""

import gzip
import tracemalloc
from types import SimpleNamespace

import pytest

from orelist.core.errors import InvalidInputError
from orelist.ingest import import_file

CLEAN = 'url,title,author\nhttp://e.org/1,"Émile, ou",Rousseau\nhttp://e.org/2,Emma,Austen\n'
RECORDS = [
    ("http://e.org/1", {"dc:title": ["Émile, ou"], "dc:creator": ["Rousseau"]}),
    ("http://e.org/2", {"dc:title": ["Emma"], "dc:creator": ["Austen"]}),
]


def separated(delimiter):
    return CLEAN.replace(",", delimiter).replace(f"{delimiter} ou", ", ou")


@pytest.fixture
def read(tmp_path):
    """Returns the records that a file's content gives."""

    def read(content, **options):
        path = tmp_path / "books.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        records = []

        def load(name, stream, *, progress):
            records.extend(stream)
            return SimpleNamespace(uri=name)

        assert import_file(load, path, **options).entries == len(records)
        return records

    return read


SAME = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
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
    "title above": "Our books\n\n" + separated(";"),
    "padded title above": "Title,,\n" + CLEAN,
    "Excel's sep line": "sep=;\n" + separated(";"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_ordinary_ways_to_save_a_file_read_alike(read, content):
    assert read(content) == RECORDS


REFUSED = {
    "empty": ("", "line 1: there is no header"),
    "no header": ("http://e.org/1\nhttp://e.org/2\n", "line 1: this is data, not a header"),
    "two headers": ("Where,What,Who\n" + CLEAN, "line 1: the header seems to be on line 2"),
    "title above one column": ("Books\nurl\nurn:x:1\n", "line 1: the header seems to be on line 2"),
    "code page": (CLEAN.encode("cp1252"), "line 2: this is not UTF-8"),
    "unmarked UTF-16": ("url\n".encode("utf-16-le"), "line 1: there is a NUL"),
    "cut UTF-16": (CLEAN.encode("utf-16")[:-1], "UTF-16 text from here is damaged"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-12], "gzip data is damaged or cut short"),
    "short row": (CLEAN + "http://e.org/3,Kim\n", "line 4: the count of cells is 2 here and 3"),
    "long row": (CLEAN + "http://e.org/3,A,B,C\n", "line 4: the count of cells is 4 here and 3"),
    "open quote": (CLEAN + 'urn:x:3,"Kim,K\nurn:x:4,A,B\n', "line 4: the quotation marks"),
    "bad IRI": ('Books\nurl,title\nurn:x:1,"A\nB"\nno iri,C\n', "line 5: 'no iri' is not a valid"),
    "JSON": ('[{"title": "Emma"}]', "line 1: this looks like JSON"),
    "Turtle": ("@prefix e: <http://e.org/> .\n", "line 1: this looks like JSON, XML or RDF"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_a_bad_file_is_refused_with_its_name_line_and_cause(read, content, message):
    with pytest.raises(InvalidInputError, match=rf"books\.csv, .*{message}"):
        read(content)


@pytest.mark.parametrize("name", ["absent.csv", "."])
def test_an_unreadable_path_is_refused(tmp_path, name):
    with pytest.raises(InvalidInputError, match="Cannot read"):
        import_file(None, tmp_path / name)


def test_a_row_without_an_iri_is_named_by_its_id_or_else_its_number(read):
    records = read("id,url,title\n7,http://e.org/7,A\nrow:3 b,,B\n,,C\n", name="my books")
    assert [iri for iri, _ in records] == [
        "http://e.org/7",
        "urn:orelist:item:my%20books:row%3A3%20b",
        "urn:orelist:item:my%20books:row:3",
    ]


def test_a_column_of_iris_alone_gives_no_properties(read):
    assert read("iri\nurn:x:a;b\nurn:x:a;b\n") == [("urn:x:a;b", None)] * 2


def test_no_column_is_lost(read):
    [(_, properties)] = read("name,title,Shelf mark,schema:isbn,\nN,T,S,I,X\n")
    assert properties == {
        "name": ["N"],
        "dc:title": ["T"],
        "Shelf mark": ["S"],
        "schema:isbn": ["I"],
        "column 5": ["X"],
    }


def test_a_cell_that_reads_like_a_heading_is_still_data(read):
    records = read("Titel,Art\nEmma,type\n")
    assert [properties for _, properties in records] == [{"Titel": ["Emma"], "Art": ["type"]}]


def test_bars_part_creators_and_subjects_but_not_titles(read):
    [(_, properties)] = read("title,creator,subject\nA|B,C | D,E||F\n")
    assert properties == {"dc:title": ["A|B"], "dc:creator": ["C", "D"], "dc:subject": ["E", "F"]}


def test_a_long_cell_keeps_its_line_breaks_and_quotation_marks(read):
    text = 'a "b"\r\n' * 30_000 + "c"
    [(_, properties)] = read('description\n"' + text.replace('"', '""') + '"\n')
    assert properties == {"dc:description": [text]}


def test_progress_ends_at_the_size_of_the_file(read):
    reports = []
    read(SAME["gzip"], progress=lambda *report: reports.append(report))
    assert reports[-1] == ("reading", len(SAME["gzip"]), len(SAME["gzip"]))


def test_a_file_is_streamed(tmp_path):
    path = tmp_path / "long.csv.gz"
    path.write_bytes(gzip.compress(b"title\n" + (b"x" * 2_000 + b"\n") * 5_000))

    def load(name, stream, *, progress):
        return SimpleNamespace(uri=f"{name} {sum(1 for _ in stream)}")

    tracemalloc.start()
    try:
        assert import_file(load, path).uri == "long 5000"
        assert tracemalloc.get_traced_memory()[1] < 1_000_000  # The text is ten times that.
    finally:
        tracemalloc.stop()
