"""XML from providers. Nothing that it names is fetched, and no entity of its own is expanded."""

import re
from collections.abc import Iterator
from typing import IO

from lxml import etree

from orelist.core.errors import InvalidInputError

_SAFE = {"resolve_entities": False, "no_network": True, "load_dtd": False}
_CONTROLS = re.compile(
    rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|&#(?:x0*(?:[0-8bcef]|1[0-9a-f])|0*(?:[0-8]|1[124-9]|2\d|3[01]));",
    re.IGNORECASE,
)


def parse_xml(content: bytes) -> etree._Element:
    """Control characters, which XML forbids and catalogues hold, are read as spaces."""
    try:
        return etree.fromstring(content, etree.XMLParser(**_SAFE))
    except etree.XMLSyntaxError as error:
        if _CONTROLS.search(content):
            return parse_xml(_CONTROLS.sub(b" ", content))
        raise InvalidInputError(f"This is not well-formed XML: {error.msg}.") from None


def stream_xml(file: IO[bytes]) -> Iterator[tuple[str, etree._Element]]:
    """The "start" and "end" of each element."""
    try:
        yield from etree.iterparse(file, ("start", "end"), **_SAFE)
    except etree.XMLSyntaxError as error:
        raise InvalidInputError(f"This is not well-formed XML: {error.msg}.") from None


def to_bytes(element: etree._Element) -> bytes:
    return bytes(etree.tostring(element, encoding="utf-8", with_tail=False))


def local_name(element: etree._Element) -> str:
    return str(element.tag).rpartition("}")[2]


def text_of(found: object) -> str:
    """Of an element, or of anything else that XPath gives."""
    if not isinstance(found, etree._Element):
        return str(found)
    if len(found) == 0:
        return found.text or ""
    return " ".join(filter(None, (piece.strip() for piece in found.itertext())))
