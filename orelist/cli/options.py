"""Arguments and options that several commands share."""

import click

list_name = click.argument("name", metavar="LIST")

any_list_name = click.argument("name", metavar="[LIST]", required=False)

as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")

reverse = click.option("--reverse", is_flag=True, help="Turn the order round.")

dry_run = click.option("--dry-run", is_flag=True, help="Say what would be done; change nothing.")

if_revision = click.option(
    "--if-revision",
    type=click.IntRange(min=0),
    metavar="N",
    help="Refuse unless the list is still at this revision.",
)

edit_id = click.option(
    "--edit-id", metavar="ID", help="Apply the edit once, however often it is sent with this id."
)
