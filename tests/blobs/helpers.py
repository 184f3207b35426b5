import pytest

SCAN, TEXT, OTHER = (f"http://example.org/files/{name}" for name in ("scan", "text", "other"))


def only_in(*places):
    return pytest.mark.parametrize("place", places, indirect=True)


def read(blobs, iri):
    with blobs.open(iri) as file:
        return file.read()
