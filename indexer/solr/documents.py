"""Solr's documents and their ids."""

import hashlib
import re
import zlib
from typing import Any

from orelist.core.terms import list_id
from orelist.indexer import directory
from orelist.indexer.backend import Hit, Write
from orelist.indexer.fields.layout import ORDER
from orelist.indexer.state import State
from orelist.indexer.view import THEN, View

# Taking one fence from every few samples makes blocks more even than taking every sample would.
SAMPLES_PER_BLOCK = 4

_UUID = re.compile("urn:uuid:[-0-9a-f]{36}")

Json = dict[str, Any]


def state_id(uri: str) -> str:
    return f"{list_id(uri)}!list"


def note_id(name: str) -> str:
    return f"orelist!{name}"


def entry_id(uri: str, proxy: str) -> str:
    """The proxies of one run are neighbours, and so are their ids: Lucene finds those fastest."""
    if _UUID.fullmatch(proxy):
        return f"{list_id(uri)}!{proxy.removeprefix('urn:uuid:')}"
    return f"{list_id(uri)}!{hashlib.blake2b(proxy.encode(), digest_size=12).hexdigest()}"


def is_ours(uri: str, doc: Json) -> bool:
    return "proxy" in doc and doc["id"] == entry_id(uri, doc["proxy"])


def of_entry(uri: str, write: Write) -> Json:
    proxy, version, document = write
    name = entry_id(uri, proxy)
    if document is None:
        return {"id": name, "_version_": version, "removed": True}
    prefix = list_id(uri)
    doc = {
        "id": name,
        "_version_": version,
        "list": uri,
        "proxy": proxy,
        "item": document.item,
        "build": document.build,
        ORDER: prefix + document.order,
        **document.content.columns(prefix, document.order),
    }
    if zlib.crc32(name.encode()) % directory.BLOCK < SAMPLES_PER_BLOCK:
        doc["sampled"] = True
    return doc


def of_state(state: State) -> Json:
    return {
        "id": state_id(state.uri),
        "_version_": state.version,
        "describes": state.uri,
        "generation": state.generation,
        "building": state.building,
        "state": state.dumps(),
    }


def to_state(doc: Json) -> State:
    return State.loads(doc["state"], doc["_version_"])


def key_fields(view: View) -> str:
    """The fields that `to_key` reads."""
    return ",".join([*(key.column for key in view.keys), *[ORDER] * (len(view.keys) > 1)])


def to_key(view: View, doc: Json) -> str:
    *leading, last = (doc[key.column].removeprefix(view.prefix) for key in view.keys)
    return THEN.join([*(key.removesuffix(_order(view, doc)) for key in leading), last])


def to_hit(view: View, doc: Json) -> Hit:
    key, order = to_key(view, doc), _order(view, doc)
    return Hit(key, order, doc["proxy"], doc["item"], doc.get("title"), doc["values"])


def _order(view: View, doc: Json) -> str:
    return str(doc[ORDER]).removeprefix(view.prefix)
