"""A Python callable as a source."""

import pkgutil
import threading
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future

import rdflib

from orelist.core.batching import batches
from orelist.core.errors import InvalidInputError
from orelist.core.terms import expand
from orelist.core.values import to_term
from orelist.indexer.fields.declarations import Source
from orelist.indexer.fields.paths import MAX_STEPS, Layer, Node, add
from orelist.indexer.sources.reader import Answer, SourceError


class Function:
    """A `Reader`. The callable takes a list of IRIs, and describes those that it knows."""

    def __init__(self, source: Source, patience: float | None = None) -> None:
        self._source = source
        self._timeout = min(source.timeout, patience or source.timeout)

    def read(self, items: Sequence[str]) -> list[Answer]:
        return [
            (batch, [self._call(batch)] * (MAX_STEPS + 1))
            for batch in batches(items, self._source.batch)
        ]

    def close(self) -> None:
        """It holds nothing open."""

    def _call(self, items: list[str]) -> Layer:
        """In a thread that does not keep the process alive, as no call can be interrupted."""
        outcome: Future[Layer] = Future()

        def run() -> None:
            try:
                function = pkgutil.resolve_name(self._source.callable or "")
                outcome.set_result(_layer(function(list(items))))
            except BaseException as error:
                outcome.set_exception(error)

        caller = threading.Thread(target=run, name=f"orelist-{self._source.name}", daemon=True)
        caller.start()
        caller.join(self._timeout)
        if not outcome.done():
            problem = f"timed out after {self._timeout:g} s"
            raise SourceError.of(self._source, problem, "Raise its timeout or lower its batch")
        if (error := outcome.exception()) is not None:
            advice = "Every process must be able to import it and call it with a list of IRIs"
            problem = f"failed ({type(error).__name__}: {error})"
            raise SourceError.of(self._source, problem, advice) from error
        return outcome.result()


def _layer(answer: object) -> Layer:
    layer: Layer = {}
    for subject, name, value in _triples(answer):
        add(layer, _node(subject).text, name, _node(value))
    return layer


def _triples(answer: object) -> Iterator[tuple[object, str, object]]:
    if isinstance(answer, rdflib.Graph):
        yield from ((subject, str(name), value) for subject, name, value in answer)
        return
    if not isinstance(answer, Mapping):
        raise _misshapen(answer)
    for item, described in answer.items():
        if isinstance(described, rdflib.Graph):
            yield from _triples(described)
        elif isinstance(described, Mapping):
            for name, given in described.items():
                values = given if isinstance(given, list | tuple | set) else [given]
                yield from ((item, expand(name), value) for value in values if value is not None)
        elif described is not None:
            raise _misshapen(described)


def _node(value: object) -> Node:
    if isinstance(value, rdflib.BNode):
        return Node(f"_:{value}", None, reference=True, blank=True)
    if isinstance(value, rdflib.URIRef):
        return Node(str(value), None, reference=True)
    term = to_term(value)
    return Node(term.value, getattr(term, "language", None))


def _misshapen(part: object) -> InvalidInputError:
    return InvalidInputError(
        f"it gave a {type(part).__name__}, where an rdflib Graph is wanted, or a dict from each "
        "IRI to a dict of values"
    )
