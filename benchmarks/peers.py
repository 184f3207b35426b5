"""Other ways to keep an ordered list: the middle page of each and, where it has one, an edit."""

import itertools
import random
from collections.abc import Callable, Sized
from functools import partial

import psycopg
import pysolr
import rdflib
import redis
from rdflib.collection import Collection

import orelist
from benchmarks import catalogue
from benchmarks.lab import LIST, TIMEOUT, Lab, Site
from benchmarks.pages import SIZE
from benchmarks.timing import Work, plain, timed
from orelist.core.batching import batches
from orelist.core.database import KEY
from orelist.core.terms import PROXY_FOR, PROXY_IN, list_uri

_SECONDS = 5
_LONGEST_COLLECTION = 100_000
_FIELDS = """
<fieldType name="int" class="solr.IntPointField" docValues="true" stored="false"/>
<dynamicField name="int_*" type="int"/>
"""


def solr(lab: Lab, site: Site, size: int) -> None:
    """`start=`, whose cost depends on whether documents were added in the order asked for."""
    places = random.Random(5).sample(range(size), size)
    documents = (
        {
            "id": str(n),
            "list": list_uri(LIST),
            "item": work.url,
            "title": work.title,
            "int_sorted": n,
            "int_shuffled": places[n],
            "order": f"{places[n]:08}",
        }
        for n, work in enumerate(catalogue.works(size))
    )
    with lab.core(_FIELDS) as core:
        client = pysolr.Solr(core, timeout=TIMEOUT)
        for batch in batches(documents, 10_000):
            client.add(batch)
        client.commit()
        for name, url, field in (
            ("string key", core, "order"),
            ("integer key", core, "int_shuffled"),
            ("integer key added in order", core, "int_sorted"),
            ("title", site.core, "asc_title"),
        ):
            search = partial(pysolr.Solr(url, timeout=TIMEOUT).search, "*:*", fl="item,title")
            page = {"fq": f'list:"{list_uri(LIST)}"', "start": size // 2, "rows": SIZE}
            find = partial(search, sort=f"{field} asc", **page)
            _page(lab, f"Solr start=, {name}/{size}", lambda find=find: find().docs)  # type: ignore[misc]


def sparql(lab: Lab, repo: orelist.Repository, size: int) -> None:
    query = f"""SELECT ?item {{
        GRAPH {repo._db.data} {{ ?p {PROXY_IN} <{list_uri(LIST)}> ; {PROXY_FOR} ?item }}
        GRAPH {repo._db.book} {{ ?p {KEY} ?key }}
    }} ORDER BY ?key OFFSET {size // 2} LIMIT {SIZE}"""
    _page(lab, f"SPARQL OFFSET/{size}", partial(repo._db.store.select, query))


def postgresql(lab: Lab, db: psycopg.Connection, size: int) -> None:
    """Integer positions with gaps, and an index for each order."""
    gap, rng = 2**20, random.Random(6)
    db.execute("CREATE TABLE entry (id int PRIMARY KEY, place bigint, item text, title text)")
    with db.cursor().copy("COPY entry FROM STDIN") as copy:
        for n, work in enumerate(catalogue.works(size)):
            copy.write_row((n, n * gap, work.url, work.title))
    db.execute("CREATE INDEX ON entry (place); CREATE INDEX ON entry (title, place)")
    db.execute("VACUUM ANALYZE entry")

    def page(order: str) -> Sized:
        query = f"SELECT item, title FROM entry ORDER BY {order} OFFSET {size // 2} LIMIT {SIZE}"
        return db.execute(query.encode()).fetchall()

    def move() -> None:
        db.execute(
            """UPDATE entry SET place = (
                SELECT avg(place) FROM (
                    SELECT place FROM entry WHERE place >= (SELECT place FROM entry WHERE id = %s)
                    ORDER BY place LIMIT 2
                ) AS neighbours
            ) WHERE id = %s""",
            [rng.randrange(size), rng.randrange(size)],
        )

    _page(lab, f"PostgreSQL/{size}", partial(page, "place"))
    _page(lab, f"PostgreSQL by title/{size}", partial(page, "title, place"))
    _time(lab, f"peer edit/PostgreSQL/{size}", move)
    db.execute("DROP TABLE entry")


def rdflib_collection(lab: Lab, size: int) -> None:
    """An rdf:List in memory. A million entries would take gigabytes."""
    if size > _LONGEST_COLLECTION:
        return
    graph, new = rdflib.Graph(), rdflib.URIRef(catalogue.item(size))
    items = Collection(
        graph, rdflib.BNode(), [rdflib.URIRef(catalogue.item(n)) for n in range(size)]
    )
    start = size // 2
    _page(lab, f"rdflib Collection/{size}", lambda: [*itertools.islice(items, start, start + SIZE)])
    _time(lab, f"peer edit/rdflib Collection/{size}", lambda: items.append(new))


def redis_sorted_set(lab: Lab, size: int) -> None:
    """The floor: ids only, in memory."""
    rng, start = random.Random(7), size // 2
    with redis.Redis.from_url(lab.redis.url, socket_timeout=TIMEOUT) as client:
        for batch in batches(range(size), 10_000):
            client.zadd(LIST, {catalogue.item(n): n for n in batch})

        def move() -> None:
            client.zadd(LIST, {catalogue.item(rng.randrange(size)): rng.uniform(0, size)})

        _page(lab, f"Redis sorted set/{size}", lambda: client.zrange(LIST, start, start + SIZE - 1))
        _time(lab, f"peer edit/Redis sorted set/{size}", move)
        client.delete(LIST)


def _page(lab: Lab, name: str, fetch: Callable[[], Sized]) -> None:
    def whole_page() -> None:
        if len(fetch()) != SIZE:
            raise RuntimeError(f"{name} did not give a whole page.")

    _time(lab, f"peer page/{name}", whole_page)


def _time(lab: Lab, name: str, work: Work) -> None:
    """One try to warm up, then as many as fit in a few seconds, but at least two."""
    affordable = int(_SECONDS * lab.scale.rounds / 200 / timed(work))
    if affordable >= 3:
        lab.race({name: plain(work)}, min(affordable, lab.scale.rounds))
    else:
        lab.results.add_times(name, [timed(work) for _ in range(2)])
