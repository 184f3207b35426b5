"""What must hold after a run. A check that fails raises AssertionError."""

import json
import time
from collections import defaultdict
from contextlib import suppress
from itertools import pairwise

import pysolr

import orelist
from tests.faults.clients import BATCH, ITEMS, LISTS, LONG, batch_of, edit_of

_CONVERGES_WITHIN = 90


def read_history(directory):
    """Each request by its id, with `began`, and with `outcome` and `ended` if it was answered."""
    requests = {}
    for log in directory.glob("*.log"):
        for record in map(json.loads, log.read_text().splitlines()):
            record["ended" if "outcome" in record else "began"] = record.pop("at")
            requests.setdefault(record["id"], {}).update(record)
    return sorted(requests.values(), key=lambda request: request["began"])


def chain_of(repo, name):
    """The proxies and items, by the links in the triples."""
    uri = repo.lists[name].uri
    query = "SELECT ?p ?item ?next ?prev { ?p ore:proxyIn ?list ; ore:proxyFor ?item . "
    query += "OPTIONAL { ?p iana:next ?next } OPTIONAL { ?p iana:prev ?prev } }"
    rows = list(repo.triples.select(query.replace("?list", f"<{uri}>")))
    links, chain, before = {row["p"]: row for row in rows}, [], None
    proxy = next((o for _, _, o in repo.triples.match(uri, "iana:first")), None)
    while proxy is not None:
        assert proxy in links, f"The chain of {name} leads nowhere, or in a circle."
        link = links.pop(proxy)
        assert link["prev"] == before, f"The chain of {name} does not link back."
        chain.append((str(proxy), str(link["item"])))
        before, proxy = proxy, link["next"]
    assert len(chain) == len(rows), f"The chain of {name} forks or breaks off."
    return chain


def check_index(repo, core):
    """It only reads, so whatever the index holds, the workers put there."""
    deadline = time.monotonic() + _CONVERGES_WITHIN
    while True:
        try:
            return _compare_index(repo, pysolr.Solr(core, timeout=60))
        except (AssertionError, orelist.UnavailableError, pysolr.SolrError):
            if time.monotonic() > deadline:
                raise
            time.sleep(0.5)


