"""Atomic updates of any size, on a server that takes about a thousand triples in one.

A long update is first staged in graphs of its own, which no reader looks at. One guarded operation
then removes and adds whatever those hold. The graph `<graph>:staged` lists them, so that those
left by a crash can be found.
"""

import re
import time
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

from pyoxigraph import Quad

from orelist.core.errors import UnavailableError
from orelist.core.stores import NoReplyError, Update
from orelist.core.stores.endpoint import UPDATE, Endpoint
from orelist.core.stores.virtuoso.reading import Reader
from orelist.core.stores.virtuoso.retrying import send
from orelist.core.stores.virtuoso.terms import encode
from orelist.core.stores.virtuoso.wording import IN_ORDER, reword, reword_guard
from orelist.core.terms import iri, text

ALIAS_FOR = "<urn:orelist:aliasFor>"

LIFETIME = 3600
"""Seconds after which staged graphs are thrown away. A writer gives up at half of it."""

_SINCE = "<urn:orelist:staged>"
_WANTED = '<urn:orelist:wanted> ""'
_DIRECT = 200
"""Triples in an update that is sent as it is. The time to compile them grows with their square."""
_TRIPLES = 500
_CHARACTERS = 1_000_000
_LONG = 16_000
_TYPED = re.compile(r'".*[^"]')
_FRAGMENT = re.compile(r"(?:[^\\]{1,100}|\\u....|\\.){1,100}")

_Graphs = dict[str, list[str]]
"""Triples by graph, all as Virtuoso is to get them."""


class Writer:
    """Sends updates, each of which Virtuoso runs as one transaction."""

    def __init__(self, endpoint: Endpoint, reader: Reader, graph: str) -> None:
        self._endpoint, self._reader, self._graph = endpoint, reader, graph
        self.register, self.aliases = iri(f"{graph}:staged"), iri(f"{graph}:aliases")
        self._next_sweep = 0.0

    def update(self, update: str) -> None:
        self._sweep()
        aliases: dict[str, str] = {}
        if not isinstance(update, Update):
            sparql = " ".join(reword(update, aliases))
            self._record(aliases)
            self._send(sparql)
            return
        to_remove, to_add = update.quads()
        removed, added = _by_graph(to_remove, {}), _by_graph(to_add, aliases)
        self._record(aliases)
        triples = [triple for side in (removed, added) for each in side.values() for triple in each]
        # Given two graphs, it leaves a literal with a tag or a type unless it read that itself.
        typed = any(_TYPED.fullmatch(str(quad.object)) for quad in to_remove)
        if typed or len(triples) > _DIRECT or sum(map(len, triples)) > _CHARACTERS:
            self._apply_staged(removed, added, update.guard)
        elif triples:
            self._send(_modify(removed, added, reword_guard(update.guard)))

    def staged(self) -> dict[str, int]:
        """The staged graphs, each with the time at which it was begun."""
        query = f"SELECT ?s ?v {{ GRAPH {self.register} {{ ?s {_SINCE} ?v }} }}"
        _, rows = self._reader.select(reword(query, {}))
        return {iri(row["s"]["value"]): int(row["v"]["value"]) for row in rows}

    def _apply_staged(self, removed: _Graphs, added: _Graphs, guard: str) -> None:
        name, begun = f"{self._graph}:staged:{uuid.uuid4().hex}", int(time.time())
        stages: _Graphs = {}
        templates: tuple[_Graphs, _Graphs] = ({}, {})
        branches = []
        for side, template in zip((removed, added), templates, strict=True):
            for graph, triples in side.items():
                number = len(stages)
                stage, pattern = iri(f"{name}:{number}"), f"?s{number} ?p{number} ?o{number} ."
                stages[stage], template[graph] = triples, [pattern]
                branches.append(f"{{ GRAPH {stage} {{ {pattern} }} }}")
        wanted = _quads({self.register: [f"{stage} {_WANTED} ." for stage in stages]})
        listed = _quads({self.register: [f'{stage} {_SINCE} "{begun}" .' for stage in stages]})
        # The guard must be tried once, before any row is read, or it could pass for only some.
        guard = reword_guard(f"{wanted} {guard}")
        once = f"{{ SELECT (COUNT(*) AS ?passed) {{ {guard} }} }} FILTER(?passed > 0)"
        rows = f"{{ SELECT * {{ {' UNION '.join(branches)} }} }}"
        try:
            self._send(f"INSERT DATA {{ {listed} {wanted} }}")
            for stage, triples in stages.items():
                self._insert(stage, triples)
            if time.time() - begun > LIFETIME / 2:
                raise UnavailableError(self._endpoint.failure("an update took half an hour"))
            self._send(_modify(*templates, f"{once} {rows}"))
        except NoReplyError:
            raise  # It may be reading the graphs still, so they are left to expire.
        except UnavailableError:
            self._discard(stages)
            raise
        self._discard(stages)

    def _insert(self, graph: str, triples: list[str]) -> None:
        for batch in _batches(triple for triple in triples if triple[-3] != "`"):
            # Without this its constants are compiled, which takes three times as long.
            self._send(f"DEFINE sql:big-data-const 1 INSERT DATA {{ {_quads({graph: batch})} }}")
        for batch in _batches(triple for triple in triples if triple[-3] == "`"):
            self._send(_modify({}, {graph: batch}, ""))

    def _record(self, aliases: Mapping[str, str]) -> None:
        triples = [f"<{alias}> {ALIAS_FOR} {text(full)} ." for alias, full in aliases.items()]
        self._insert(self.aliases, triples)

    def _sweep(self) -> None:
        """Now and then, throw away the graphs of writers that died."""
        if time.monotonic() >= self._next_sweep:
            self._next_sweep = time.monotonic() + LIFETIME / 6
            oldest = time.time() - LIFETIME
            self._discard(stage for stage, begun in self.staged().items() if begun < oldest)

    def _discard(self, stages: Iterable[str]) -> None:
        # In this order: an update that comes late then does nothing, and a crash leaves a listing.
        with suppress(UnavailableError):  # Then they expire.
            for stage in stages:
                self._send(
                    f"DELETE DATA {{ GRAPH {self.register} {{ {stage} {_WANTED} }} }} ; "
                    f"CLEAR SILENT GRAPH {stage} ; "
                    f"DELETE WHERE {{ GRAPH {self.register} {{ {stage} {_SINCE} ?begun }} }}"
                )

    def _send(self, sparql: str) -> None:
        # Logged, and in one transaction, whatever the server's own habit is.
        send(self._endpoint, f"DEFINE sql:log-enable 1 {sparql}", UPDATE)


