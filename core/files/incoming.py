"""Checks on what users give as a file: its bytes and its media type."""

import mimetypes
import os
import re
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

from orelist.core.errors import InvalidInputError
from orelist.core.terms import check_iri, check_text

Content = bytes | bytearray | memoryview | os.PathLike[str] | IO[bytes] | Iterable[bytes]
"""The bytes themselves, a path, a binary file, or pieces."""

_UNKNOWN = "application/octet-stream"
_PIECE = 2**20
_MAX_MEDIA_TYPE = 255

# As HTTP has it, in printable ASCII, so that any media type can be sent as a header.
_TOKEN = r"[-!#$%&'*+.^_`|~0-9A-Za-z]+"
_QUOTED = r'"([ !#-\[\]-~]|\\[ -~])*"'
_MEDIA_TYPE = re.compile(rf"{_TOKEN}/{_TOKEN}( *; *{_TOKEN}=({_TOKEN}|{_QUOTED}))*")


class Incoming(NamedTuple):
    """A file to store. Its pieces can be read once."""

    uri: str
    media_type: str
    pieces: Iterator[bytes]


def incoming(iri: str, content: Content, media_type: str | None = None) -> Incoming:
    """Check what a user gave. Without a media type, a path's name is used to guess one."""
    uri = check_iri(iri)
    if isinstance(content, str) or not (
        isinstance(content, os.PathLike | Iterable) or hasattr(content, "read")
    ):
        raise _not_bytes(uri, content)
    if media_type is None:
        media_type = _guess(Path(content)) if isinstance(content, os.PathLike) else _UNKNOWN
    media_type = check_text(media_type, "media type")
    if len(media_type) > _MAX_MEDIA_TYPE or not _MEDIA_TYPE.fullmatch(media_type):
        raise InvalidInputError(
            f"{media_type[:_MAX_MEDIA_TYPE]!r} is not a media type. Give one such as image/tiff "
            f"or text/plain; charset=utf-8, of up to {_MAX_MEDIA_TYPE} characters."
        )
    return Incoming(uri, media_type, _pieces(uri, content))


def _guess(path: Path) -> str:
    media_type, compression = mimetypes.guess_type(f"file{''.join(path.suffixes)}")
    if compression:
        return "application/gzip" if compression == "gzip" else _UNKNOWN
    return media_type or _UNKNOWN


def _pieces(uri: str, content: Content) -> Iterator[bytes]:
    if isinstance(content, bytes | bytearray | memoryview):
        yield bytes(content)
    elif isinstance(content, os.PathLike):
        try:
            with Path(content).open("rb") as file:
                yield from _pieces(uri, file)
        except OSError as error:
            raise InvalidInputError(f"Cannot read {content}: {error.strerror}.") from error
    else:
        pieces = iter(partial(content.read, _PIECE), b"") if hasattr(content, "read") else content
        for piece in pieces:
            if not isinstance(piece, bytes | bytearray | memoryview):
                raise _not_bytes(uri, piece)
            yield bytes(piece)


def _not_bytes(uri: str, found: object) -> InvalidInputError:
    return InvalidInputError(
        f"The content of <{uri}> must be bytes, not {type(found).__name__}. Give bytes, a "
        'pathlib.Path, a file opened with "rb", or an iterable of bytes.'
    )
