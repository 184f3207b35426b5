"""JSON and JSON Lines of any length. Arrays near the top are read one element at a time."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

from orelist.core.errors import InvalidInputError
from orelist.ingest import limits
from orelist.ingest.source import Source

_SPACE = re.compile(r"\s*")
_MARGIN = 64
"""A value or a fault this near the end of what has been read may be due to the cut."""
_SAMPLE = 5
_TOO_DEEP = f"it is nested over {limits.MAX_DEPTH} levels deep."

_DECODER = json.JSONDecoder(strict=False)


class Part(NamedTuple):
    """A value, with the line on which it starts."""

    line: int
    value: Any


class Outline(NamedTuple):
    """A file's one object, with a few elements of each array; else a `sample` of its records."""

    members: dict[str, Any] | None
    sample: list[Any]


def outline(source: Source) -> Outline:
    reader = _Reader(source)
    if reader.peek() == "{":
        members: dict[str, Any] = {}
        for key in reader.names():
            if reader.peek() == "[" and key != "@context":
                elements = (part.value for part in reader.elements())
                members[key] = list(islice(elements, _SAMPLE))
                for _ in elements:
                    pass
            else:
                members[key] = reader.value().value
        if not reader.peek():
            return Outline(members, [])
    return Outline(None, [part.value for part in islice(records(source), _SAMPLE)])


def records(source: Source) -> Iterator[Part]:
    """Each value at the top of the file; of an array there, each element."""
    reader = _Reader(source)
    while start := reader.peek():
        yield from reader.elements() if start == "[" else [reader.value()]


def elements(source: Source, key: str) -> Iterator[Part]:
    """The elements of one member of the file's object. A member that is no array is its own."""
    reader = _Reader(source)
    for name in reader.names():
        parts = reader.elements() if reader.peek() == "[" else [reader.value()]
        yield from (part for part in parts if name == key)


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source, self._chunks = source, source.chunks()
        self._text, self._at, self._line = "", 0, 1

    def peek(self) -> str:
        """The next character that is not a space; none at the end."""
        while True:
            self._advance(_SPACE.match(self._text, self._at).end())  # type: ignore[union-attr]
            if self._at < len(self._text) or not self._read_more():
                return self._text[self._at : self._at + 1]

    def names(self) -> Iterator[str]:
        """An object's keys. The caller reads each value."""
        for _ in self._sequence("{", "}"):
            if not isinstance(key := self.value().value, str):
                raise self._malformed("a name in double quotes is wanted")
            self._expect(":")
            yield key

    def elements(self) -> Iterator[Part]:
        return (self.value() for _ in self._sequence("[", "]"))

    def value(self) -> Part:
        self.peek()
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._at)
            except json.JSONDecodeError as error:
                cut = error.pos > len(self._text) - _MARGIN or "Unterminated" in error.msg
                if cut and self._read_more():
                    continue
                self._advance(error.pos)
                raise self._malformed(error.msg.removesuffix(" starting at").lower()) from None
            except RecursionError:
                raise self._source.error(self._line, _TOO_DEEP) from None
            except ValueError:
                raise self._malformed("a number is too long") from None
            if end < len(self._text) - _MARGIN or not self._read_more():
                break
        part, span = Part(self._line, value), (self._at, end)
        if self._text.count("{", *span) + self._text.count("[", *span) > limits.MAX_DEPTH:
            self._check_depth(value)
        self._advance(end)
        return part

    def _sequence(self, opening: str, closing: str) -> Iterator[None]:
        self._expect(opening)
        if self.peek() != closing:
            yield
            while self.peek() == ",":
                self._expect(",")
                yield
        self._expect(closing)

    def _expect(self, mark: str) -> None:
        if (found := self.peek()) != mark:
            wanted = mark if mark in "{[:" else f"',' or {mark!r}"
            raise self._malformed(f"{wanted} is wanted, not {repr(found) if found else 'the end'}")
        self._advance(self._at + 1)

    def _advance(self, to: int) -> None:
        self._line += self._text.count("\n", self._at, to)
        self._at = to

    def _read_more(self) -> bool:
        """It doubles what is held, so that a long value is not parsed again and again."""
        pieces = [self._text[self._at :]]
        if len(pieces[0]) > limits.MAX_RECORD:
            cause = f"one value has over {limits.MAX_RECORD:,} characters. Split it into records."
            raise self._source.error(self._line, cause)
        wanted = len(pieces[0])
        with suppress(StopIteration):
            while wanted >= 0:
                pieces.append(next(self._chunks))
                wanted -= len(pieces[-1])
        if len(pieces) > 1:
            self._text, self._at = "".join(pieces), 0
        return len(pieces) > 1

    def _check_depth(self, value: object) -> None:
        if nests_too_deep(value):
            raise self._source.error(self._line, _TOO_DEEP)

    def _malformed(self, cause: str) -> InvalidInputError:
        return self._source.error(self._line, f"this is not valid JSON: {cause}.")


def nests_too_deep(value: object) -> bool:
    level: list[Any] = [value]
    for _ in range(limits.MAX_DEPTH):
        nested = (v.values() if isinstance(v, dict) else v for v in level if _nests(v))
        if not (level := [member for members in nested for member in members]):
            return False
    return True


def _nests(value: object) -> bool:
    return isinstance(value, dict | list)
