"""Compares a list's documents with its triples."""

from collections.abc import Iterator
from itertools import islice

from orelist.core.batching import overlapped
from orelist.core.model import Keyed, Problem
from orelist.indexer.backend import Content, Shown
from orelist.indexer.directory import END, START
from orelist.indexer.fields.contents import read_contents
from orelist.indexer.indexer import Indexer
from orelist.indexer.state import State
from orelist.indexer.view import View
from orelist.indexer.writer import batched

_MAX_PROBLEMS = 1000


def audit(indexer: Indexer, uri: str) -> list[Problem] | None:
    """None if the index is behind, or anything was written meanwhile: that explains differences."""
    written = indexer.feed.resource_head()
    if (state := _current(indexer, uri)) is None:
        return None
    problems = list(islice(_differences(indexer, state), _MAX_PROBLEMS))
    latest = _current(indexer, uri) if problems else state
    if latest is None or latest.generation != state.generation:
        return None
    return problems if not problems or indexer.feed.resource_head() == written else None


def _current(indexer: Indexer, uri: str) -> State | None:
    state = indexer.backend.published([uri]).get(uri)
    if state is None or state.building or not state.at(indexer.feed.header(uri)):
        return None
    caught_up = state.recipe == indexer.recipes.current().id and not indexer.values.behind()
    return state if caught_up else None


def _differences(indexer: Indexer, state: State) -> Iterator[Problem]:
    recipe, missing = indexer.recipes.current(), 0

    def read(links: list[Keyed]) -> tuple[list[Keyed], dict[str, Shown], dict[str, Content]]:
        held = indexer.backend.shown(state.uri, [link.proxy for link in links])
        return links, held, read_contents(indexer.feed, recipe, {link.item for link in links})

    with indexer.feed.snapshot(state.uri) as snapshot:
        for links, held, contents in overlapped(read, batched(snapshot.links())):
            for proxy, item, key in links:
                due = Shown(item, key, contents[item].title, contents[item].values)
                if proxy not in held:
                    missing += 1
                    yield Problem("index", f"The index lacks <{proxy}>.", proxy)
                elif held[proxy] != due:
                    pairs = zip(Shown._fields, held[proxy], due, strict=True)
                    names = " and ".join(name for name, has, wants in pairs if has != wants)
                    yield Problem("index", f"The index has the wrong {names} for <{proxy}>.", proxy)
    total = indexer.backend.fetch(View(state.uri), START, END, generation=state.generation).total
    if (extra := total + missing - state.size) > 0:
        yield Problem("index", f"The index has entries that the list does not: {extra:,}.")
    if state.directory and state.directory.total != state.size:
        yield Problem("index", f"The index counts {state.directory.total:,}, not {state.size:,}.")
