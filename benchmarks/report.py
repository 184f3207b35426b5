"""A run's figures as Markdown tables."""

from collections.abc import Callable, Iterable, Iterator, Mapping

from benchmarks.targets import Target, targets
from benchmarks.timing import FORMS, Results

Figure = Mapping[str, float]


def report(results: Results) -> str:
    def tries(figure: Figure) -> str:
        return f"{_number(figure['median'] * 1000)} ({_number(figure['p95'] * 1000)})"

    def once(figure: Figure) -> str:
        memory = f" ({figure['megabytes']:.0f})" if "megabytes" in figure else ""
        return _number(figure["median"]) + memory

    sections = {
        "Targets": _table(["Ratio", "Target", *map(str.title, FORMS)], _judged(results)),
        "Milliseconds: median (p95)": _by_size(results, tries, lambda f: "p95" in f),
        "Seconds for one run (peak megabytes)": _by_size(
            results, once, lambda f: "median" in f and "p95" not in f
        ),
    }
    about = "; ".join(f"{name} {value}" for name, value in results.about.items())
    return (
        "\n\n".join([f"Run on {about}.", *(f"### {h}\n\n{t}" for h, t in sections.items())]) + "\n"
    )


def _judged(results: Results) -> Iterator[list[str]]:
    for target in targets(results):
        cells = [_verdict(target, form) for form in FORMS]
        if any(cells):
            yield [target.work, f"{'≤' if target.at_most else '≥'} {target.limit:.3g}", *cells]


def _verdict(target: Target, form: str) -> str:
    try:
        value = target.measure(form)
    except KeyError:
        return ""
    return _number(value) if target.met(value) else f"**{_number(value)}, missed**"


def _by_size(
    results: Results, cell: Callable[[Figure], str], wanted: Callable[[Figure], bool]
) -> str:
    names = dict.fromkeys(n.rpartition("/")[0] for n, f in results.figures.items() if wanted(f))
    rows = {name: results.series(name) for name in names}
    sizes = sorted({size for series in rows.values() for size in series})
    return _table(
        ["Work", *(f"{size:,}" for size in sizes)],
        (
            [name.replace("/", ": "), *(cell(series[n]) if n in series else "" for n in sizes)]
            for name, series in rows.items()
        ),
    )


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.5 else f"{value:.3g}" if value >= 1 else f"{value:.2g}"
