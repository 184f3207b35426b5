"""Any page of a long list costs about what the first does. Counted, never timed."""

import json
from urllib.parse import parse_qs, urlsplit

import pytest
import tomlkit

import orelist
from tests.contract.helpers import iri, iris, items
from tests.contract.probes import requests_to_store

SIZE = 100_000
PAGES = SIZE // 20


def meter(relay):
    """A list that gains, for each search, the documents passed over or returned.

    An interval facet counts a block of about a thousand.
    """
    costs = []

    def answer(request):
        reply = relay.forward(request)
        if not request.writes:
            asked = parse_qs(f"{urlsplit(request.path).query}&{request.body.decode()}")
            returned = json.loads(reply.body).get("response", {}).get("docs", [])
            blocks = asked.get("facet.interval.set", [])
            costs.append(int(asked.get("start", [0])[0]) + len(returned) + 1000 * len(blocks))
        return reply

    relay.answer = answer
    return costs


@pytest.mark.exhaustive
def test_first_middle_last_and_past_the_end_cost_alike(make_folder, solr, relayed):
    folder = make_folder("oxigraph")
    settings = tomlkit.parse((folder / "orelist.toml").read_text())
    del settings["store"]  # The embedded store loads faster, and plays no part in paging.
    (folder / "orelist.toml").write_text(tomlkit.dumps(settings))
    relay, folder = relayed(folder, solr)

    with orelist.open(folder) as repo:
        books, empty = repo.lists.create("books"), repo.lists.create("empty")
        books.extend(iri(number) for number in range(SIZE))
        books.page(fresh=True), empty.page(fresh=True)
        costs = meter(relay)

        for number in (1, PAGES // 2, PAGES, PAGES + 1):
            costs.clear()
            page = books.page(number)
            assert items(page.entries) == iris(range(SIZE)[(number - 1) * 20 :][:20])
            assert (page.total, page.pages) == (SIZE, PAGES)
            assert 1 <= len(costs) <= 4
            assert sum(costs) < 5000
        assert (empty.page().total, list(empty.page().entries)) == (0, [])

        relay.requests.clear()
        costs.clear()
        with requests_to_store(repo) as requests:
            books.move(books[-1], to=SIZE // 2)
            page = books.page(PAGES // 2 + 1, fresh=True)
        assert items(page.entries[:2]) == iris([SIZE - 1, SIZE // 2])
        assert len(requests) + len(relay.requests) < 60
        assert sum(costs) < SIZE // 4
        repo._indexing.abandon()  # Closing would go on to index the family tree.
