"""What `repo.blobs` promises, wherever the bytes and the triples are."""

import doctest
import errno
import hashlib
import io
import os
import random
from pathlib import Path

import fsspec
import pytest

import orelist
from orelist import Blob, DamagedFileError, InvalidInputError, NotFoundError, UnavailableError
from orelist.core.database import BLOB
from orelist.core.resources.descriptions import marking
from tests.blobs.helpers import OTHER, SCAN, TEXT, only_in, read
from tests.contract.helpers import MANY, only_on
from tests.support import ROOT

LARGE = random.Random(1).randbytes(6 * 2**20)  # Two parts in S3, and several blocks to read.


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def test_a_file_is_written_described_replaced_and_deleted(repo):
    repo.resources.put(TEXT, {"dc:title": "Notes"})
    repo.blobs.put(TEXT, b"a draft", "text/html")
    media_type = r'text/plain; note="\"} ; \\u0022"'
    blob = repo.blobs.put(TEXT, b"final", media_type)

    assert blob == repo.blobs[TEXT] == Blob(TEXT, media_type, 5, sha256(b"final"))
    assert (list(repo.blobs), len(repo.blobs), read(repo.blobs, TEXT)) == ([blob], 1, b"final")
    resource = repo.resources[TEXT]
    assert resource["ebucore:hasMimeType"] == [media_type]
    assert resource["premis:hasSize"] == [5]
    assert list(map(str, resource["premis:hasMessageDigest"])) == [f"urn:sha-256:{blob.sha256}"]

    del repo.blobs[TEXT]
    assert TEXT not in repo.blobs
    assert len(repo.resources[TEXT].graph) == 1


@pytest.mark.parametrize("content", [b"", LARGE], ids=["empty", "large"])
def test_bytes_come_back_whole_or_from_any_position(blobs, content):
    blob = blobs.put(SCAN, io.BytesIO(content))
    assert (blob.size, blob.sha256) == (len(content), sha256(content))
    assert read(blobs, SCAN) == content
    with blobs.open(SCAN) as file:
        file.seek(2**22 - 5)
        assert file.read(10) == content[2**22 - 5 : 2**22 + 5]
        assert file.seek(0, io.SEEK_END) == len(content)
    assert blobs.verify() == {}


@only_in("folder")
def test_content_comes_in_many_forms(blobs, tmp_path):
    (path := tmp_path / "page.png").write_bytes(b"abc")
    (packed := tmp_path / "table.csv.gz").write_bytes(b"abc")
    forms = [path, packed, bytearray(b"abc"), io.BytesIO(b"abc"), iter([b"a", b"", b"bc"])]
    written = [blobs.put(SCAN, form) for form in forms]
    assert {blob.sha256 for blob in written} == {sha256(b"abc")}
    assert [blob.media_type for blob in written[:3]] == [
        "image/png",
        "application/gzip",
        "application/octet-stream",
    ]


@only_in("folder")
@pytest.mark.parametrize(
    ("iri", "content", "media_type", "message"),
    [
        (SCAN, "scan.tif", None, "pathlib.Path"),
        (SCAN, None, None, "must be bytes"),
        (SCAN, io.StringIO("text"), None, "must be bytes"),
        (SCAN, Path("no such file"), None, "Cannot read"),
        (SCAN, b"new", "tiff", "not a media type"),
        (SCAN, b"new", "text/plain\r\nSet-Cookie: a=b", "not a media type"),
        (SCAN, b"new", "text/plain\n", "not a media type"),
        ("../scan", b"new", None, "not a valid IRI"),
        ("file:///a/../../scan", b"new", None, "segment"),
    ],
)
def test_bad_input_changes_nothing(place, blobs, iri, content, media_type, message):
    old = blobs.put(SCAN, b"old")
    with pytest.raises(InvalidInputError, match=message):
        blobs.put(iri, content, media_type)
    assert (list(blobs), place.paths()) == ([old], [place.path_of(old)])


@only_in("memory")
def test_a_missing_file_is_not_found(blobs):
    for call in (blobs.open, blobs.delete, blobs.__getitem__, lambda iri: blobs.verify([iri])):
        with pytest.raises(NotFoundError, match="has no file"):
            call(SCAN)
    assert (blobs.get(SCAN), 7 in blobs) == (None, False)


def test_no_iri_has_a_say_in_a_path(tmp_path):
    iris = [(tmp_path / "outside").as_uri(), "urn:x:%2e%2e%2f%2e%2e%2fa", "urn:x:" + "a" * 5000]
    with orelist.open(tmp_path / "library") as repo:
        for iri in iris:
            assert read(repo.blobs, repo.blobs.put(iri, b"same")) == b"same"
        repo._scope.describe([marking(SCAN, BLOB, Blob(SCAN, "a/b", 4, "../../../outside").mark)])
        with pytest.raises(DamagedFileError, match="no valid SHA-256"):
            repo.blobs.open(SCAN)
    assert [path.name for path in tmp_path.iterdir()] == ["library"]
    files = (path for path in (tmp_path / "library" / "blobs").rglob("*") if path.is_file())
    assert [path.name for path in files] == [sha256(b"same")]


def test_a_source_that_fails_midway_leaves_the_old_content(place, blobs):
    def broken():
        yield LARGE
        raise ConnectionResetError

    old = blobs.put(SCAN, b"old")
    with pytest.raises(ConnectionResetError):
        blobs.put(SCAN, broken())
    assert (blobs[SCAN], read(blobs, SCAN), len(place.paths())) == (old, b"old", 1)


