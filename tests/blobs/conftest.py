"""Each place that files can be kept in, with a view of it that does not go through orelist."""

import uuid
from dataclasses import replace
from typing import Any, NamedTuple

import fsspec
import pytest

import orelist
from benchmarks import s3
from orelist.config import BlobsConfig, Config


class Place(NamedTuple):
    settings: BlobsConfig
    fs: Any
    root: str

    def open(self, folder=":memory:", policy=None, **changes):
        config = replace(Config.load(folder), blobs=replace(self.settings, **changes))
        return orelist.Repository(config, policy=policy)

    def paths(self):
        return self.fs.find(self.root)

    def path_of(self, blob):
        (path,) = (path for path in self.paths() if path.endswith(blob.sha256))
        return path


@pytest.fixture(scope="session")
def s3_options():
    with pytest.MonkeyPatch.context() as patch, s3.serving() as options:
        for name, value in s3.ENVIRONMENT.items():
            patch.setenv(name, value)
        patch.delenv("AWS_PROFILE", raising=False)
        yield options


@pytest.fixture(params=["folder", "memory", "s3"])
def place(request, tmp_path):
    name = uuid.uuid4().hex
    if request.param == "folder":
        root = str(tmp_path / "shared [files]")
        return Place(BlobsConfig(root), fsspec.filesystem("file"), root)
    if request.param == "memory":
        return Place(BlobsConfig(f"memory://{name}"), fsspec.filesystem("memory"), f"/{name}")
    options, root = request.getfixturevalue("s3_options"), f"{s3.BUCKET}/{name}"
    fs = fsspec.filesystem("s3", use_listings_cache=False, **options)
    return Place(BlobsConfig(f"s3://{root}", options), fs, root)


@pytest.fixture
def blobs(place):
    """The files of a repository whose triples are in memory."""
    with place.open() as repo:
        yield repo.blobs
