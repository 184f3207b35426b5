"""XML and JSON files of any length, gzipped or not, and folders of them."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from itertools import islice
from typing import Any

from lxml import etree

from orelist.core.batching import batches
from orelist.core.errors import InvalidInputError
from orelist.core.model import silent
from orelist.ingest import json_text
from orelist.ingest.inputs import find_sources
from orelist.ingest.pipeline.origins import OriginError, Page, Received
from orelist.ingest.pipeline.origins.json_api import read_json_record
from orelist.ingest.pipeline.origins.oai import read_record
from orelist.ingest.pipeline.records import XML
from orelist.ingest.pipeline.xml import local_name, stream_xml, text_of, to_bytes
from orelist.ingest.source import Source
from orelist.ingest.tables.json_records import wrapper_of

_PAGE = 50
_RECORDS = ("record", "mods", "dc")
_IDENTIFIERS = (
    "*[local-name() = 'recordInfo']/*[local-name() = 'recordIdentifier']",
    "*[local-name() = 'identifier' or local-name() = 'id' or @tag = '001']",
    "@id",
)


def file_pages(settings: Mapping[str, Any], cursor: Mapping[str, Any]) -> Iterator[Page]:
    """In a folder, a file that cannot be read is set aside as a record is."""
    with ExitStack() as held:
        sources = find_sources([settings["source"]], None, held, silent)
        names = [source.name for source in sources]
        first = names.index(cursor["file"]) if cursor.get("file") in names else 0
        for source in sources[first:]:
            done = cursor["done"] if source.name == cursor.get("file") else 0
            for records in batches(islice(_tolerantly(source, settings), done, None), _PAGE):
                done += len(records)
                yield Page(records, {"file": source.name, "done": done})
            if not source.found and done == 0:
                raise OriginError(f"{source.name} has no records; name them with --records.")


def _tolerantly(source: Source, settings: Mapping[str, Any]) -> Iterator[Received]:
    try:
        read = _xml if source.head().lstrip().startswith("<") else _json
        yield from read(source, settings)
    except (InvalidInputError, OSError, EOFError) as error:
        if not source.found:
            raise OriginError(f"Cannot read {source.name}. {error}", restart=True) from error
        yield Received(source.name, fault=str(error))


def _json(source: Source, settings: Mapping[str, Any]) -> Iterator[Received]:
    outline = json_text.outline(source)
    alone = not (outline.members or {}).keys().isdisjoint({"id", "@id", "identifier"})
    wrapper = settings.get("records") or (None if alone else wrapper_of(source, outline))
    parts = json_text.elements(source, wrapper) if wrapper else json_text.records(source)
    return (read_json_record(part.value, settings) for part in parts)


def _xml(source: Source, settings: Mapping[str, Any]) -> Iterator[Received]:
    names = [settings["records"].rpartition(":")[2]] if settings.get("records") else _RECORDS
    record = None
    with source.binary() as (content, _):
        for event, element in stream_xml(content):
            if event == "start" and record is None and local_name(element) in names:
                record = element
            elif event == "end" and record is not None and element is record:
                yield _read_element(element, source, settings)
                record = None
                element.clear()
                while element.getprevious() is not None and element.getparent() is not None:
                    del element.getparent()[0]


def _read_element(element: etree._Element, source: Source, settings: Mapping[str, Any]) -> Received:
    if element.find("{*}header") is not None:
        return read_record(element)
    paths = [settings["identifier"]] if settings.get("identifier") else _IDENTIFIERS
    namespaces = {prefix: uri for prefix, uri in element.nsmap.items() if prefix}
    try:
        found = [element.xpath(f"string({path})", namespaces=namespaces) for path in paths]
    except etree.XPathError as error:
        raise OriginError(f"The identifier {paths[0]!r} is not XPath here: {error}.") from None
    alone = source.stem if element.getparent() is None else ""
    if identifier := next(filter(None, (text_of(each).strip() for each in found)), alone):
        return Received(identifier, to_bytes(element), XML)
    return Received("", fault="It has no identifier; name one with --identifier.")
