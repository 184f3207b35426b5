"""SPARQL reworded so that Virtuoso reads it rightly, and cut into pieces that it can compile."""

import json
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, Self

from orelist.core.batching import batches
from orelist.core.stores.tokens import closing_brace, tokenize
from orelist.core.stores.virtuoso.terms import alias_of, encode
from orelist.core.terms import PREFIXES

IN_ORDER = 'DEFINE sql:select-option "order"'
"""Join patterns as they are written, which is the most selective first."""

_ORDERING = frozenset({"<", "<=", ">", ">="})
_VALUES = 250
"""Rows in one VALUES. It refuses 4,095, and the time to compile them grows with their square."""


def reword(sparql: str, aliases: dict[str, str]) -> list[str]:
    """The tokens to send. `aliases` gains those used."""
    tokens, reworded = tokenize(sparql), list[str]()
    groups: list[int] = []
    bare: set[int] = set()
    for place, token in enumerate(tokens):
        if token == "{":
            groups.append(place)
        elif token == "}":
            groups.pop()
        elif token == "FILTER" and tokens[place + 1] in ("NOT", "EXISTS"):
            bare.add(groups[-1])
        elif token[0] == token[-1] == '"' and _follows_str(tokens, place):
            alias = alias_of(json.loads(token))
            token = f'"{alias}"' if alias else token
        elif token == "STRSTARTS" and tokens[place + 2 : place + 9 : 5] == ["STR", '""']:
            # To it, nothing starts with the empty string. This call is true of every string.
            token, tokens[place + 7] = "REGEX", '"^"'
        elif token in ("true", "false") and _is_matched(tokens, place):
            token = f'"{token}"^^<{PREFIXES["xsd"]}boolean>'
        compared = token[0] == '"' and _ORDERING.intersection(tokens[place - 1 : place + 2])
        reworded.append(token if compared else encode(token, aliases))
    # It ignores such a filter in a group that has nothing else to match, so a guard would pass.
    for place in sorted(bare, reverse=True):
        reworded[place + 1 : place + 1] = ["VALUES", f"?anchor{place}", "{", "1", "}"]
    return reworded


def reword_guard(guard: str) -> str:
    """Its fixed triples become filters, as the planner refuses a join of many as too costly."""
    tokens, conditions, place = tokenize(guard), list[str](), 0
    while place < len(tokens):
        end = place
        if tokens[place] in ("GRAPH", "{"):
            end = closing_brace(tokens, tokens.index("{", place))
        part = tokens[place : end + 1]
        fixed = part[0] == "GRAPH" and not any(token[0] == "?" for token in part)
        conditions += ["FILTER", "EXISTS", "{", *part, "}"] if fixed else part
        place = end + 1
    return " ".join(reword(f"{{ {' '.join(conditions)} }}", {})[1:-1])


def _is_matched(tokens: list[str], place: int) -> bool:
    """Whether a constant is a triple's object, or is compared with a variable."""
    before = tokens[place - 2 if tokens[place - 1] in ("=", "!=") else place - 1]
    return before[0] == "?" or (before[0] == "<" and before[-1] == ">")


def _follows_str(tokens: list[str], place: int) -> bool:
    """Whether a string is compared with a variable's IRI, as in `STR(?list) = "..."`."""
    return place >= 5 and tokens[place - 5] == "STR" and tokens[place - 1] in ("=", "!=")


class Select(NamedTuple):
    """A query whose rows are those of its `pattern`, so that it can be asked in parts."""

    variables: list[str]
    dataset: list[str]
    pattern: list[str]
    limit: int | None

    @classmethod
    def parse(cls, tokens: list[str]) -> Self | None:
        """None for a query that orders, groups or computes."""
        dataset, tokens = _without_dataset(tokens)
        opening = tokens.index("{")
        closing = closing_brace(tokens, opening)
        variables = [token for token in tokens[1:opening] if token != "WHERE"]
        rest = tokens[closing + 1 :]
        plain = tokens[0] == "SELECT" and all(token[0] == "?" for token in variables)
        if not plain or (rest and (rest[0] != "LIMIT" or len(rest) > 2)):
            return None
        limit = int(rest[1]) if rest else None
        return cls(variables, dataset, tokens[opening + 1 : closing], limit)

    @classmethod
    def around(cls, tokens: list[str], names: list[str]) -> Self | None:
        """Any other query as a subquery. None if the order of its rows matters."""
        if {"ORDER", "LIMIT", "OFFSET"} & {*tokens}:
            return None
        dataset, tokens = _without_dataset(tokens)
        return cls([f"?{name}" for name in names], dataset, tokens, None)

    def pieces(self) -> Iterator[list[str]]:
        """Patterns whose solutions together are this one's."""
        return _pieces(self.pattern)


def always_bound(variables: list[str], pattern: list[str]) -> list[str]:
    """The names of those variables that every solution surely has."""
    tokens = set(pattern)
    if tokens & {"EXISTS", "MINUS", "OPTIONAL", "SELECT", "UNDEF", "UNION"}:
        return []
    computed = {name for word, name in pairwise(pattern) if word == "AS"}
    return [name[1:] for name in variables if name in tokens - computed]


def _without_dataset(tokens: list[str]) -> tuple[list[str], list[str]]:
    if "FROM" not in tokens:
        return [], tokens
    place = tokens.index("FROM")
    return tokens[place : place + 2], tokens[:place] + tokens[place + 2 :]


def _pieces(pattern: list[str]) -> Iterator[list[str]]:
    if branches := _branches(pattern):  # Its compiler fails on some that are sound one by one.
        for branch in branches:
            yield from _pieces(branch)
    elif found := _long_values(pattern):
        opening, closing, rows = found
        for batch in batches(rows, _VALUES):
            given = [token for row in batch for token in row]
            yield from _pieces([*pattern[: opening + 1], *given, *pattern[closing:]])
    else:
        yield pattern


def _branches(pattern: list[str]) -> list[list[str]] | None:
    """The groups of a pattern that is one UNION and nothing else."""
    branches, place = [], 0
    while pattern[place : place + 1] == ["{"]:
        closing = closing_brace(pattern, place)
        branches.append(pattern[place + 1 : closing])
        if closing + 1 == len(pattern):
            return branches
        if pattern[closing + 1] != "UNION":
            break
        place = closing + 2
    return None


def _long_values(pattern: list[str]) -> tuple[int, int, list[list[str]]] | None:
    """The braces and rows of a long VALUES that is not inside another group."""
    place = 0
    while place < len(pattern):
        if pattern[place] in ("VALUES", "{"):
            opening = pattern.index("{", place)
            closing = closing_brace(pattern, opening)
            if width := max(opening - place - 1, 0):  # A row has as many tokens as the heading.
                rows = list(batches(pattern[opening + 1 : closing], width))
                if len(rows) > _VALUES:
                    return opening, closing, rows
            place = closing
        place += 1
    return None