def _compare_index(repo, solr):
    assert repo._db.values("<urn:orelist:repository>", "<urn:orelist:transaction>") == []
    assert repo.status().lag.current, "The index is behind."
    titles = {str(s): str(title) for s, _, title in repo.triples.match(None, "dc:title")}
    for books in repo.lists:
        due = [(*entry, titles.get(entry[1])) for entry in chain_of(repo, books.name)]
        docs = solr.search("*:*", fq=f'list:"{books.uri}"', sort="order asc", rows=10**5).docs
        held = [(doc["proxy"], doc["item"], doc.get("title")) for doc in docs]
        assert held == due, f"Solr's documents differ from the triples of {books.name}."
        by_title = sorted(due, key=lambda entry: (entry[2] is None, _filed(entry[2])))
        for sort, order in ((None, due), ("title", by_title)):
            size = 500 if books.name == LONG else 7
            pages = [books.page(n + 1, size=size, sort=sort) for n in range(len(due) // size + 1)]
            shown = [(e.proxy, e.item, e.title) for page in pages for e in page.entries]
            assert shown == order, f"The pages of {books.name} by {sort} differ from the triples."
        members = {item for _, item, _ in due}
        assert repo.family.children(books.uri).total == len(members), "The family tree differs."


def _filed(title):
    """The numbers and words of the run's titles, which are enough to tell their order."""
    parts = (title or "").translate(str.maketrans(".:-", "   ")).split()
    return [(0, int(part), "") if part.isdigit() else (1, 0, part.lower()) for part in parts]


def check_history(repo, first, history):
    """Returns the number of requests that took effect."""
    for request in history:
        assert request["kind"] != "crash", request["trace"]
    for books in repo.lists:
        assert books.check() == [], f"The chain of {books.name} is damaged."
    by_kind = defaultdict(list)
    for request in history:
        by_kind[request["kind"]].append(request)
    committed = _check_transactions(repo, by_kind["transaction"])
    count = len(committed) + _check_titles(repo, by_kind["title"])
    count += _check_long_writes(repo, by_kind["extend"])
    for name in LISTS:
        edits = [request for request in by_kind["edit"] if request["list"] == name]
        count += _check_edits(repo, name, first[name], edits, committed)
    return count


def _check_outcome(request, applied):
    expected = {"done": True, "refused": False}.get(request.get("outcome"), applied)
    assert applied == expected, f"This {'took' if applied else 'had no'} effect: {request}"


def _check_transactions(repo, requests):
    committed = {}
    for request in requests:
        state = "ended"
        with suppress(orelist.TransactionEndedError):
            state = repo.transaction(request["id"]).state
        _check_outcome(request, state == "committed")
        item = repo.resources.get(request["item"])
        parts = [bool(item and item["dc:title"]), request["item"] in repo.blobs]
        assert parts == [state == "committed"] * 2, f"Part of a transaction: {request}"
        if state == "committed":
            committed[request["id"]] = request
    assert repo.blobs.verify() == {}
    return committed


def _check_titles(repo, requests):
    for item in ITEMS:
        possible = [f"0.5 {item}"]
        for request in (each for each in requests if each["item"] == item):
            if request.get("outcome") == "done":
                possible = [title for title in possible if title in _in_doubt(requests)]
            possible += [request["title"]] * (request.get("outcome") != "refused")
        (title,) = repo.resources[item]["dc:title"]
        assert title in possible, f"<{item}> has lost a title."
    return sum(request.get("outcome") == "done" for request in requests)


def _in_doubt(requests):
    return {each["title"] for each in requests if each.get("outcome", "unknown") == "unknown"}


def _check_long_writes(repo, requests):
    items = [item for _, item in chain_of(repo, LONG)]
    batches = [items[start : start + BATCH] for start in range(0, len(items), BATCH)]
    found = [request for request in requests if batch_of(request["id"]) in batches]
    for request in requests:
        _check_outcome(request, request in found)
    assert len(found) == len(batches), "A long write is there in part, or twice."
    return len(found)


def _check_edits(repo, name, first, requests, committed):
    books, made = repo.lists[name], []
    for request in requests:
        result = None
        with suppress(orelist.StaleRevisionError):  # No list is at 0, so only a repeat succeeds.
            edits = [edit_of(request["step"])]
            revision, added = books.apply(edits, if_revision=0, edit_id=request["id"])
            result = [revision, [entry.proxy for entry in added]]
        if request["within"] and request["within"] not in committed:
            assert result is None, f"This is from a transaction that did not commit: {request}"
            continue
        _check_outcome(request, result is not None)
        assert request.get("result", result) == result
        if result:
            answered = committed.get(request["within"], request)
            ended = answered["ended"] if answered.get("outcome") == "done" else float("inf")
            made.append((*result, request["began"], ended, request["step"]))
    made.sort(key=lambda edit: edit[0])

    revision, model = first[0], list(first[1])
    revisions = [edit[0] for edit in made]
    assert revisions == list(range(revision + 1, books.revision + 1)), (
        "A revision is lost or shared."
    )
    latest = 0
    for (_, _, began, _, _), (_, _, _, ended, _) in pairwise(made):
        latest = max(latest, began)
        assert ended > latest, "An edit comes after one that began when it was over."
    for _, added, _, _, step in made:
        _replay(model, step, added)
    assert chain_of(repo, name) == model, f"{name} is not what its edits make."
    return len(made)


def _replay(model, step, added):
    kind, (given, *rest), place = step
    proxies = [proxy for proxy, _ in model]
    if kind == "replace":
        model[proxies.index(given)] = given, rest[0]
        return
    moved = list(zip(added, given, strict=True)) if added else [model.pop(proxies.index(given[0]))]
    if kind != "remove":
        ((how, where),) = place.items()
        at = where if how == "to" else [proxy for proxy, _ in model].index(where) + (how == "after")
        model[at:at] = moved
