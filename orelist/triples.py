"""A repository's triples, one by one and through SPARQL."""

from collections.abc import Iterable, Iterator, Mapping

from orelist.core.errors import InvalidInputError
from orelist.core.resources import patterns
from orelist.core.resources.patterns import Pattern, RdflibTriple, as_node, as_value
from orelist.core.resources.triple_edits import Given, additions, removals
from orelist.core.resources.user_queries import Query
from orelist.core.scope import Scope
from orelist.core.values import to_python


class Triples:
    """`repo.triples`: the triples of the lists and resources, without the bookkeeping.

    A subject is an IRI, a predicate is any property name, and a value is a Python value or an
    rdflib term; there a `str` is text. Results are streamed, in no order.
    """

    def __init__(self, scope: Scope) -> None:
        self._scope = scope

    def match(
        self, subject: str | None = None, predicate: str | None = None, value: object = None
    ) -> Iterator[RdflibTriple]:
        """The triples that fit, as rdflib terms. None stands for anything."""
        found = patterns.match(self._scope, _pattern(subject, predicate, value))
        return ((as_node(s), as_node(p), as_node(o)) for s, p, o in found)

    def count(
        self, subject: str | None = None, predicate: str | None = None, value: object = None
    ) -> int:
        """How many triples `match` would give. The store counts them."""
        return patterns.count(self._scope, _pattern(subject, predicate, value))

    def add(self, triples: Iterable[Given], *, edit_id: str | None = None) -> None:
        """Add an rdflib Graph or any iterable of triples, all or none; but no list structure."""
        self._scope.describe(additions(self._scope, triples), edit_id)

    def remove(self, triples: Iterable[Given], *, edit_id: str | None = None) -> None:
        """As `add`, but remove those that are there, and the blank nodes that this cuts off."""
        self._scope.describe(removals(self._scope, triples), edit_id)

    def select(
        self, query: str, values: Mapping[str, object] | None = None
    ) -> Iterator[dict[str, object]]:
        """The rows of a SPARQL SELECT, as dicts of Python values; None where unbound.

        Each of `values` takes the place of the variable that it names. Like `ask` and `construct`,
        this sees only what is committed, even inside a transaction.
        """
        checked, sparql = self._checked("SELECT", query, values)
        names = [variable[1:] for variable in checked.variables]
        return (
            {name: None if row[name] is None else to_python(as_node(row[name])) for name in names}
            for row in self._scope.db.store.stream(sparql)
        )

    def ask(self, query: str, values: Mapping[str, object] | None = None) -> bool:
        """The answer to a SPARQL ASK."""
        _, sparql = self._checked("ASK", query, values)
        return self._scope.db.store.ask(sparql)

    def construct(
        self, query: str, values: Mapping[str, object] | None = None
    ) -> Iterator[RdflibTriple]:
        """The triples of a SPARQL CONSTRUCT, as rdflib terms. One may come more than once."""
        checked, sparql = self._checked("CONSTRUCT", query, values)
        found = checked.built(self._scope.db.store.stream(sparql))
        return ((as_node(t.subject), as_node(t.predicate), as_node(t.object)) for t in found)

    def _checked(
        self, form: str, sparql: str, values: Mapping[str, object] | None
    ) -> tuple[Query, str]:
        if not isinstance(values, Mapping | None):
            raise InvalidInputError("Give the query's values as a dict from variable names.")
        query = Query(sparql, {name: as_value(value) for name, value in (values or {}).items()})
        if query.form != form:
            raise InvalidInputError(
                f"{form.lower()}() cannot run {query.form}; use {query.form.lower()}()."
            )
        self._scope.settle()
        self._scope.db.check_format()
        return query, query.sparql(self._scope.db.data)


def _pattern(subject: str | None, predicate: str | None, value: object) -> Pattern:
    return Pattern(
        None if subject is None else patterns.as_subject(subject),
        None if predicate is None else patterns.as_predicate(predicate),
        None if value is None else as_value(value),
    )
