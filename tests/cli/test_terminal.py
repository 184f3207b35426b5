"""What a person at a terminal sees, and what Ctrl-C leaves behind."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest

pty = pytest.importorskip("pty")


@contextmanager
def on_terminal(folder, *arguments, **options):
    """Yields the running command, and a function that reads its screen up to some text.

    For `None`, it reads to the end.
    """
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "orelist", "--repo", folder, *arguments]
    env = {**os.environ, "TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=env, **options) as process:
        os.close(theirs)

        def read_until(text):
            screen = b""
            with suppress(OSError):  # How Linux reports the end of a terminal.
                while not (text and text.encode() in screen) and (more := os.read(ours, 4096)):
                    screen += more
            assert text is None or text.encode() in screen
            return re.sub(r"\x1b\[[0-9;?]*[a-zA-Z]", "", screen.decode(errors="replace"))

        try:
            yield process, read_until
        finally:
            process.kill()
            os.close(ours)


def test_a_table_has_headings_and_shows_brackets_as_text(run, folder):
    run("create", "odd", "--title", "[bold]Plain[/bold] :smile:")
    with on_terminal(folder, "ls") as (_, read_until):
        screen = read_until(":smile:")
    assert " ".join(screen.split()) == "List Entries Title odd 0 [bold]Plain[/bold] :smile:"


def test_an_import_shows_progress_and_an_interrupted_one_leaves_nothing(run, folder):
    def hear_interrupts():  # A shell that runs the tests in the background has turned them off.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    options = {"stdin": subprocess.PIPE, "preexec_fn": hear_interrupts}
    with on_terminal(folder, "import", "/dev/stdin", **options) as (process, read_until):
        process.stdin.write(b"title\n" + b"A title\n" * 10_000)
        process.stdin.flush()
        read_until("Reading")
        # As in a shell, where Ctrl-C also ends the program that feeds the pipe.
        process.send_signal(signal.SIGINT)
        process.stdin.close()
        read_until(None)  # A terminal that nobody reads fills up and holds its writer.
        assert process.wait(60) == 130
    assert run("ls").stdout == ""
    run("create", "stdin")
