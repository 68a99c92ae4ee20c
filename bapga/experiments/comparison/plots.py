"""A comparison's plots: convergence by time and by generation, the time to a target, and the performance profile."""

import io
import math
import random
import warnings
from collections import defaultdict
from collections.abc import Callable

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter

from bapga.experiments.comparison.bands import Axis, Band, Curve, band_of
from bapga.experiments.comparison.convergence import SHORTEST_SECONDS, add_legend, convergence_figure, line_style
from bapga.experiments.comparison.scores import Comparison
from bapga.experiments.comparison.standings import reaches
from bapga.experiments.comparison.trials import Trial

# The plot is limited to this many configurations and runs of each, because every curve costs a request to the store.
MOST_PLOTTED, MOST_CURVES_EACH = 20, 100

# If not all runs fit, each plotted instance gets this many seeds at least, so that it has a band.
FEWEST_SEEDS = 5


def plot_files(
    comparison: Comparison, trials: list[Trial], curve_of: Callable[[Trial, Axis], Curve]
) -> dict[str, bytes]:
    """Return the plots as PNG by file name. `curve_of` gives a run's best costs."""
    plotted = _runs_to_plot(comparison, trials)
    sample = [trial for runs in plotted.values() for seeds in runs for trial in seeds]
    by_time = {
        one: sorted([*curve_of(one, "seconds"), (one.seconds, one.cost or 0)])
        for one in sample
        if one.seconds is not None
    }
    # The axis is logarithmic, so the first plan is drawn at generation 1.
    ended = {one: [*curve_of(one, "generation"), (one.generations, one.cost or 0)] for one in sample}
    by_generation = {one: sorted((max(1.0, at), cost) for at, cost in own) for one, own in ended.items() if own[1:]}

    def bands(curves: dict[Trial, list[tuple[float, float]]]) -> dict[str, Band]:
        def shares(trial: Trial) -> Curve:
            return [(at, cost / comparison.lowest[trial.instance] - 1) for at, cost in curves[trial]]

        whole = (
            (name, runs)
            for name, runs in plotted.items()
            if runs and all(curves.get(one) for own in runs for one in own)
        )
        return {name: band_of([list(map(shares, seeds)) for seeds in runs]) for name, runs in whole}

    figures = {
        "convergence.png": convergence_figure(bands(by_time)),
        "generations.png": convergence_figure(bands(by_generation), "generations"),
        "time-to-target.png": _time_to_target(comparison, trials, by_time),
        "profile.png": _profile(comparison),
    }
    return {name: _png(figure) for name, figure in figures.items()}


def _png(figure: Figure) -> bytes:
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format="png", dpi=120)
    return file.getvalue()


def times_to_target(
    comparison: Comparison, trials: list[Trial], curves: dict[Trial, list[tuple[float, float]]]
) -> dict[str, list[float]]:
    """Return, by configuration, when each run first reached its instance's target. That is never for some.

    The target is the best known cost, or without a table of those the lowest of any run. A run without a curve reaches
    it with its best.
    """
    known = {(one.instance, one.configuration): one.best_known for one in comparison.standings}
    targets = known or {(one.instance, one.configuration): comparison.lowest.get(one.instance, 0) for one in trials}
    times: dict[str, list[float]] = {one.configuration: [] for one in comparison.configurations[:MOST_PLOTTED]}
    for trial in (one for one in trials if one.configuration in times and (one.instance, one.configuration) in targets):
        if (seconds := dict(trial.search).get("seconds_to_best", trial.seconds)) is not None or trial.cost is None:
            points = [*curves.get(trial, ()), (seconds or 0.0, trial.cost)]
            reached = (at for at, cost in points if reaches(cost, targets[trial.instance, trial.configuration]))
            times[trial.configuration].append(max(SHORTEST_SECONDS, min(reached, default=math.inf)))
    return {name: own for name, own in times.items() if any(map(math.isfinite, own)) or _has_times(trials, name)}


