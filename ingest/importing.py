"""Importing a file as one new list."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from orelist.core.model import Progress
from orelist.ingest.source import Source, open_source
from orelist.ingest.table import Record, read_records

_EXTENSIONS = re.compile(r"(\.(csv|tsv|txt|gz))+$", re.IGNORECASE)
_RECORDS_PER_REPORT = 500


@dataclass(frozen=True, slots=True)
class ImportSummary:
    """The list that an import made, and the number of entries in it."""

    uri: str
    entries: int


class _Loaded(Protocol):
    @property
    def uri(self) -> str: ...


class Loader(Protocol):
    """Makes a new list and its resources from a stream, all or nothing."""

    def __call__(
        self, name: str, records: Iterable[Record], /, *, progress: Progress | None
    ) -> _Loaded: ...


def import_file(
    load: Loader,
    path: str | os.PathLike[str],
    *,
    name: str | None = None,
    progress: Progress | None = None,
) -> ImportSummary:
    """Import a CSV file, gzipped or not, as a new list with one resource for each row.

    The file is read once, in constant memory. `name` defaults to the file's name without its
    extensions. `progress` hears of the stage "reading", in bytes, and of the stages of `load`.
    A bad row raises InvalidInputError with the file, line and cause, and nothing is changed.
    """
    path = Path(path)
    if name is None:
        name = _EXTENSIONS.sub("", path.name) or path.name
    with open_source(path) as source:
        records = _Counted(read_records(source, name), source, progress)
        return ImportSummary(load(name, records, progress=progress).uri, records.count)


@dataclass
class _Counted:
    """Records that are counted, and reported, as the loader takes them."""

    records: Iterable[Record]
    source: Source
    progress: Progress | None
    count: int = 0

    def __iter__(self) -> Iterator[Record]:
        for record in self.records:
            if self.count % _RECORDS_PER_REPORT == 0:
                self._report()
            self.count += 1
            yield record
        self._report()

    def _report(self) -> None:
        if self.progress is not None:
            self.progress("reading", self.source.bytes_read, self.source.size)
