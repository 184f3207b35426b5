"""A file to import, read as a stream whether or not it is gzipped."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from orelist.core.errors import InvalidInputError

MAX_LINE = 10_000_000
"""Characters in a line: far above real records, and a bound on memory."""

_GZIP_MAGIC = b"\x1f\x8b"
_UTF_16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_UNDECODED = re.compile("[\udc80-\udcff]")  # How "surrogateescape" marks a bad byte.
_SAVE_AGAIN = "Save the file as CSV in UTF-8."


class Source:
    """An open file that knows how far it has been read, and how to name a place in itself."""

    def __init__(self, path: Path, file: io.BufferedReader) -> None:
        self._path = path
        self._file = file
        self.size = path.stat().st_size if file.seekable() else None
        """Bytes on disk, or None for a pipe."""

        zipped = file.peek(2).startswith(_GZIP_MAGIC)
        content = gzip.GzipFile(fileobj=file) if zipped else file
        with self._decoding(line=1):
            encoding = "utf-16" if content.peek(2).startswith(_UTF_16_MARKS) else "utf-8-sig"
        # A strict decoder fails a whole buffer ahead, and so could not name the line.
        self._text = io.TextIOWrapper(content, encoding, "surrogateescape", newline="")

    @property
    def bytes_read(self) -> int:
        """How much of `size` has been read; 0 for a pipe."""
        return 0 if self.size is None else self._file.tell()

    def error(self, line: int, cause: str) -> InvalidInputError:
        """The error that refuses this file because of `line`, counted from 1."""
        return InvalidInputError(f"{self._path}, line {line}: {cause}")

    def lines(self) -> Iterator[str]:
        """Yield the lines of text, with their endings and without a byte-order mark."""
        number = 1
        while line := self._read_line(number):
            yield line
            number += 1

    def _read_line(self, number: int) -> str:
        with self._decoding(number):
            line = self._text.readline(MAX_LINE + 1)
        if _UNDECODED.search(line):
            raise self.error(number, f"this is not UTF-8 text. {_SAVE_AGAIN}")
        if "\0" in line:
            raise self.error(number, f"there is a NUL byte, so this is not text. {_SAVE_AGAIN}")
        if len(line) > MAX_LINE:
            raise self.error(number, f"the line has over {MAX_LINE:,} characters. Shorten it.")
        return line

    @contextmanager
    def _decoding(self, line: int) -> Iterator[None]:
        try:
            yield
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            cause = f"the gzip data is damaged or cut short ({error}). Get a whole copy."
            raise self.error(line, cause) from error
        except UnicodeError as error:
            raise self.error(
                line, f"the UTF-16 text from here is damaged. {_SAVE_AGAIN}"
            ) from error


@contextmanager
def open_source(path: Path) -> Iterator[Source]:
    """Open `path`, or raise InvalidInputError with the reason that it cannot be read."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise InvalidInputError(f"Cannot read {path}: {error.strerror}.") from error
    with file:
        yield Source(path, file)
