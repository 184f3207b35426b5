import pytest
from click.testing import CliRunner

from orelist.cli import main
from tests.support import ROOT


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "library"


@pytest.fixture
def run(folder):
    """Runs the command in this process, checks its exit status, and returns the result."""

    def run(*arguments, status=0, input=None):
        arguments = ["--repo", str(folder), *map(str, arguments)]
        result = CliRunner().invoke(main, arguments, input=input, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def books(run):
    """The sample, imported as the list "books"."""
    run("import", ROOT / "examples" / "books.csv")
