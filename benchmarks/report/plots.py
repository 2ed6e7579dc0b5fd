"""The plots: time against size beside the peers, and SAT calls against the total weight."""

from collections.abc import Callable, Sequence
from math import ceil, log2
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, NullFormatter

from benchmarks.cases import Json
from benchmarks.runner import US
from benchmarks.suites.reductions import call_bound

COLOURS = {US: "#0072b2", "clingo": "#d55e00", "specialised clingo": "#e69f00", "DuckDB": "#009e73"}
PANELS_A_ROW = 4


def draw(suite: str, records: Sequence[Json], docs: Path) -> str:
    """Write the suite's plot, if it has one, and return the Markdown that shows it."""
    if suite not in _PLOTS:
        return ""
    plot, caption = _PLOTS[suite]
    name = f"plots/{suite}.png"
    (docs / name).parent.mkdir(exist_ok=True)
    plot(records).savefig(docs / name, dpi=80)
    return f"![{caption}]({name})\n\n"


def _times(records: Sequence[Json]) -> Figure:
    families = list(dict.fromkeys(record["family"] for record in records))
    rows = ceil(len(families) / PANELS_A_ROW)
    figure = Figure(figsize=(11, 2.3 * rows + 0.5), layout="constrained")
    panels = list(figure.subplots(rows, PANELS_A_ROW, sharey=True, squeeze=False).flat)
    for axes, family in zip(panels, families, strict=False):
        _family_times(axes, [record for record in records if record["family"] == family])
        axes.set_title(family, fontsize=10)
    for axes in panels[len(families) :]:
        axes.remove()
    sides = dict.fromkeys([US, *(name for record in records for name in record["peers"])])
    keys = [Line2D([], [], color=COLOURS[side], marker="o", label=side) for side in sides]
    keys.append(Line2D([], [], color="grey", marker="x", linestyle="", markersize=9, label="time-out"))
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False)
    figure.supxlabel("size", fontsize=10)
    figure.supylabel("seconds, whole process", fontsize=10)
    return figure


def _family_times(axes: Axes, records: Sequence[Json]) -> None:
    for name, colour in COLOURS.items():
        sides = [(record["size"], record if name == US else record["peers"].get(name, {})) for record in records]
        for status, style in (("ok", "o-"), ("timeout", "x")):
            points = [(size, side["seconds"]) for size, side in sides if side.get("status") == status]
            if points:
                axes.plot(*zip(*points, strict=True), style, color=colour, markersize=4 if status == "ok" else 9)
    axes.set(xscale="log", yscale="log")
    axes.set_xticks([record["size"] for record in records])
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.yaxis.set_major_formatter("{x:g}")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)


def _calls(records: Sequence[Json]) -> Figure:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    counted = [record for record in records if record.get("stats", {}).get("total_weight")]
    for family in dict.fromkeys(record["family"] for record in counted):
        stats = [record["stats"] for record in counted if record["family"] == family]
        axes.plot(
            [log2(each["total_weight"]) for each in stats], [each["sat_calls"] for each in stats], "o", label=family
        )
    powers = range(max((record["stats"]["total_weight"].bit_length() for record in counted), default=1) + 1)
    axes.step(powers, [call_bound(2**power) for power in powers], where="post", color="grey", label="⌈log₂(W + 1)⌉ + 2")
    axes.set(xlabel="log₂ W", ylabel="SAT calls")
    axes.legend(frameon=False)
    return figure


_PLOTS: dict[str, tuple[Callable[[Sequence[Json]], Figure], str]] = {
    "reductions": (_times, "Time against size for each family, beside clingo"),
    "workloads": (_times, "Time against rows for each workload, beside its peers"),
    "proof": (_calls, "SAT calls against the logarithm of the total weight"),
}
