"""SPARQL that users write, confined to one graph.

A store never gets the text as it was given. It gets the tokens, spaced apart, with every name and
string spelled out afresh, so that no parser can find a keyword where this one saw none.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, cast

import pyoxigraph
from pyoxigraph import BlankNode, NamedNode, QuerySolutions, QueryTriples, RdfFormat

from orelist.core.batching import batches
from orelist.core.errors import InvalidInputError
from orelist.core.resources.descriptions import NODES
from orelist.core.stores import Row
from orelist.core.terms import NEXT, PREFIXES, PREV, PROPERTIES, Term, check_text

# The terminals of the SPARQL 1.1 grammar.
_LETTER = (
    "A-Za-z\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d\u2070-\u218f"
    "\u2c00-\u2fef\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff"
)
_INNER = f"{_LETTER}_0-9\xb7\u0300-\u036f\u203f\u2040"
_REST = rf"(?:\.*[{_INNER}-])*"
_ESCAPE = r"%[0-9A-Fa-f]{2}|\\[_~.!$&'()*+,;=/?\#@%-]"
_LOCAL = rf"(?:[{_LETTER}_0-9:]|{_ESCAPE})(?:\.*(?:[{_INNER}:-]|{_ESCAPE}))*"
_STRINGS = (
    rf"{q * 3}(?:{q}{{0,2}}(?:[^{q}\\]|\\.))*{q * 3}|{q}(?:[^{q}\\\n\r]|\\.)*{q}" for q in "'\""
)
_TOKEN = "|".join(
    (
        r"(?P<space>\s+|#[^\n\r]*)",
        f"(?P<string>{'|'.join(_STRINGS)})",
        r'(?P<iri><(?:[^<>"{}|^`\\\x00-\x20]|\\[uU])*>)',
        f"(?P<variable>[?$][{_LETTER}_0-9][{_INNER}]*)",
        f"(?P<blank>_:[{_LETTER}_0-9]{_REST})",
        f"(?P<name>(?:[{_LETTER}]{_REST})?:(?:{_LOCAL})?)",
        r"(?P<number>[+-]?(?:[0-9]+\.[0-9]*(?=[eE][+-]?[0-9])|[0-9]*\.?[0-9]+)(?:[eE][+-]?[0-9]+)?)",
        r"(?P<suffix>@[A-Za-z]+(?:-[A-Za-z0-9]+)*|\^\^)",
        r"(?P<word>[A-Za-z][A-Za-z0-9_]*)",
        r"(?P<sign>&&|\|\||[<>!]=|[{}()\[\].,;*/|^?!=<>+-])",
    )
)
_UPDATES = {"INSERT", "DELETE", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY", "WITH"}
# Also inside a word, as Oxigraph needs no space round a keyword.
_ELSEWHERE = re.compile("SERVICE|FROM|GRAPH")
_BEYOND_ONE_GRAPH = re.compile("SERVICE|FROM|GRAPH|LOAD|USING|WITH|CLEAR|DROP|CREATE|ADD|MOVE|COPY")
# By these, Fuseki and Virtuoso run code.
_PROGRAMS = ("<java:", "<http://jena.apache.org/", "<http://jena.hpl.hp.com/", "<bif:", "<sql:")
# Oxigraph recurses over a query, and a deep or long one ends its process.
_MAX_DEPTH, _MAX_TOKENS = 32, 1000


class Query:
    """A checked SELECT, ASK or CONSTRUCT. `values` take the place of the variables they name."""

    def __init__(self, sparql: str, values: Mapping[str, Term]) -> None:
        self._tokens, self._lines = _tokens(check_text(sparql, "query"), values)
        self.form = self._tokens[0] if self._tokens else ""
        self._check_words()
        self._check_size()
        self.variables = self._parse()

    def sparql(self, graph: str) -> str:
        """The query over `graph` alone. A CONSTRUCT becomes the SELECT that `built` needs."""
        tokens = self._tokens
        if self.form != "CONSTRUCT":
            where = self._where()
            return " ".join([*tokens[:where], "FROM", graph, *tokens[where:]])
        rest = tokens[1:] if tokens[1] == "WHERE" else tokens[tokens.index("}") + 1 :]
        return " ".join(["SELECT", *self.variables, "FROM", graph, *rest])

    def built(self, rows: Iterator[Row]) -> Iterator[pyoxigraph.Triple]:
        """The triples that a CONSTRUCT makes of its rows."""
        start = f"CONSTRUCT {' '.join(self._template())} {{ VALUES ({' '.join(self.variables)})"
        for batch in batches(rows):
            table = " ".join(
                f"({' '.join(_cell(row[name[1:]]) for name in self.variables)})" for row in batch
            )
            yield from cast(QueryTriples, pyoxigraph.Store().query(f"{start} {{ {table} }} }}"))

    def _template(self) -> list[str]:
        return self._tokens[self._tokens.index("{") : self._tokens.index("}") + 1]

    def _where(self) -> int:
        depth = 0
        for index, token in enumerate(self._tokens):
            depth += (token == "(") - (token == ")")
            if depth == 0 and token in ("WHERE", "{"):
                return index
        raise InvalidInputError("The query has no WHERE clause; add one.")

    def _check_words(self) -> None:
        if self.form in _UPDATES:
            raise InvalidInputError(
                f"{self.form} is an update, and queries only read. Use triples.add() or remove()."
            )
        if self.form not in ("SELECT", "ASK", "CONSTRUCT"):
            raise InvalidInputError(
                f"A query starts with SELECT, ASK or CONSTRUCT, not {self.form[:40]!r}."
            )
        previous = ""
        for token in self._tokens:
            found = token[0].isalpha() and _ELSEWHERE.search(token)
            if found or token.lower().startswith(_PROGRAMS):
                raise InvalidInputError(
                    f"{found[0] if found else token} is not allowed: a query reads the "
                    "repository's own triples and nothing else. Leave it out."
                )
            if token in ("*", "+") and previous in (str(NEXT), str(PREV)):
                raise InvalidInputError(
                    f"{previous}{token} can stop a store on a long list. Match ore:proxyIn for "
                    "a list's entries, or iterate over the list for their order."
                )
            previous = previous if token == ")" else token

    def _check_size(self) -> None:
        depth, size, in_table = 0, 0, False
        for token in self._tokens:
            depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
            in_table = token == "VALUES" or (in_table and token != "}")
            size += not in_table
            if depth > _MAX_DEPTH or size > _MAX_TOKENS:
                raise InvalidInputError(
                    f"The query is over {_MAX_DEPTH} brackets deep, or has over {_MAX_TOKENS:,} "
                    "words and signs. Split it, or give its alternatives in VALUES, "
                    "which may be of any length."
                )

    def _parse(self) -> list[str]:
        """Try the query on an empty store, and return the variables of its rows."""
        lines = _by_line(self._tokens, self._lines)
        try:
            result = pyoxigraph.Store().query("\n".join(map(" ".join, lines)))
        except SyntaxError as error:
            # Its column would be that of the rewritten text.
            found = re.match(r"error at (\d+):(\d+): ", str(error))
            if not found:
                raise _invalid(str(error)) from None
            near = " ".join(lines[int(found[1]) - 1])[: int(found[2]) + 20][-60:]
            raise _invalid(f"it fails on line {found[1]}, near {near!r}") from None
        except RuntimeError as error:
            raise _invalid(str(error)) from None
        if self.form == "CONSTRUCT":
            return list(dict.fromkeys(t for t in self._template() if t[0] == "?")) or ["?none"]
        return list(map(str, result.variables)) if isinstance(result, QuerySolutions) else []


def confined_update(sparql: str, base: str) -> str:
    """An update that can only delete and insert triples of the default graph."""
    tokens, lines = _tokens(check_text(sparql, "update"), {}, base)
    for token in tokens:
        if token[0].isalpha() and (found := _BEYOND_ONE_GRAPH.search(token)):
            raise InvalidInputError(
                f"{found[0]} is not allowed: the update changes one resource, and reads nothing "
                "else. Use INSERT and DELETE."
            )
    return "\n".join(map(" ".join, _by_line(tokens, lines)))


def _by_line(tokens: list[str], lines: list[int]) -> list[list[str]]:
    grouped = list[list[str]]([] for _ in range(max(lines, default=0)))
    for token, line in zip(tokens, lines, strict=True):
        grouped[line - 1].append(token)
    return grouped


def _tokens(
    sparql: str, values: Mapping[str, Term], base: str | None = None
) -> tuple[list[str], list[int]]:
    """The tokens but for the prologues, and the line of each."""
    prefixes = {"": PROPERTIES, **PREFIXES}
    tokens, lines, blanks, unused = list[str](), list[int](), dict[str, int](), set(values)
    scanned = _scan(sparql)
    for kind, token, line in scanned:
        if tokens[-1:] in ([], [";"]) and token.upper() in ("PREFIX", "BASE"):
            name = next(scanned, ("", ""))[1] if token.upper() == "PREFIX" else None
            kind, token, _ = next(scanned, ("", "", 0))
            if kind != "iri" or not (name is None or name.endswith(":")):
                raise _invalid(f"line {line} needs the form PREFIX name: <IRI> or BASE <IRI>")
            if name is None:
                base = _term(token, base).value
            else:
                prefixes[name[:-1]] = _term(token, base).value
            continue
        if kind == "name":
            prefix, _, local = token.partition(":")
            if prefix not in prefixes:
                raise _invalid(f"the prefix {prefix}: is unknown; declare it with PREFIX")
            kind, token = "iri", "<" + prefixes[prefix] + local.replace("\\", "") + ">"
        if kind in ("iri", "string"):
            token = str(_term(token, base))
        elif kind == "variable":
            unused.discard(token[1:])
            token = str(values.get(token[1:], "?" + token[1:]))
        elif kind == "blank":
            token = f"_:b{blanks.setdefault(token, len(blanks))}"
        elif kind == "word":
            token = token.lower() if token.lower() in ("a", "true", "false") else token.upper()
        if tokens and (kind == "suffix" or tokens[-1].endswith("^^")):
            if not tokens[-1].startswith('"') or kind not in ("suffix", "iri"):
                raise _invalid(f"line {line} has a misplaced language tag or datatype")
            tokens[-1] += token
        else:
            tokens.append(token)
            lines.append(line)
    for name in unused:
        raise InvalidInputError(f"A value is given for {name!r}, but the query has no ?{name}.")
    return tokens, lines


def _scan(sparql: str) -> Iterator[tuple[str, str, int]]:
    # Compiled here and not on import, as the character classes take some milliseconds.
    pattern, position, line = re.compile(_TOKEN, re.DOTALL), 0, 1
    while position < len(sparql):
        if not (found := pattern.match(sparql, position)):
            raise _invalid(f"line {line} cannot be read from {sparql[position:][:30]!r}")
        if found.lastgroup != "space":
            yield str(found.lastgroup), found[0], line
        position, line = found.end(), line + found[0].count("\n")


def _term(token: str, base: str | None) -> Term:
    """Read an IRI or a string, which Turtle writes as SPARQL does."""
    with suppress(SyntaxError, ValueError):
        (quad,) = pyoxigraph.parse(f"<a:s> <a:p> {token} .", RdfFormat.TURTLE, base_iri=base)
        return cast(Term, quad.object)
    wanted = "an absolute IRI" if token[0] == "<" else "a well-formed string"
    raise _invalid(f"{token[:120]} is not {wanted}")


def _cell(term: Any) -> str:
    if isinstance(term, BlankNode):  # VALUES takes none.
        return str(NamedNode(NODES + term.value))
    return "UNDEF" if term is None else str(term)


def _invalid(cause: str) -> InvalidInputError:
    return InvalidInputError(f"The query is not valid SPARQL 1.1: {cause}.")
