"""XML read safely: no external entity, no runaway expansion, no endless nesting."""

import re
from collections.abc import Iterator
from xml.parsers import expat

from orelist.ingest import limits
from orelist.ingest.source import Source

_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*\?>")
_REFERENCE = re.compile(r"&([^&;\s]+);")


def without_declaration(pieces: Iterator[str]) -> Iterator[str]:
    """The text is decoded already, so the encoding that it declares would only mislead."""
    yield _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), next(pieces, ""))
    yield from pieces


class Scanner:
    """Reads a whole file, and keeps the name of its `root`. Subclasses hear of its content.

    Names come as "{namespace}name".
    """

    def __init__(self, source: Source) -> None:
        self.source, self.root, self.depth = source, "", 0
        self.namespaces: set[str] = set()
        """Those that the root declares."""
        self._entities: dict[str, int] = {}
        self._given = self._delivered = 0
        self._parser = parser = expat.ParserCreate(namespace_separator="}")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._text, self._entity
        parser.StartNamespaceDeclHandler = self._namespace

    def scan(self, *, root_only: bool = False) -> None:
        try:
            for piece in without_declaration(self.source.chunks()):
                self._given += len(piece)
                self._parser.Parse(piece, False)
                if root_only and self.root:
                    return
            self._parser.Parse("", True)
        except expat.ExpatError as error:
            cause = f"this is not well-formed XML: {expat.errors.messages[error.code]}."
            raise self.source.error(error.lineno, cause) from None

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber

    def start(self, name: str, attributes: dict[str, str]) -> None:
        """`depth` is 1 for the root."""

    def end(self, name: str) -> None:
        """`depth` is still that of the element."""

    def text(self, text: str) -> None:
        """It may come in several pieces."""

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > limits.MAX_DEPTH:
            raise self.source.error(self.line, f"it is nested over {limits.MAX_DEPTH} levels deep.")
        self.root = self.root or _braced(name)
        if self._entities:
            self._count(sum(map(len, attributes.values())))
        self.start(_braced(name), {_braced(key): value for key, value in attributes.items()})

    def _end(self, name: str) -> None:
        self.end(_braced(name))
        self.depth -= 1

    def _text(self, text: str) -> None:
        self._count(len(text))
        self.text(text)

    def _namespace(self, prefix: str | None, uri: str) -> None:
        if not self.root:
            self.namespaces.add(uri)

    def _entity(self, name: str, parameter: bool, value: str | None, *_: object) -> None:
        if value is None or parameter:
            cause = f"the entity {name!r} is external or a parameter, and is never read. Remove it."
            raise self.source.error(self.line, cause)
        size = len(value) + sum(self._entities.get(n, 0) for n in _REFERENCE.findall(value))
        self._entities[name] = size
        self._count(size)
        if size > limits.MAX_ENTITY:
            cause = f"the entity {name!r} expands to over {limits.MAX_ENTITY:,} characters."
            raise self.source.error(self.line, cause)

    def _count(self, characters: int) -> None:
        self._delivered += characters
        if limits.is_bomb(self._given, self._delivered):
            raise self.source.error(self.line, f"through its entities, {limits.BOMB}.")


def _braced(name: str) -> str:
    return f"{{{name}" if "}" in name else name
