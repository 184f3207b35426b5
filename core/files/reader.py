"""Reading a stored file, and noticing when it is not what was written."""

import hashlib
import io
from collections.abc import Callable
from typing import Any

from orelist.core.errors import InvalidInputError, OrelistError
from orelist.core.model import Blob

BLOCK = 2**21
"""The most bytes that one request asks for."""


class DamagedFileError(OrelistError):
    """A file's bytes are missing, or not those that its triples describe."""

    def __init__(self, uri: str, kind: str, detail: str) -> None:
        super().__init__(uri, kind, detail)
        self.uri, self.kind, self.detail = uri, kind, detail

    def __str__(self) -> str:
        return f"The file of <{self.uri}> {self.detail}. Put it again, or restore it from a backup."


class Reader(io.RawIOBase):
    """Whoever reads from the start gets the last block only if the digest is right."""

    def __init__(self, blob: Blob, fetch: Callable[[int, int], bytes]) -> None:
        self._blob, self._fetch = blob, fetch
        self._position = self._hashed = 0
        self._digest = hashlib.sha256()

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = (0, self._position, self._blob.size)[whence] + offset
        if position < 0:
            raise InvalidInputError(f"Cannot seek to {position}, before the start of the file.")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        block = self._next(min(len(buffer), BLOCK))
        buffer[: len(block)] = block
        return len(block)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self._next(BLOCK), b""))  # The default asks for 8 kB a time.

    def _next(self, most: int) -> bytes:
        blob, start = self._blob, self._position
        end = min(start + most, blob.size)
        block = self._fetch(start, end) if start < end else b""
        if len(block) < end - start:
            raise DamagedFileError(blob.uri, "size", f"has fewer than its {blob.size:,} bytes")
        if start <= self._hashed < end:
            self._digest.update(block[self._hashed - start :])
            self._hashed = end
        if self._hashed == blob.size and self._digest.hexdigest() != blob.sha256:
            found = f"has the SHA-256 {self._digest.hexdigest()}, not {blob.sha256}"
            raise DamagedFileError(blob.uri, "digest", found)
        self._position += len(block)
        return block
