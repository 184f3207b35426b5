"""Any page of a long list costs about what the first does. Counted, never timed."""

from urllib.parse import parse_qs, urlsplit

import tomlkit

import orelist
from tests.contract.helpers import iri, iris, items
from tests.contract.probes import requests_to_store

SIZE = 100_000
PAGES = SIZE // 20


def skipped(request):
    """How many documents Solr must sort and pass over to answer."""
    parameters = parse_qs(f"{urlsplit(request.path).query}&{request.body.decode()}")
    return sum(int(value) for name in ("start", "rows") for value in parameters.get(name, []))


def test_first_middle_last_and_past_the_end_cost_alike(make_folder, solr, relayed):
    folder = make_folder("oxigraph")
    settings = tomlkit.parse((folder / "orelist.toml").read_text())
    del settings["store"]  # The embedded store loads faster, and plays no part in paging.
    (folder / "orelist.toml").write_text(tomlkit.dumps(settings))
    relay, folder = relayed(folder, solr)

    with orelist.open(folder) as repo:
        books, empty = repo.lists.create("books"), repo.lists.create("empty")
        books.extend(iri(number) for number in range(SIZE))
        repo.wait_for_index(timeout=None)

        for number in (1, PAGES // 2, PAGES, PAGES + 1):
            relay.requests.clear()
            page = books.page(number)
            assert items(page.entries) == iris(range(SIZE)[(number - 1) * 20 :][:20])
            assert (page.total, page.pages) == (SIZE, PAGES)
            assert 1 <= len(relay.requests) <= 4
            assert sum(map(skipped, relay.requests)) < 5000
        assert (empty.page().total, list(empty.page().entries)) == (0, [])

        relay.requests.clear()
        with requests_to_store(repo) as requests:
            books.move(books[-1], to=SIZE // 2)
            page = books.page(PAGES // 2 + 1, fresh=True)
        assert items(page.entries[:2]) == iris([SIZE - 1, SIZE // 2])
        assert len(requests) + len(relay.requests) < 60
        assert max(map(skipped, relay.requests)) < 5000
