"""A progress bar for long work."""

from collections.abc import Iterator
from contextlib import contextmanager

from orelist.cli.output import printable
from orelist.core.model import Progress


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Yield a callback that draws one bar for each stage on stderr, if that is a terminal."""
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    display = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_interactive,
    )
    tasks: dict[str, bars.TaskID] = {}

    def report(stage: str, done: int, total: int | None) -> None:
        if stage not in tasks:
            tasks[stage] = display.add_task(printable(stage.capitalize()), total=total)
        display.update(tasks[stage], completed=done, total=total)

    with display:
        yield report
