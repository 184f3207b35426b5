"""Writing entries so that one which Solr rejects holds up no other.

It is indexed without its values instead, so that it keeps its place, and with Solr's reason.
"""

import logging
from collections.abc import Sequence

import orjson

from orelist.indexer.backend import UNFILED, Content, OvertakenError, Write
from orelist.indexer.solr import documents
from orelist.indexer.solr.client import Client, RejectedError
from orelist.indexer.solr.documents import Json

_log = logging.getLogger(__name__)

_REMEMBERED = 10_000


class Entries:
    def __init__(self, client: Client) -> None:
        self._client = client
        # Without this, a batch that is overtaken would meet the same rejection for ever.
        self._reasons: dict[int, str] = {}

    def write(self, uri: str, writes: Sequence[Write], last: list[Json], *, commit: bool) -> None:
        """Write the entries, and then the documents in `last`."""
        docs = [self._document(uri, write) for write in writes]
        try:
            self._client.update([*docs, *last], commit=commit)
        except RejectedError:
            if not docs:
                raise
            for write in writes:  # Solr has taken those before the culprit, and they now conflict.
                self._write_one(uri, write)
            raise OvertakenError from None

    def _write_one(self, uri: str, write: Write) -> None:
        try:
            self._client.update([self._document(uri, write)])
        except OvertakenError:
            pass
        except RejectedError as error:
            key = _key(uri, write)
            if write.document is None or key in self._reasons:
                raise  # Nothing of the item is in it, so the schema is at fault.
            _log.warning("Solr rejected the values of <%s>: %s", write.document.item, error.reason)
            if len(self._reasons) >= _REMEMBERED:
                self._reasons.clear()
            self._reasons[key] = error.reason
            self._write_one(uri, write)

    def _document(self, uri: str, write: Write) -> Json:
        reason = self._reasons.get(_key(uri, write)) if self._reasons else None
        if reason is None or write.document is None:
            return documents.of_entry(uri, write)
        bare = Content(None, "{}", "", dict.fromkeys(write.document.content.filings, UNFILED), ())
        write = write._replace(document=write.document._replace(content=bare))
        return documents.of_entry(uri, write) | {"rejected": reason}


def _key(uri: str, write: Write) -> int:
    return hash(
        orjson.dumps(
            documents.of_entry(uri, write._replace(version=0)), option=orjson.OPT_SORT_KEYS
        )
    )
