"""Checking that a list's triples form one sound chain. Nothing is mended here."""

from collections.abc import Iterator
from itertools import chain, islice

from orelist.core.batching import batches
from orelist.core.database import Database
from orelist.core.mending.facts import Facts, read_facts
from orelist.core.mending.tangle import untangle
from orelist.core.model import Problem
from orelist.core.resources.stored import read_stored
from orelist.core.writing.heads import existing
from orelist.core.writing.jobs import Jobs

_MAX_PROBLEMS = 1000

# Each gives the kind of problem, its sentence, and a query for the values in the sentence.
_RULES = (
    (
        "item",
        "<{}> stands for {} items, not one.",
        "SELECT proxy, items FROM entry WHERE items != 1",
    ),
    ("key", "<{}> has {} order keys, not one.", "SELECT proxy, keys FROM entry WHERE keys != 1"),
    ("type", "<{}> is not typed as an ore:Proxy.", "SELECT proxy FROM entry WHERE NOT typed"),
    (
        "member",
        "<{}> is linked into the list, but names no list or another too.",
        "SELECT proxy FROM entry WHERE NOT member OR shared",
    ),
    (
        "irregular",
        "The triple {1} has a misspelt term, or text in the place of an IRI.",
        "SELECT s, o FROM fact WHERE p = 'irregular'",
    ),
    (
        "fork",
        "<{}> has {} next and {} previous entries.",
        "SELECT proxy, nexts, prevs FROM entry WHERE nexts > 1 OR prevs > 1",
    ),
    (
        "link",
        "<{}> is followed by <{}>, which does not link back or is not in the list.",
        """SELECT a.proxy, a.next FROM entry a LEFT JOIN entry b ON b.proxy = a.next
        WHERE a.next IS NOT NULL AND b.prev IS NOT a.proxy""",
    ),
    (
        "link",
        "<{}> is preceded by <{}>, which does not link back or is not in the list.",
        """SELECT a.proxy, a.prev FROM entry a LEFT JOIN entry b ON b.proxy = a.prev
        WHERE a.prev IS NOT NULL AND b.next IS NOT a.proxy""",
    ),
    # Keys that rise along every link also rule out a circle.
    (
        "order",
        "The order key of <{}> is not below that of the next entry, <{}>.",
        """SELECT a.proxy, b.proxy FROM entry a JOIN entry b ON b.proxy = a.next
        WHERE a.key >= b.key""",
    ),
    (
        "gap",
        "Nothing follows <{}>, but it is not the last entry.",
        "SELECT proxy FROM entry WHERE next IS NULL AND proxy IS NOT :last",
    ),
    (
        "gap",
        "Nothing precedes <{}>, but it is not the first entry.",
        "SELECT proxy FROM entry WHERE prev IS NULL AND proxy IS NOT :first",
    ),
    (
        "aggregates",
        "<{}> stands for <{}>, which the list does not aggregate.",
        """SELECT proxy, item FROM entry
        WHERE item NOT IN (SELECT o FROM fact WHERE p = 'aggregates')""",
    ),
    (
        "unplaced",
        "The list aggregates <{1}>, which has no entry.",
        """SELECT NULL, o FROM fact
        WHERE p = 'aggregates' AND o NOT IN (SELECT o FROM fact WHERE p = 'item')""",
    ),
)


def check(jobs: Jobs, uri: str) -> list[Problem]:
    """The first thousand problems."""
    with read_facts(jobs, uri) as facts:
        existing(uri, facts.head.header)
        problems = list(islice(find_problems(facts), _MAX_PROBLEMS))
        cycles = _cycles(facts) if problems else []
        deleted = (
            Problem("deleted", f"<{proxy}> stands for <{item}>, whose resource was deleted.", proxy)
            for proxy, item in deleted_items(jobs.db, facts)
        )
        return list(islice(chain(cycles, problems, deleted), _MAX_PROBLEMS))


def find_problems(facts: Facts) -> Iterator[Problem]:
    """All that is wrong with the structure."""
    header = facts.head.header
    if len(facts.heads) > 1:
        yield Problem("header", "The list has several headers: two writers changed it at once.")
    if not facts.own("aggregation"):
        yield Problem("type", "The list is not typed as an ore:Aggregation.")
    (size,) = facts.db.execute("SELECT count(*) FROM entry").fetchone()
    if size != header.size:
        yield Problem("size", f"The list has {size:,} entries; its header says {header.size:,}.")
    ends = {"first": header.first, "last": header.last}
    for end, proxy in ends.items():
        if (stored := facts.own(end)) != ([proxy] if proxy else []):
            found = ", ".join(f"<{value}>" for value in stored) or "missing"
            expected = f"<{proxy}>" if proxy else "none"
            yield Problem("end", f"iana:{end} is {found}; the header says {expected}.", proxy)
    for kind, sentence, query in _RULES:
        for values in facts.db.execute(query, ends):
            yield Problem(kind, sentence.format(*values), values[0])


def deleted_items(db: Database, facts: Facts) -> Iterator[tuple[str, str]]:
    """The proxy and item of each entry whose resource was deleted, and not described again."""
    select = "SELECT proxy, item FROM entry WHERE item IN (SELECT o FROM fact WHERE p = 'deleted')"
    for batch in batches(facts.db.execute(select)):
        stored = read_stored(db, {item: None for _, item in batch})
        yield from ((proxy, item) for proxy, item in batch if not stored[item].triples)


def _cycles(facts: Facts) -> list[Problem]:
    found = []

    def note(kind: str, proxy: str) -> None:
        if kind == "cycle":
            found.append(Problem(kind, f"The link from <{proxy}> leads back, in a circle.", proxy))

    next(untangle(facts.db, note), None)  # Faults in the links are told before the first entry.
    return found
