"""Puts a table's rows into a haul: as one list, or as one for each group."""

from functools import lru_cache

from orelist.core.errors import InvalidInputError
from orelist.core.resources.descriptions import describe
from orelist.core.terms import is_iri, list_uri
from orelist.ingest.haul import Haul
from orelist.ingest.options import Options
from orelist.ingest.source import Source
from orelist.ingest.tables.columns import Columns, Record, named_by, plain
from orelist.ingest.tables.rows import Records

_SHAPES = 1000
"""JSON records may each have their own set of names."""


def add_table(
    haul: Haul, source: Source, records: Records, options: Options, title: str | None = None
) -> None:
    name, seen = options.name or source.stem, dict[str, None]()
    uri = list_uri(name)
    if not options.group_by:
        if uri in haul and not options.name:
            cause = (
                f"another file also makes the list {name!r}. Join them with --list, or rename one."
            )
            raise source.error(None, cause)
        _add_list(haul, uri, title)

    @lru_cache(_SHAPES)
    def columns_of(header: tuple[str, ...]) -> Columns:
        columns = Columns(header, options, name)
        if not seen and columns.position is not None and not options.order_by:
            haul.remarks.noted(f"ordered by the column {header[columns.position]!r}", source.name)
        seen.update(dict.fromkeys(header))
        return columns

    for header, (line, cells) in records:
        if tuple(cells) == header:
            haul.remarks.skipped("the header again", source.place(line))
            continue
        try:
            record = columns_of(header).record(cells)
            if record.properties:
                haul.describe(describe(record.item, record.properties))
            target = _group_of(haul, name, record) if options.group_by else uri
        except InvalidInputError as error:
            raise source.error(line, str(error)) from error
        if target is None:
            haul.remarks.skipped(f"no {options.group_by}, so it is in no list", record.item)
        else:
            haul.add_entry(target, record.item, position=record.position)
    for missing in (c for c in named_by(options) if seen and plain(c) not in map(plain, seen)):
        known = ", ".join(filter(None, seen))[:500]
        raise source.error(None, f"there is no column {missing!r}; there are {known}.")


def _group_of(haul: Haul, table: str, record: Record) -> str | None:
    if (group := record.group) is None:
        return None
    uri = list_uri(group if "://" in group and is_iri(group) else f"{table}-{group}")
    if uri not in haul:
        _add_list(haul, uri, record.group_title or group)
    return uri


def _add_list(haul: Haul, uri: str, title: str | None) -> None:
    haul.add_list(uri)
    if title:
        haul.describe(describe(uri, {"dc:title": title}, partial=True))
