"""Commands that list transactions and roll them back."""

import click

from orelist.cli import opening, options
from orelist.cli.output import print_json, say


@click.command()
@options.as_json
def transactions(as_json: bool) -> None:
    """List the open transactions, oldest first, with when each began and when it expires."""
    rows = [
        {
            "id": each.id,
            "began": each.began.isoformat(timespec="seconds"),
            "expires": expires.isoformat(timespec="seconds"),
        }
        for each in opening.repository().transactions()
        if (expires := each.expires)
    ]
    if as_json:
        print_json(rows)
        return
    for row in rows:
        say("{id}  began {began}  expires {expires}".format(**row))
    if not rows:
        say("No transaction is open.")


@click.command()
@click.argument("transaction", metavar="ID")
def rollback(transaction: str) -> None:
    """Roll back an open transaction, which drops its writes and frees its locks."""
    opening.repository().transaction(transaction).rollback()


COMMANDS = (transactions, rollback)
