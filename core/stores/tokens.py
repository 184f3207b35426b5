"""SPARQL text as tokens, for the stores that must reword it.

It reads SPARQL as orelist writes it: strings in one pair of double quotes, and no comments.
"""

import re

_IRI = r'<[^<>"{}|^`\\\x00-\x20]*>'
_TOKEN = re.compile(
    rf'"[^"\\]*+(?:\\.[^"\\]*+)*+"(?:\^\^(?:{_IRI}|[\w:]+)|@[\w-]+)?|{_IRI}|[{{}}()]|<=?|[^\s{{}}()"<]+'
)


def tokenize(sparql: str) -> list[str]:
    """A literal with its tag or datatype is one token. Joined by spaces, they mean the same."""
    return _TOKEN.findall(sparql)


def closing_brace(tokens: list[str], opening: int) -> int:
    """The place of the brace that matches the one at `opening`."""
    depth = 0
    for place in range(opening, len(tokens)):
        depth += (tokens[place] == "{") - (tokens[place] == "}")
        if not depth:
            return place
    raise ValueError("The SPARQL has a brace that is not closed.")
