"""Time against length, for a page and for an edit."""

from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from benchmarks.timing import Results

_OURS = {"services": "#b2182b", "embedded": "#ef8a62"}
_PEERS = {
    "SPARQL OFFSET": "#999999",
    "Solr start=, string key": "#762a83",
    "Solr start=, integer key": "#af8dc3",
    "rdflib Collection": "#8c6d31",
    "PostgreSQL": "#2166ac",
    "Redis sorted set": "#1b7837",
}
_PANELS = (
    ("Fetch the middle page", "middle page", "peer page"),
    ("Make one edit", "move", "peer edit"),
)


def plot(results: Results, path: Path) -> None:
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True, squeeze=False)[0]
    for axes, (title, work, peer_work) in zip(panels, _PANELS, strict=True):
        lines = [(f"{peer_work}/{peer}", peer, colour, 1.2) for peer, colour in _PEERS.items()]
        lines += [(f"{form}/{work}", f"orelist, {form}", c, 2.8) for form, c in _OURS.items()]
        for name, label, colour, width in lines:
            if series := results.series(name):
                times = [figure["median"] * 1000 for figure in series.values()]
                axes.plot(list(series), times, "o-", label=label, c=colour, lw=width, ms=3)
        axes.set(title=title, xlabel="Entries in the list", xscale="log", yscale="log")
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
        axes.grid(color="#e5e5e5")
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("Median milliseconds")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "orelist"}):
        figure.savefig(path, metadata={"Date": None})
