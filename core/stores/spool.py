"""A long result, set down in a temporary file so that it can be read at leisure."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from orelist.core.batching import batches

_T = TypeVar("_T")


@contextmanager
def spooled(things: Iterable[_T]) -> Iterator[Iterator[_T]]:
    """Read all of `things` on entry, and give them again."""
    with tempfile.TemporaryFile() as file:
        count = 0
        for batch in batches(things):
            pickle.dump(batch, file)
            count += 1
        file.seek(0)
        yield (thing for _ in range(count) for thing in pickle.load(file))
