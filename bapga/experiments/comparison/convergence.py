"""Draws the convergence plot, which shows how far each configuration is above the lowest cost over time."""

import io
import warnings
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter
from numpy.typing import NDArray

from bapga.model.text import printable

Curve = Sequence[tuple[float, float]]
Floats = NDArray[np.float64]

SHORTEST_SECONDS = 0.001

# Below this share, the cost axis is linear, so that it can show 0.
LINEAR_BELOW = 0.001


def mean_curve(curves: Sequence[Curve]) -> tuple[Floats, Floats]:
    """Return the times and values of the mean of several runs' curves.

    Each curve is a list of (seconds, value) in order of time, and keeps its last value after it ends. The mean starts
    when every run has a value, so that it always covers the same runs.
    """
    arrays = [np.array(curve).T for curve in curves]
    times = np.unique(np.concatenate([seconds for seconds, _ in arrays]))
    times = times[times >= max(seconds[0] for seconds, _ in arrays)]
    values = [np.minimum.accumulate(value)[np.searchsorted(seconds, times, "right") - 1] for seconds, value in arrays]
    return times, np.mean(values, axis=0)


def convergence_png(curves: dict[str, list[Curve]]) -> bytes:
    """Return the plot as PNG. `curves` has each configuration's runs, as shares above the instance's lowest cost."""
    figure = Figure(figsize=(9, 5 + 0.2 * len(curves)), layout="constrained")
    axes, lines = figure.subplots(), []
    for number, runs in enumerate(curves.values()):
        times, shares = mean_curve(runs)
        style = {"color": f"C{number % 10}", "linestyle": ("-", "--", ":")[number // 10 % 3], "marker": "o"}
        lines += axes.step(np.maximum(times, SHORTEST_SECONDS), shares, where="post", markevery=[-1], **style)  # type: ignore[arg-type]
    axes.set(xscale="log", xlabel="seconds", ylabel="above the lowest cost, mean of runs")
    axes.set_yscale("symlog", linthresh=LINEAR_BELOW)
    axes.set_ylim(-LINEAR_BELOW / 10, 2 * max([LINEAR_BELOW, *(np.max(line.get_ydata()) for line in lines)]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: f"{seconds:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    axes.grid(alpha=0.3, which="both")
    legend = figure.legend(lines, [printable(name)[:110] for name in curves], loc="outside lower left", frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format="png", dpi=130)
    return file.getvalue()
