"""Reading a stored file, and noticing when it is not what was written."""

import hashlib
import io
from collections.abc import Callable, Generator
from typing import Any

from orelist.core.errors import InvalidInputError, OrelistError
from orelist.core.model import Blob

BLOCK = 2**20
"""The most bytes that are read at once."""

Blocks = Generator[bytes, None, None]


class DamagedFileError(OrelistError):
    """A file's bytes are missing, or not those that its triples describe."""

    def __init__(self, uri: str, kind: str, detail: str) -> None:
        super().__init__(uri, kind, detail)
        self.uri, self.kind, self.detail = uri, kind, detail

    def __str__(self) -> str:
        return f"The file of <{self.uri}> {self.detail}. Put it again, or restore it from a backup."


class Reader(io.RawIOBase):
    """Whoever reads from the start gets the last block only if the digest is right.

    `fetch` gives the blocks from a position to the end.
    """

    def __init__(self, blob: Blob, fetch: Callable[[int], Blocks]) -> None:
        self._blob, self._fetch = blob, fetch
        self._blocks: Blocks | None = None
        self._unread = memoryview(b"")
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
        if position != self._position:
            self._let_go()
            self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        try:
            unread = self._unread or self._next_block()
        except BaseException:
            self._let_go()  # So that the next read asks again.
            raise
        count = min(len(buffer), len(unread))
        buffer[:count], self._unread = unread[:count], unread[count:]
        self._position += count
        return count

    def close(self) -> None:
        self._let_go()
        super().close()

    def _next_block(self) -> memoryview:
        blob, start, block = self._blob, self._position, memoryview(b"")
        if start < blob.size:
            self._blocks = self._blocks or self._fetch(start)
            if not (block := memoryview(next(self._blocks, b""))):
                raise DamagedFileError(blob.uri, "size", f"has fewer than its {blob.size:,} bytes")
        if start <= self._hashed < start + len(block):
            self._digest.update(block[self._hashed - start :])
            self._hashed = start + len(block)
        if self._hashed == blob.size and self._digest.hexdigest() != blob.sha256:
            found = f"has the SHA-256 {self._digest.hexdigest()}, not {blob.sha256}"
            raise DamagedFileError(blob.uri, "digest", found)
        return block

    def _let_go(self) -> None:
        if self._blocks:
            self._blocks.close()
        self._blocks, self._unread = None, memoryview(b"")
