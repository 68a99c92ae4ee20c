"""Draws the comparison with the peers."""

from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter


class Row(NamedTuple):
    """An instance's costs for each seed: the best peer's, and bapga's in a twentieth of its time."""

    name: str
    unavoidable: float
    peer: list[float]
    ours: list[float]


def draw(rows: list[Row], seconds: float, path: Path) -> None:
    """One dot for each run, at its avoidable cost above that of the instance's best run."""
    figure = Figure((8, 1.4 + 0.42 * len(rows)), layout="constrained")
    axes = figure.add_subplot()
    series = (
        ("peer", f"best peer, {seconds:g} s", "#777777", "s"),
        ("ours", f"bapga, {seconds / 20:g} s", "#0072b2", "o"),
    )
    for offset, (field, label, colour, marker) in enumerate(series):
        points = [
            (
                (cost - row.unavoidable) / (min(row.peer + row.ours) - row.unavoidable) - 1,
                place + (offset - 0.5) / 4,
            )
            for place, row in enumerate(rows)
            for cost in getattr(row, field)
        ]
        axes.scatter(*zip(*points, strict=True), s=22, color=colour, marker=marker, alpha=0.8, label=label)
    axes.set_xscale("symlog", linthresh=0.01)
    axes.set_xlim(left=-0.001)
    axes.xaxis.set_major_formatter(PercentFormatter(1, 0))
    axes.set_xlabel("avoidable cost above the best run (linear up to 1%, then logarithmic)")
    axes.set_yticks(range(len(rows)), [row.name for row in rows])
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.grid(color="#e5e5e5")
    axes.set_axisbelow(True)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(path, dpi=110)
