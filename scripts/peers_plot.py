"""Draws the comparison with the peers."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from measure import MeanAndRange


class Row(NamedTuple):
    """An instance's costs: the best peer's, and bapga's in a twentieth of its time."""

    name: str
    unavoidable: float
    peer: MeanAndRange
    ours: MeanAndRange


def draw(rows: list[Row], seconds: float, path: Path) -> None:
    """A mark at each mean and a line over its range, as avoidable cost above that of the instance's best run."""
    figure = Figure((8, 1.4 + 0.42 * len(rows)), layout="constrained")
    axes = figure.add_subplot()
    best = np.array([min(row.peer.least, row.ours.least) for row in rows])
    avoidable = best - [row.unavoidable for row in rows]
    series = (
        ([row.peer for row in rows], f"best peer, {seconds:g} s", "#777777", "s"),
        ([row.ours for row in rows], f"bapga, {seconds / 20:g} s", "#0072b2", "o"),
    )
    for offset, (costs, label, colour, marker) in enumerate(series):
        mean, least, most = (np.transpose(costs) - best) / avoidable
        places = np.arange(len(rows)) + (offset - 0.5) / 4
        axes.hlines(places, least, most, color=colour)
        axes.scatter(mean, places, s=22, color=colour, marker=marker, label=label)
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
