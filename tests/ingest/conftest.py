import pytest

import orelist


@pytest.fixture
def memory():
    with orelist.open(":memory:") as repo:
        yield repo


@pytest.fixture
def write(tmp_path):
    """`write(content, name)` makes a file, whose name says nothing of its format by default."""

    def write(content, name="books"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
