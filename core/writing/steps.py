"""The updates that carry out a job. Readers see its entries only once the last is applied."""

from collections.abc import Iterator
from functools import partial
from itertools import zip_longest

from orelist.core.batching import batches
from orelist.core.database import KEY, Database, Delta
from orelist.core.lists import keys, relinking
from orelist.core.lists.draft import move_ends
from orelist.core.model import Header, Run
from orelist.core.resources.rewriting import by_resource, rewrite
from orelist.core.stores import BulkStore
from orelist.core.terms import (
    AGGREGATES,
    AGGREGATION,
    FIRST,
    LAST,
    NEXT,
    PREV,
    PROXY,
    PROXY_FOR,
    PROXY_IN,
    STRUCTURE,
    TYPE,
    iri,
    values_of,
)
from orelist.core.writing import journal
from orelist.core.writing.heads import RESOURCES, Head, Heads, Job
from orelist.core.writing.ledger import Write
from orelist.core.writing.staging import Chunk, chunks


def subjects_of(subject: str, chunk: Chunk) -> list[str]:
    """The heads that applying `chunk` changes."""
    return [subject, RESOURCES] if chunk.descriptions and subject != RESOURCES else [subject]


def apply_chunk(
    reader: Heads, write: Write, heads: dict[str, Head], subject: str, job: Job, chunk: Chunk
) -> None:
    """Add to `write` the job's next chunk and, if that is its last, the job's end."""
    header, last = heads[subject].header, job.done + chunk.span == job.chunks
    bulk = isinstance(reader.db.store, BulkStore)

    def changes(start: int, piece: Chunk) -> Delta:
        delta = Delta()
        if piece.descriptions:
            base, preloaded = heads[RESOURCES], bulk and not last
            rewrite(
                reader, delta, base, piece.descriptions, decided=bool(job.id), preloaded=preloaded
            )
        if job.run is not None:
            _append(delta, subject, header, job.run, job.added + start, piece.items)
        elif job.ends:
            relinking.relink(reader.db, delta, subject, job.added + start, piece.items)
        return delta

    if chunk.span > 1 and not bulk:
        write.parts = [partial(changes, *piece) for piece in _pieces(chunk)]
    else:
        write.delta.extend(changes(0, chunk))
    if not last:
        reader.db.preload(write.delta)
    elif job.run is not None:
        _reveal(write, subject, header, outcome(header, job), job.run)
    elif job.ends:
        relinking.reveal(reader.db, write, subject, header, outcome(header, job))
    if chunk.descriptions:
        iris = list(dict.fromkeys(description.uri for description in chunk.descriptions))
        journal.record_resources(write, heads[RESOURCES], iris)
    rest = job._replace(done=job.done + chunk.span, added=job.added + len(chunk.items))
    write.heads[subject] = write.heads.get(subject, heads[subject])._replace(
        job=None if last else rest
    )


def _pieces(chunk: Chunk) -> Iterator[tuple[int, Chunk]]:
    """Chunks that can be applied in any order, each with the number of items before it."""
    grouped = by_resource(chunk.descriptions)
    start = 0
    # Cut by each resource's last description, so that all of them stay in one piece.
    for piece in chunks(zip_longest(chunk.items, (each[-1] for each in grouped.values()))):
        whole = [each for last in piece.descriptions for each in grouped[last.uri]]
        yield start, piece._replace(descriptions=whole)
        start += len(piece.items)


def _append(delta: Delta, uri: str, header: Header, run: Run, start: int, items: list[str]) -> None:
    """Write entries of the run, linked to each other but not yet reached from the list."""
    node, stop = iri(uri), start + len(items)
    proxies = [f"<{journal.proxy_of(run.seed + index)}>" for index in range(start - 1, stop + 1)]
    prevs: list[str | None] = [*proxies[:-2]]
    nexts: list[str | None] = [*proxies[2:]]
    if items and start == 0:
        prevs[0] = header.last and iri(header.last)
    if items and stop == run.length:
        nexts[-1] = None
    # Text is joined here, rather than by `relink`, as this runs millions of times.
    common = f"{TYPE} {PROXY} ; {PROXY_IN} {node} ; {PROXY_FOR}"
    aggregates, to_prev, to_next = f"{node} {AGGREGATES}", f" ; {PREV} ", f" ; {NEXT} "
    order = keys.following(run.after, start, stop)
    for proxy, item, key, prev, following in zip(
        proxies[1:-1], map(iri, items), order, prevs, nexts, strict=True
    ):
        links = (to_prev + prev if prev else "") + (to_next + following if following else "")
        delta.data.added.append(f"{proxy} {common} {item}{links} . {aggregates} {item} .")
        delta.book.added.append(f'{proxy} {KEY} "{key}" .')


def outcome(old: Header, job: Job) -> Header:
    """The size and ends that a job which appends or relinks leaves its list with."""
    if (run := job.run) is None:
        first, last = (end or None for end in job.ends)
        return old._replace(size=job.size, first=first, last=last, deleted=False)
    new = old._replace(size=old.size + run.length, deleted=False)
    if not run.length:
        return new
    first, last = (journal.proxy_of(run.seed + index) for index in (0, run.length - 1))
    return new._replace(first=old.first or first, last=last)


def _reveal(write: Write, uri: str, old: Header, new: Header, run: Run) -> None:
    if run.length and old.last is not None:
        write.delta.data.add(iri(old.last), NEXT, iri(journal.proxy_of(run.seed)))
    if not old.exists:
        write.delta.data.add(iri(uri), TYPE, AGGREGATION)
    move_ends(write.delta, uri, old, new)
    journal.record(write, uri, old, new, **({"run": run} if old.exists else {"rebuild": True}))


def clearances(db: Database, uri: str) -> Iterator[Delta]:
    """Deltas that remove what is left of a list's structure, however damaged it is."""
    node = iri(uri)
    proxies = db.store.stream(f"SELECT ?s {{ GRAPH {db.data} {{ ?s {PROXY_IN} {node} }} }}")
    for batch in batches(row["s"].value for row in proxies):
        delta, given = Delta(), f"VALUES ?s {values_of(batch)}"
        for row in db.store.select(f"""SELECT ?s ?p ?o ?key {{
            {{ {given} GRAPH {db.data} {{ ?s ?p ?o }} }}
            UNION {{ {given} GRAPH {db.book} {{ ?s {KEY} ?key }} }}
        }}"""):
            if row["key"] is not None:
                delta.book.remove(row["s"], KEY, row["key"])
            elif str(row["p"]) in STRUCTURE or (row["p"], row["o"]) == (TYPE, PROXY):
                delta.data.remove(row["s"], row["p"], row["o"])
        yield delta
    own = f"VALUES ?p {{ {AGGREGATES} {FIRST} {LAST} }} GRAPH {db.data} {{ {node} ?p ?o }}"
    for rows in batches(db.store.stream(f"SELECT ?p ?o {{ {own} }}")):
        delta = Delta()
        for row in rows:
            delta.data.remove(node, row["p"], row["o"])
        yield delta
