"""Commands that find and mend damage: check and repair."""

import click

from orelist import UnavailableError
from orelist.cli import opening, options
from orelist.cli.output import counted, remark, say
from orelist.cli.progress import progress_bar
from orelist.core.terms import list_name


@click.command()
@options.any_list_name
@click.pass_context
def check(ctx: click.Context, name: str | None) -> None:
    """Check the links and the index of one list, or of all, and look for cycles of nesting.

    Prints each problem, and exits with status 1 if there are any.
    """
    repo = opening.repository()
    checked = problems = 0
    cycles: dict[str, None] = {}
    for each in repo.lists if name is None else [repo.lists[name]]:
        checked += 1
        for problem in each.check():
            if problem.kind == "cycle":  # Each list in it reports it.
                cycles[problem.message] = None
            else:
                problems += 1
                say(f"{each.name}: {problem.kind}: {problem.message}")
    try:
        cycles |= {problem.message: None for problem in (() if name else repo.family.check())}
    except UnavailableError as error:
        remark(f"Cycles outside lists were not looked for. {error}")
    for message in cycles:
        say(f"cycle: {message}")
    total = problems + len(cycles)
    found = counted(total, "problem", "problems") if total else "no problems"
    say(f"Checked {counted(checked, 'list', 'lists')}: {found}.")
    if problems:
        remark("'orelist repair --dry-run' shows how they would be mended.")
    ctx.exit(1 if total else 0)


@click.command()
@options.any_list_name
@options.dry_run
def repair(name: str | None, dry_run: bool) -> None:
    """Mend one list or all, and adopt lists that other programs wrote in the same graph.

    Prints each change. No member is dropped. Returns once the index has caught up.
    """
    repo = opening.repository()
    mended = repo.repair(name, dry_run=dry_run)
    for uri, changes in mended.items():
        for change in changes:
            say(f"{list_name(uri)}: {change.kind}: {change.message}")
    if not dry_run:
        with progress_bar() as progress:
            repo.wait_for_index(None, progress=progress)
    done = f"{'Would repair' if dry_run else 'Repaired'} {counted(len(mended), 'list', 'lists')}."
    say(done if mended else "Nothing needs repair.")


COMMANDS = (check, repair)
