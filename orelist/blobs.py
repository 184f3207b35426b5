"""A repository's files: bytes by IRI, with their media type, size and SHA-256 in the triples."""

from collections.abc import Iterable, Iterator
from typing import BinaryIO

from orelist.core.batching import overlapped
from orelist.core.database import BLOB
from orelist.core.errors import InvalidInputError, MissingKeyError
from orelist.core.files.contents import Contents
from orelist.core.files.incoming import Content, Incoming, incoming
from orelist.core.files.reader import BLOCK, DamagedFileError
from orelist.core.model import Blob, Problem, Progress
from orelist.core.resources.descriptions import Description, marking
from orelist.core.scope import Scope
from orelist.core.terms import check_iri, is_iri

NewFile = tuple[str, Content] | tuple[str, Content, str | None]


class Blobs:
    """`repo.blobs`: `[]` and `get` give a file's `Blob`, and `open` its bytes.

    Also `in`, `del`, `len` and iteration, which gives each `Blob` in no order. The bytes are
    stored before the triples name them, so a failed write leaves the old file.
    """

    def __init__(self, scope: Scope, contents: Contents) -> None:
        self._scope, self._contents = scope, contents

    def put(
        self,
        iri: str,
        content: Content,
        media_type: str | None = None,
        *,
        edit_id: str | None = None,
    ) -> Blob:
        """Store or replace a file, streamed: bytes, a Path, a binary file, or pieces of bytes."""
        blob = self._contents.write(incoming(iri, content, media_type))
        self._scope.describe([marking(blob.uri, BLOB, blob.mark)], edit_id)
        return blob

    def put_many(self, files: Iterable[NewFile], *, edit_id: str | None = None) -> int:
        """As `put`, for any number of tuples of its arguments; all or nothing. Gives the count."""
        count = 0

        def stored() -> Iterator[Description]:
            nonlocal count
            for blob in self._contents.write_many(map(_incoming, files)):
                count += 1
                yield marking(blob.uri, BLOB, blob.mark)

        self._scope.describe(stored(), edit_id)
        return count

    def open(self, iri: str | Blob) -> BinaryIO:
        """The bytes, as a binary file that can seek. Later writes do not change what it reads.

        Raises DamagedFileError if they are missing; so does reading them through, if they differ.
        """
        return self._contents.open(iri if isinstance(iri, Blob) else self[iri])

    def delete(self, iri: str, *, edit_id: str | None = None) -> None:
        """Remove a file. What else is said of the resource stays."""
        if edit_id is None:  # With an id this may be a repeat, which must succeed.
            self[iri]
        self._scope.describe([marking(iri, BLOB, None)], edit_id)

    def verify(
        self, iris: Iterable[str] | None = None, *, progress: Progress | None = None
    ) -> dict[str, Problem]:
        """Read some files, or all, and give the problem of each IRI whose bytes are not right."""
        if isinstance(iris, str):
            raise InvalidInputError("verify() takes many IRIs; put a single one in a list.")
        problems = {}
        blobs = iter(self) if iris is None else self._named(iris)
        for done, damage in enumerate(overlapped(self._damage, blobs), 1):
            if damage:
                problems[damage.uri] = Problem(damage.kind, str(damage))
            if progress:
                progress("Verifying", done, None)
        return problems

    def get(self, iri: str) -> Blob | None:
        try:
            return self[iri]
        except MissingKeyError:
            return None

    def get_many(self, iris: Iterable[str]) -> dict[str, Blob]:
        """The file of each of these IRIs that has one, read in batches."""
        found = self._scope.resources(map(check_iri, iris))
        return {uri: Blob.from_mark(uri, s.marks[BLOB]) for uri, s in found if BLOB in s.marks}

    def __getitem__(self, iri: str) -> Blob:
        (blob,) = self._named([iri])
        return blob

    def __contains__(self, iri: object) -> bool:
        return is_iri(iri) and self.get(str(iri)) is not None

    def __delitem__(self, iri: str) -> None:
        self.delete(iri)

    def __iter__(self) -> Iterator[Blob]:
        return (Blob.from_mark(uri, mark) for uri, mark in self._scope.marked(BLOB))

    def __len__(self) -> int:
        return sum(1 for _ in self._scope.marked(BLOB))

    def _named(self, iris: Iterable[str]) -> Iterator[Blob]:
        for uri, stored in self._scope.resources(map(check_iri, iris)):
            if BLOB not in stored.marks:
                raise MissingKeyError(f"<{uri}> has no file; `orelist blob ls` shows the files.")
            yield Blob.from_mark(uri, stored.marks[BLOB])

    def _damage(self, blob: Blob) -> DamagedFileError | None:
        try:
            with self._contents.open(blob) as file:
                while file.read(BLOCK):
                    pass
        except DamagedFileError as damage:
            return damage
        return None


def _incoming(file: NewFile) -> Incoming:
    if not isinstance(file, tuple | list) or len(file) not in (2, 3):
        raise InvalidInputError(
            "put_many() takes tuples of an IRI, the content and, if it is known, the media type."
        )
    return incoming(*file)