@only_in("folder")
def test_a_full_disk_leaves_the_old_content(place, blobs, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    blobs.put(SCAN, b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(UnavailableError, match="No space left"):
        blobs.put(SCAN, b"new")
    assert (read(blobs, SCAN), len(place.paths())) == (b"old", 1)


@only_in("folder")
def test_readers_and_twins_outlast_a_replacement_and_a_delete(blobs):
    first, twin = blobs.put(SCAN, b"same"), blobs.put(OTHER, b"same")
    with blobs.open(SCAN) as file:
        blobs.put(SCAN, b"new")
        blobs.delete(SCAN)
        assert file.read() == read(blobs, first) == read(blobs, OTHER) == b"same"
    assert list(blobs) == [twin]


@only_on("memory")
def test_a_description_keeps_the_file_and_a_deleted_resource_does_not(repo):
    blob = repo.blobs.put(SCAN, b"bytes")
    repo.resources.put(SCAN, {"dc:title": "A scan", "premis:hasSize": 99})
    assert (repo.blobs[SCAN], repo.resources[SCAN]["premis:hasSize"]) == (blob, [5])
    del repo.resources[SCAN]
    assert SCAN not in repo.blobs


@only_in("memory")
def test_an_edit_id_applies_once(blobs):
    blobs.put(SCAN, b"first", edit_id="put")
    blobs.delete(SCAN, edit_id="delete")
    blobs.delete(SCAN, edit_id="delete")
    blobs.put(SCAN, b"first", edit_id="put")
    assert SCAN not in blobs


@only_in("memory")
def test_a_long_batch_is_all_or_nothing(blobs):
    files = [(iri, iri[-1].encode()) for iri in MANY]
    with pytest.raises(InvalidInputError, match="tuples"):
        blobs.put_many([*files, SCAN])
    assert len(blobs) == 0
    assert blobs.put_many(files) == len(blobs) == len(MANY)


def test_a_batch_reads_each_file_while_it_is_open_and_keeps_the_order(blobs):
    def files():
        for number in range(12):
            with io.BytesIO(b"%d" % number) as file:
                yield f"{SCAN}/{number % 2}", file, "text/plain"

    assert blobs.put_many(files()) == 12
    assert {blob.uri: read(blobs, blob) for blob in blobs} == {
        f"{SCAN}/0": b"10",
        f"{SCAN}/1": b"11",
    }


def test_verify_names_each_kind_of_damage_and_writing_again_mends_it(place, blobs):
    contents = {SCAN: b"altered", TEXT: b"cut short", OTHER: b"lost", "urn:x:sound": b"sound"}
    paths = {iri: place.path_of(blobs.put(iri, content)) for iri, content in contents.items()}
    place.fs.pipe_file(paths[SCAN], b"ALTERED")
    place.fs.pipe_file(paths[TEXT], b"cut")
    place.fs.rm_file(paths[OTHER])

    kinds = {iri: problem.kind for iri, problem in blobs.verify().items()}
    assert kinds == {SCAN: "digest", TEXT: "size", OTHER: "missing"}
    assert list(blobs.verify([TEXT, "urn:x:sound"])) == [TEXT]
    for iri in kinds:
        with pytest.raises(DamagedFileError, match=iri):
            read(blobs, iri)

    blobs.put_many(contents.items())
    assert blobs.verify() == {}


@only_in("folder")
def test_writing_content_again_renews_its_time(place, blobs):
    path = Path(place.path_of(blobs.put(SCAN, b"same")))
    os.utime(path, (0, 0))
    blobs.put(OTHER, b"same")
    assert path.stat().st_mtime > 0


def test_closing_a_repository_in_memory_frees_its_files():
    memory = fsspec.filesystem("memory")
    before = memory.find("/")
    with orelist.open(":memory:") as repo:
        repo.blobs.put(SCAN, b"bytes")
        assert len(memory.find("/")) == len(before) + 1
    assert memory.find("/") == before


def test_the_example_in_the_docs_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "files.md").read_text("utf-8").replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, "files.md", None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert (failed, attempted > 0) == (0, True)


def test_a_folder_can_be_moved_with_its_files(tmp_path):
    (tmp_path / "old").mkdir()
    (tmp_path / "old" / "orelist.toml").write_text('[blobs]\nurl = "scans"')
    with orelist.open(tmp_path / "old") as repo:
        repo.blobs.put(SCAN, b"bytes")
    with orelist.open((tmp_path / "old").rename(tmp_path / "new")) as repo:
        assert read(repo.blobs, SCAN) == b"bytes"


def test_two_first_writers_read_each_others_files(make_folder, monkeypatch):
    folder = make_folder("oxigraph")
    with orelist.open(folder) as one, orelist.open(folder) as two:
        apply = one._db.apply

        def overtaken(*update):
            monkeypatch.undo()
            two.blobs.put(TEXT, b"two")
            apply(*update)

        monkeypatch.setattr(one._db, "apply", overtaken)
        one.blobs.put(SCAN, b"one")
        assert (read(one.blobs, TEXT), read(two.blobs, SCAN)) == (b"two", b"one")


def test_destroy_spares_another_repository_and_other_files_in_the_same_place(place, tmp_path):
    with place.open(tmp_path / "one") as one, place.open(tmp_path / "two") as two:
        kept = place.path_of(two.blobs.put(SCAN, b"same"))
        one.blobs.put_many([(SCAN, b"same"), (TEXT, b"replaced"), (TEXT, b"its own")])
        place.fs.pipe_file(notes := f"{place.root}/notes.txt", b"mine")
        one.destroy()
        assert set(place.paths()) == {kept, notes}
        assert two.blobs.verify() == {}
