"""OAI-PMH's ListRecords.

Sickle and oaipmh-scythe mend broken XML silently, so with them a page that is cut off before its
token looks like the end of the list.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from lxml import etree

from orelist.core.errors import InvalidInputError
from orelist.ingest.pipeline.origins import OriginError, Page, Received, check_complete
from orelist.ingest.pipeline.origins.web import Web
from orelist.ingest.pipeline.records import XML
from orelist.ingest.pipeline.xml import local_name, parse_xml, to_bytes


class NotOaiError(OriginError):
    """The first reply is JSON."""


def oai_pages(web: Web, settings: Mapping[str, Any], cursor: Mapping[str, Any]) -> Iterator[Page]:
    """The sets one after the other. The cursor's `began` is the provider's time at the start."""
    sets, began = settings.get("sets") or [None], cursor.get("began")
    token, received, total = cursor.get("token"), cursor.get("received", 0), cursor.get("total")
    for number in range(cursor.get("set", 0), len(sets)):
        seen = {token}
        while True:
            root = _ask(web, settings, sets[number], token)
            began = began or (root.findtext("{*}responseDate") or "").strip()
            records = [read_record(each) for each in root.iterfind("{*}ListRecords/{*}record")]
            ending = root.find("{*}ListRecords/{*}resumptionToken")
            size = "" if ending is None else ending.get("completeListSize", "").strip()
            received, total = received + len(records), int(size) if size.isdecimal() else total
            token = None if ending is None else (ending.text or "").strip() or None
            here = {"set": number, "token": token, "received": received, "total": total}
            # Until the end has been judged, the way on from the last page is the set's start.
            yield Page(records, (here if token else {"set": number}) | {"began": began}, total)
            if token is None:
                break
            if token in seen:
                loop = f"The provider repeats the resumption token {token!r:.80}, in a loop."
                raise OriginError(loop, restart=True)
            seen.add(token)
        check_complete(received, total)
        received, total = 0, None
        yield Page([], {"set": number + 1, "began": began})


def read_record(record: etree._Element) -> Received:
    identifier = (record.findtext("{*}header/{*}identifier") or "").strip()
    if not identifier:
        return Received("", fault="Its header has no identifier.")
    datestamp = (record.findtext("{*}header/{*}datestamp") or "").strip()
    sets = tuple(
        filter(None, ((s.text or "").strip() for s in record.iterfind("{*}header/{*}setSpec")))
    )
    if record.find("{*}header").get("status") == "deleted":
        return Received(identifier, datestamp=datestamp, sets=sets)
    if (metadata := record.find("{*}metadata/*")) is None:
        return Received(identifier, fault="It has no metadata, and is not marked as deleted.")
    return Received(identifier, to_bytes(metadata), XML, datestamp, sets)


def _ask(
    web: Web, settings: Mapping[str, Any], set_spec: str | None, token: str | None
) -> etree._Element:
    first = {
        "metadataPrefix": settings["prefix"],
        "set": set_spec,
        "from": settings.get("since"),
        "until": settings.get("until"),
    }
    params = {"resumptionToken": token} if token else {k: v for k, v in first.items() if v}
    reply = web.get(settings["source"], {"verb": "ListRecords", **params})
    if reply.is_json and not token:
        raise NotOaiError("The provider answers with JSON, not OAI-PMH.")
    try:
        root = parse_xml(reply.body)
    except InvalidInputError as error:
        root, problem = None, f"The provider's reply cannot be read. {error}"
    else:
        problem = "The provider's reply is not an OAI-PMH list; check the URL."
    if root is not None and local_name(root) == "OAI-PMH":
        for refusal in root.iterfind("{*}error"):
            code, words = refusal.get("code"), " ".join((refusal.text or "").split())[:200]
            if code == "noRecordsMatch":
                return root
            if code == "badResumptionToken":
                raise OriginError(
                    f"The provider has lost its resumption token: {words}", restart=True
                )
            raise OriginError(f"The provider refuses with {code}: {words}", restart=bool(token))
        if root.find("{*}ListRecords") is not None:
            return root
    if reply.status >= 400:
        raise OriginError(f"The provider answers HTTP {reply.status}.", restart=bool(token))
    raise OriginError(problem)
