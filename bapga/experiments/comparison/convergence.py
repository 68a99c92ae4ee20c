"""Draws the convergence plot, which shows how far each configuration is above the lowest cost over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, SymmetricalLogLocator

from bapga.experiments.comparison.bands import PERCENTILES, Band
from bapga.model.text import printable

SHORTEST_SECONDS = 0.001

# The close-up shows at least this share. On the overview, the cost axis is linear below it, so that it can show 0.
SMALLEST_SHARE = 0.0001

# The close-up leaves out configurations that end over this many times as high as the best one's band.
CLOSE_FACTOR = 10


def convergence_figure(bands: dict[str, Band], unit: str = "seconds") -> Figure:
    """Draw each configuration's band of shares above the lowest cost twice: in full, and as a close-up."""
    figure = Figure(figsize=(12, 5 + 0.22 * len(bands)), layout="constrained")
    overview, close_up = figure.subplots(1, 2)
    end = max([2 * SHORTEST_SECONDS, *(band.times[-1] for band in bands.values())])
    lines = [
        [_draw(axes, band, number, end) for number, band in enumerate(bands.values())] for axes in (overview, close_up)
    ]
    _scale_overview(overview, list(bands.values()), end)
    _scale_close_up(close_up, list(bands.values()), end)
    for axes in (overview, close_up):
        axes.set_xlabel(unit)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: f"{seconds:,g}"))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{round(100 * share, 8):,g}%"))
        axes.grid(alpha=0.3)
    overview.set_ylabel("above the instance's lowest cost")
    title = "Lines are means, with a dot where the last run ended. "
    title += "Bands go from the {}th to the {}th percentile of the seeds.".format(*PERCENTILES)
    add_legend(figure, dict(zip(bands, lines[0], strict=True)), title)
    return figure


def add_legend(figure: Figure, lines: dict[str, Line2D], title: str) -> None:
    names = [printable(name)[:140] for name in lines]
    legend = figure.legend(
        lines.values(), names, loc="outside lower left", frameon=False, title=title, alignment="left"
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def line_style(number: int) -> dict[str, Any]:
    return {"color": f"C{number % 10}", "linestyle": ("-", "--", ":")[number // 10 % 3]}


def _draw(axes: Axes, band: Band, number: int, end: float) -> Line2D:
    """Draw a band up to `end`, with a dot where its last run stopped."""
    times = np.maximum(np.append(band.times, end), SHORTEST_SECONDS)
    mean, low, high = (np.append(values, values[-1]) for values in (band.mean, band.low, band.high))
    axes.fill_between(times, low, high, step="post", color=line_style(number)["color"], alpha=0.18, linewidth=0)
    return axes.step(times, mean, where="post", marker="o", markevery=[-2], **line_style(number))[0]


def _scale_overview(axes: Axes, bands: Sequence[Band], end: float) -> None:
    first = max(SHORTEST_SECONDS, min((band.times[0] for band in bands), default=0))
    axes.set(title="The whole run", xscale="log", xlim=(first / 1.2, end * 1.2))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if end / first < 1000 else (1,)))
    axes.xaxis.set_minor_formatter(NullFormatter())
    top = 1.5 * max([SMALLEST_SHARE, *(max(band.high[0], band.mean[0]) for band in bands)])
    bottom = min((min(band.low[-1], band.mean[-1]) for band in bands), default=0) / 1.5
    axes.set_yscale("symlog", linthresh=SMALLEST_SHARE, linscale=0.5)
    axes.set_ylim(bottom if bottom > SMALLEST_SHARE else -SMALLEST_SHARE / 5, top)
    steps = (1, 2, 5) if top < 1000 * max(bottom, SMALLEST_SHARE) else (1,)
    axes.yaxis.set_major_locator(SymmetricalLogLocator(base=10, linthresh=SMALLEST_SHARE, subs=steps))


def _scale_close_up(axes: Axes, bands: Sequence[Band], end: float) -> None:
    ends = sorted(max(band.high[-1], band.mean[-1]) for band in bands)
    # A best band at 0 would set no scale, so the next one does.
    scale = next((height for height in ends if height > 0), 0)
    top = 1.6 * max([SMALLEST_SHARE, *(height for height in ends if height <= CLOSE_FACTOR * scale)])
    axes.set(title="Close-up of the best", xlim=(0, end * 1.03), ylim=(-top / 40, top))
