"""Unused files go, and no file that is used or being read does."""

import time

import pytest

import orelist
from orelist.core.files import references
from orelist.core.files.reader import BLOCK
from tests.contract.helpers import iri
from tests.support import exhaustive


@pytest.mark.parametrize("place", ["folder", "memory", exhaustive("s3")], indirect=True)
def test_a_file_goes_once_nothing_has_named_it_for_long(place, tmp_path):
    with place.open(tmp_path) as repo:
        for name, content in (("kept", b"shared"), ("twin", b"shared"), ("old", b"old")):
            repo.blobs.put(iri(name), content)
        repo.blobs.delete(iri("twin"))
        repo.blobs.put(iri("old"), b"new")
        assert repo.prune(days=0).files == 0, "This process may be about to name it."
    with place.open(tmp_path) as repo:
        assert repo.prune().files == 0
        assert repo.prune(days=0).files == 1
        assert (len(place.paths()), repo.blobs.verify()) == (2, {})


@pytest.mark.parametrize("place", ["folder", "memory"], indirect=True)
def test_a_file_that_is_set_aside_can_be_read_and_comes_back(place, monkeypatch):
    content = bytes(range(256)) * (BLOCK // 100)
    with place.open() as repo:
        tx = repo.transaction(timeout=10**7)
        drafted, blob = tx.blobs.put(iri("draft"), b"draft"), repo.blobs.put(iri("a"), content)
        reader = repo.blobs.open(iri("a"))
        start = reader.read(10)
        repo.blobs.delete(iri("a"))
        later = time.time() + 2 * 24 * 3600
        monkeypatch.setattr(time, "time", lambda: later)

        assert repo.prune().files == 0

        assert "/unused/" in place.path_of(blob)
        assert "/unused/" not in place.path_of(drafted)
        assert start + reader.read() == content
        tx.commit()
        with monkeypatch.context() as race:  # As if it were named just after the pruner looked.
            race.setattr(references, "in_use", lambda db: iter(()))
            repo.prune()
        assert "/unused/" in place.path_of(drafted)
        assert repo.blobs.verify() == {}
        assert repo.prune(days=1).files == 1
        assert "/unused/" not in place.path_of(drafted)
        with pytest.raises(orelist.DamagedFileError):
            repo.blobs.open(blob)