def _has_times(trials: list[Trial], configuration: str) -> bool:
    return any(trial.seconds is not None for trial in trials if trial.configuration == configuration)


def _time_to_target(
    comparison: Comparison, trials: list[Trial], curves: dict[Trial, list[tuple[float, float]]]
) -> Figure:
    target = "best known cost" if comparison.standings else "lowest cost of any run"
    last = max([2 * SHORTEST_SECONDS, *(trial.seconds or 0 for trial in trials)])
    figure = _shares_within(
        times_to_target(comparison, trials, curves), last, f"The target is each instance's {target}."
    )
    figure.axes[0].set(title="Time to target", xscale="log", xlabel="seconds", ylabel="runs that have reached it")
    figure.axes[0].xaxis.set_major_formatter("{x:,g}")
    figure.axes[0].xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    figure.axes[0].xaxis.set_minor_formatter(NullFormatter())
    return figure


def _profile(comparison: Comparison) -> Figure:
    """Draw Dolan and Moré's profile of the mean costs."""
    means: dict[str, dict[str, float]] = defaultdict(dict)
    for one in comparison.instances:
        means[one.instance][one.configuration] = math.inf if one.mean is None or one.no_plan else one.mean
    excess: dict[str, list[float]] = {one.configuration: [] for one in comparison.configurations[:MOST_PLOTTED]}
    for own in means.values():
        for name in excess.keys() & own.keys():
            least = min(own.values())
            is_best = math.isfinite(least) and reaches(own[name], least)
            excess[name].append(0.0 if is_best else own[name] / least - 1 if 0 < least < math.inf else math.inf)
    figure = _shares_within(
        excess, 0.001, "Higher is better. At 0%, a line shows on how many instances it is the best."
    )
    figure.axes[0].set(
        title="Performance profile", xlabel="mean cost above the best configuration's", ylabel="instances within that"
    )
    figure.axes[0].xaxis.set_major_formatter(PercentFormatter(1))
    return figure


def _shares_within(values: dict[str, list[float]], least_end: float, note: str) -> Figure:
    """Draw, for each configuration, the share of its values that are at most each number."""
    figure = Figure(figsize=(8, 5 + 0.22 * len(values)), layout="constrained")
    axes, finite = figure.subplots(), [value for own in values.values() for value in own if math.isfinite(value)]
    begin, end, lines = 0.8 * min([least_end / 2, *finite]), 1.1 * max([least_end, *finite]), {}
    for number, (name, own) in enumerate(values.items()):
        steps = sorted(filter(math.isfinite, own))
        shares = [count / max(1, len(own)) for count in (*range(len(steps) + 1), len(steps))]
        [lines[name]] = axes.step([begin, *steps, end], shares, where="post", **line_style(number))
    axes.set_ylim(-0.02, 1.02)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(alpha=0.3)
    add_legend(figure, lines, note)
    return figure


def _runs_to_plot(comparison: Comparison, trials: list[Trial]) -> dict[str, list[list[Trial]]]:
    """Return, for the first configurations, a sample of their runs with a plan, grouped by instance."""
    # All configurations sample the instances in the same order, so that their curves are comparable.
    order = sorted(instance for instance, cost in comparison.lowest.items() if cost > 0)
    random.Random(0).shuffle(order)
    groups = defaultdict(list)
    for trial in sorted(trials, key=lambda trial: trial.seed):
        if trial.cost is not None:
            groups[trial.configuration, trial.instance].append(trial)
    most_seeds = max(map(len, groups.values()), default=1)
    seeds = min(most_seeds, max(FEWEST_SEEDS, MOST_CURVES_EACH // max(1, len(order))))
    return {
        name: [groups[name, one][:seeds] for one in order if (name, one) in groups][: MOST_CURVES_EACH // seeds]
        for name in (score.configuration for score in comparison.configurations[:MOST_PLOTTED])
    }
