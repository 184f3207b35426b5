"""The command that runs read-only SPARQL."""

import sys

import click
from rdflib import BNode

from orelist.cli import opening
from orelist.cli.output import print_table, say
from orelist.core.resources.user_queries import Query
from orelist.core.values import to_term


@click.command()
@click.argument("query")
def sparql(query: str) -> None:
    """Run a SPARQL SELECT, ASK or CONSTRUCT on the lists and resources. - reads standard input.

    \b
      orelist sparql 'SELECT ?item ?title { ?item dc:title ?title }'
    """
    if query == "-":
        query = sys.stdin.read()
    parsed, triples = Query(query, {}), opening.repository().triples
    if parsed.form == "ASK":
        say("true" if triples.ask(query) else "false")
    elif parsed.form == "SELECT":
        print_table(parsed.variables, (list(row.values()) for row in triples.select(query)))
    else:
        for triple in triples.construct(query):
            terms = (t.n3() if isinstance(t, BNode) else str(to_term(t)) for t in triple)
            say(" ".join(terms) + " .")


COMMANDS = (sparql,)
