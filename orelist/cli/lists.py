"""Commands that edit a list as a whole: create, retitle, describe, sort and delete."""

import click

from orelist.cli import opening, options
from orelist.cli.output import say


@click.command()
@options.list_name
@click.option("--title", metavar="TEXT", help="The list's title.")
@click.option("--description", metavar="TEXT", help="The list's description.")
@options.edit_id
def create(name: str, title: str | None, description: str | None, edit_id: str | None) -> None:
    """Create an empty list, and print its IRI.

    LIST is a name or a full IRI.

    \b
      orelist create reading --title "My list"
    """
    lists = opening.repository(create=True).lists
    say(lists.create(name, title=title, description=description, edit_id=edit_id).uri)


@click.command()
@options.list_name
@click.argument("text")
@options.if_revision
@options.edit_id
def retitle(name: str, text: str, if_revision: int | None, edit_id: str | None) -> None:
    """Set a list's title; an empty TEXT removes it."""
    opening.ordered_list(name).retitle(text or None, if_revision=if_revision, edit_id=edit_id)


@click.command()
@options.list_name
@click.argument("text")
@options.if_revision
@options.edit_id
def describe(name: str, text: str, if_revision: int | None, edit_id: str | None) -> None:
    """Set a list's description; an empty TEXT removes it."""
    opening.ordered_list(name).describe(text or None, if_revision=if_revision, edit_id=edit_id)


@click.command(context_settings={"ignore_unknown_options": True})  # So that -date is an argument.
@options.list_name
@click.argument("by", metavar="FIELDS")
@options.reverse
@options.if_revision
@options.edit_id
def sort(name: str, by: str, reverse: bool, if_revision: int | None, edit_id: str | None) -> None:
    """Make a sorted order the list's own. Entries keep their proxies.

    \b
      orelist sort reading creator,-date
    """
    opening.ordered_list(name).sort(by, reverse=reverse, if_revision=if_revision, edit_id=edit_id)


@click.command()
@options.list_name
@options.if_revision
@options.edit_id
def delete(name: str, if_revision: int | None, edit_id: str | None) -> None:
    """Delete a list. The resources that it held stay."""
    opening.repository().lists.delete(name, if_revision=if_revision, edit_id=edit_id)


COMMANDS = (create, retitle, describe, sort, delete)
