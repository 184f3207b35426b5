"""Taking times, and keeping them."""

import json
import statistics
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

FORMS = ("embedded", "services")

Work = Callable[[], object]

Trial = Callable[[], Work]
"""Prepares one try, untimed, and returns the work to time."""


def plain(work: Work) -> Trial:
    """A trial with nothing to prepare."""
    return lambda: work


def timed(work: Work) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


@dataclass
class Results:
    """Every figure of a run, by name. It is saved as it grows, so a run cut short keeps its part.

    A name is "form/work/size". A time is in seconds.
    """

    path: Path
    about: dict[str, str] = field(default_factory=dict)
    figures: dict[str, dict[str, float]] = field(default_factory=dict)

    @classmethod
    def load(cls, path: Path) -> Self:
        return cls(path, **json.loads(path.read_text()))

    def series(self, name: str) -> dict[int, dict[str, float]]:
        """The figures of "form/work", by rising size."""
        parts = (key.rpartition("/") for key in self.figures)
        sizes = sorted(int(size) for work, _, size in parts if work == name)
        return {size: self.figures[f"{name}/{size}"] for size in sizes}

    def add(self, name: str, **values: float) -> None:
        self.figures[name] = values
        print(f"{name:<58}", *(f"{key}={value:.4g}" for key, value in values.items()), flush=True)
        self.path.write_text(json.dumps({"about": self.about, "figures": self.figures}, indent=1))

    def add_times(self, name: str, times: list[float]) -> None:
        p95 = statistics.quantiles(times, n=20, method="inclusive")[-1]
        self.add(name, median=statistics.median(times), p95=p95, tries=len(times))

    def race(self, trials: Mapping[str, Trial], rounds: int) -> None:
        """Time the trials by turns, so that a slow spell of the machine hits them alike.

        A quarter as many rounds come first, as a warm-up.
        """
        times: dict[str, list[float]] = {name: [] for name in trials}
        for _ in range(rounds + max(1, rounds // 4)):
            for name, trial in trials.items():
                times[name].append(timed(trial()))
        for name, taken in times.items():
            self.add_times(name, taken[-rounds:])
