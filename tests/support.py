"""Helpers for every part of the suite. The fixtures are in conftest.py."""

import os
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from orelist.stack import MissingToolError

ROOT = Path(__file__).parent.parent

KINDS = ("memory", "disk", "rdflib", "oxigraph", "fuseki", "virtuoso")
"""The kinds of repository that the fixture `repo` gives."""


def exhaustive(*values):
    """A parameter that only `make test-all` runs, as it takes long and others cover most of it."""
    return pytest.param(*values, marks=pytest.mark.exhaustive)


def wait_until(condition, timeout=60):
    """Call `condition` until it returns something true, and return that."""
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"After {timeout} s, {condition!r} still gives {result!r}.")
        time.sleep(0.05)
    return result


def skip_for_missing_package(reason):
    """Skip the test, except in CI, where a skip would hide that nothing was tested."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


@contextmanager
def needing_system_packages():
    """Skip the test, or fail it in CI, if a service in the block lacks its program."""
    try:
        yield
    except MissingToolError as error:
        skip_for_missing_package(str(error))