def _by_graph(quads: Iterable[Quad], aliases: dict[str, str]) -> _Graphs:
    graphs = defaultdict(list)
    for quad in quads:
        subject, predicate, value = (encode(str(term), aliases) for term in quad.triple)
        if len(value) > _LONG:
            value = _in_fragments(value)
        graphs[str(quad.graph_name)].append(f"{subject} {predicate} {value} .")
    return graphs


def _in_fragments(literal: str) -> str:
    """An expression for a long literal, as the time to scan a string grows with its square."""
    body, _, suffix = literal[1:].rpartition('"')
    joined = "bif:concat(" + ", ".join(f'"{part}"' for part in _FRAGMENT.findall(body)) + ")"
    if suffix.startswith("@"):
        return f'`STRLANG({joined}, "{suffix[1:]}")`'
    return f"`STRDT({joined}, {suffix[2:]})`" if suffix else f"`{joined}`"


def _batches(triples: Iterable[str]) -> Iterator[list[str]]:
    batch, length = list[str](), 0
    for triple in triples:
        if batch and (len(batch) == _TRIPLES or length + len(triple) > _CHARACTERS):
            yield batch
            batch, length = [], 0
        batch.append(triple)
        length += len(triple)
    if batch:
        yield batch


def _modify(removed: _Graphs, added: _Graphs, pattern: str) -> str:
    clauses = {"DELETE": removed, "INSERT": added}
    templates = " ".join(f"{verb} {{ {_quads(side)} }}" for verb, side in clauses.items() if side)
    return f"{IN_ORDER} {templates} WHERE {{ {pattern} }}"


def _quads(graphs: _Graphs) -> str:
    return " ".join(f"GRAPH {graph} {{ {' '.join(triples)} }}" for graph, triples in graphs.items())
