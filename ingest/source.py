"""A file to import, read as text: gzipped or not, in any encoding that it marks."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import IO, cast

from orelist.core.errors import InvalidInputError
from orelist.ingest import limits
from orelist.ingest.options import is_encoding

_CHUNK = 1 << 16
_GZIP_MAGIC = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_UNMARKED = ((rb"(?:[^\0]\0){2}", "utf-16-le"), (rb"(?:\0[^\0]){2}", "utf-16-be"))
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([-\w]+)""")
_UNDECODED = re.compile("[\udc80-\udcff]")  # How "surrogateescape" marks a bad byte.
_EXTENSIONS = re.compile(
    r"(\.(csv|tsv|txt|gz|xlsx|json|jsonl|ndjson|jsonld|ttl|nt|nq|trig|rdf|xml))+$", re.IGNORECASE
)


class Source:
    """It can be read more than once. `name` is what the user calls it, and `label` its last part.

    A file that was `found` in a folder is skipped if it is of no known kind.
    """

    def __init__(
        self, path: Path, name: str, encoding: str | None = None, *, found: bool = False
    ) -> None:
        self.path, self.name, self.found = path, name, found
        self.label = PurePath(name).name
        self.stem = _EXTENSIONS.sub("", self.label) or self.label
        self.on_read: Callable[[int], None] = lambda done: None
        with self.binary() as (content, _), self._decoding(1):
            self.magic = content.read(256)
        self.encoding = self._marked() or encoding or self._declared() or "utf-8"
        self.size = path.stat().st_size

    def error(self, line: int | None, cause: str) -> InvalidInputError:
        """The error that refuses this file because of `line`, counted from 1."""
        return InvalidInputError(f"{self.place(line)}: {cause}")

    def place(self, line: int | None) -> str:
        return self.name if line is None else f"{self.name}, line {line}"

    @contextmanager
    def binary(self) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
        """The content, and the file that it comes out of."""
        try:
            file = self.path.open("rb")
        except OSError as error:
            raise InvalidInputError(f"Cannot read {self.name}: {error.strerror}.") from error
        with file:
            zipped = file.peek(2).startswith(_GZIP_MAGIC)
            yield cast(IO[bytes], gzip.GzipFile(fileobj=file)) if zipped else file, file

    def head(self) -> str:
        """The start of the text, however badly it decodes."""
        with self.binary() as (content, _), self._decoding(1):
            return content.read(_CHUNK).decode(self.encoding, "replace").lstrip("\ufeff")

    def lines(self) -> Iterator[str]:
        """The lines of text, with their endings."""
        for number, line in enumerate(self._read(lambda t: t.readline(limits.MAX_LINE + 1)), 1):
            if len(line) > limits.MAX_LINE:
                raise self.error(number, f"the line has over {limits.MAX_LINE:,} characters.")
            yield line

    def chunks(self) -> Iterator[str]:
        """The text in pieces, whatever the length of its lines."""
        return self._read(lambda text: text.read(_CHUNK))

    def _read(self, take: Callable[[IO[str]], str]) -> Iterator[str]:
        with self.binary() as (content, file):
            # A strict decoder fails a whole buffer ahead, and so could not name the line.
            text = io.TextIOWrapper(content, self.encoding, "surrogateescape", newline="")
            line, taken, checked = 1, 0, 0
            while True:
                try:
                    piece = take(text)
                except (EOFError, OSError, zlib.error, UnicodeError):
                    with self._decoding(line):
                        raise
                if not piece:
                    self.on_read(self.size)
                    return
                if "\0" in piece or not (piece.isascii() or not _UNDECODED.search(piece)):
                    raise self._not_text(line, piece)
                yield piece if taken else piece.lstrip("\ufeff")
                line, taken = line + (piece.count("\n") or piece.count("\r")), taken + len(piece)
                if taken - checked >= _CHUNK:
                    checked = taken
                    self.on_read(file.tell())
                    if limits.is_bomb(file.tell(), taken):
                        raise self.error(line, f"{limits.BOMB}. If that is right, unpack it first.")

    def _not_text(self, line: int, piece: str) -> InvalidInputError:
        bad = _UNDECODED.search(piece)
        at = bad.start() if bad else piece.index("\0")
        line += piece.count("\n", 0, at)
        if not bad:
            return self.error(line, "there is a NUL byte, so this is not text.")
        near = piece[max(at - 15, 0) : at + 15].encode(errors="surrogateescape")
        return self.error(
            line,
            f"this is not {self.encoding.upper()} text. Save it as UTF-8, or name its code page: "
            f"with --encoding cp1252 it reads {near.decode('cp1252', 'replace')!r}.",
        )

    def _marked(self) -> str | None:
        marked = (name for mark, name in _MARKS if self.magic.startswith(mark))
        unmarked = (name for pattern, name in _UNMARKED if re.match(pattern, self.magic))
        return next(marked, None) or next(unmarked, None)

    def _declared(self) -> str | None:
        if not (found := _DECLARED.match(self.magic)):
            return None
        if not is_encoding(name := found[1].decode().lower()):
            raise self.error(1, f"its encoding {name!r} is not known. Save it as UTF-8.")
        return None if name.startswith("utf") else name  # UTF-16 would not have matched.

    @contextmanager
    def _decoding(self, line: int) -> Iterator[None]:
        try:
            yield
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            cause = f"the gzip data is damaged or cut short ({error}). Get a whole copy."
            raise self.error(line, cause) from error
        except UnicodeError as error:
            cause = f"the {self.encoding.upper()} text from here is damaged. Save it as UTF-8."
            raise self.error(line, cause) from error


class Utf8(io.RawIOBase):
    """Pieces of text as a binary file, for a parser. `line` is where the last piece began."""

    def __init__(self, pieces: Iterator[str]) -> None:
        self._pieces, self._rest = pieces, b""
        self.line, self._breaks = 1, 0

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        """Never beyond the end of a piece."""
        while not self._rest and (piece := next(self._pieces, None)) is not None:
            self._rest = piece.encode()
            self.line, self._breaks = self.line + self._breaks, piece.count("\n")
        size = len(self._rest) if size < 0 else size
        taken, self._rest = self._rest[:size], self._rest[size:]
        return taken
