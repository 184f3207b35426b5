"""A background process that outlives its starter, and that a later one can find and end."""

import contextlib
import json
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import psutil

from orelist.core.errors import UnavailableError
from orelist.stack.files import replace_text

_POLL_INTERVAL = 0.05
_KILL_TIMEOUT = 30
_CLOCK_TOLERANCE = 1.5  # The boot time is known only to the second.


def poll(condition: Callable[[], bool], timeout: float) -> bool:
    """Wait until the condition holds, and return whether it did so in time."""
    deadline = time.monotonic() + timeout
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(_POLL_INTERVAL)
    return True


class Process:
    """The process that runs in a directory, which also holds its record and its log."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._record = directory / "process.json"
        self.log = directory / "output.log"

    @property
    def pid(self) -> int | None:
        """The process's id, or None unless it is running.

        Ids are reused and folders are copied, so its start time and directory must match too.
        """
        try:
            record = json.loads(self._record.read_bytes())
            process = psutil.Process(record["pid"])
            on_time = abs(_started(process) - record["started"]) < _CLOCK_TOLERANCE
            return process.pid if on_time and self._directory.samefile(process.cwd()) else None
        except (OSError, ValueError, psutil.Error):
            return None

    def spawn(self, command: Sequence[str | Path]) -> None:
        """Run a command in a session of its own, so that closing the terminal leaves it alone."""
        if self.log.exists():
            self.log.replace(self.log.with_name("previous.log"))
        with self.log.open("ab") as log:
            child = subprocess.Popen(
                command,
                cwd=self._directory,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        try:
            record = {"pid": child.pid, "started": _started(psutil.Process(child.pid))}
            replace_text(self._record, json.dumps(record))
        except BaseException:
            child.kill()  # Without a record, nothing could ever stop it.
            raise
        finally:
            threading.Thread(target=child.wait, daemon=True).start()  # Leaves no zombie.

    def end(self, grace: float) -> None:
        """End the process and its children, by force after `grace` seconds, and wait for that."""
        if (pid := self.pid) is not None:
            with contextlib.suppress(psutil.NoSuchProcess):
                _end(psutil.Process(pid), grace)
        self._record.unlink(missing_ok=True)


def _end(leader: psutil.Process, grace: float) -> None:
    family = [leader, *leader.children(recursive=True)]

    def all_gone() -> bool:
        return all(map(_gone, family))

    if grace:
        leader.terminate()
        if poll(all_gone, grace):
            return
    with contextlib.suppress(ProcessLookupError):
        os.killpg(leader.pid, signal.SIGKILL)
    if not poll(all_gone, _KILL_TIMEOUT):
        raise UnavailableError(f"Process {leader.pid} survived SIGKILL; check its disk and retry.")


def _started(process: psutil.Process) -> float:
    """Seconds from boot to the process's start, which setting the clock does not change."""
    return process.create_time() - psutil.boot_time()


def _gone(process: psutil.Process) -> bool:
    try:
        # A zombie keeps its ports and file locks until its last thread has ended.
        dead = process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
        return dead or not process.is_running()
    except psutil.NoSuchProcess:
        return True
