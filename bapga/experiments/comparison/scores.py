"""Computes the figures of a comparison. docs/tracking.md defines them."""

import itertools
import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bapga.experiments.comparison.cpu_warnings import cpu_warnings
from bapga.experiments.comparison.differences import Difference, Verdict, paired_differences
from bapga.experiments.comparison.intervals import known_mean, mean_interval
from bapga.experiments.comparison.standings import Standing, standings_of
from bapga.experiments.comparison.trials import Trial
from bapga.model.text import some_of


class InstanceScore(NamedTuple):
    """The figures of one configuration on one instance, over its seeds.

    Costs are in the currency of the rates. They and the means cover the runs that found a plan, and are None if no run
    did.

    Attributes:
        instance: The instance's name.
        configuration: The configuration's name.
        runs: The number of runs.
        no_plan: How many of them found no plan.
        best: The lowest cost.
        mean: The mean cost.
        spread: The standard deviation of the costs. None with fewer than two.
        gap: The mean gap, as a share. None unless the algorithm is `memetic`.
        seconds: The mean duration of a run.
        mean_low: The lower end of the 95% confidence interval of `mean`. None with fewer than two costs.
        mean_high: The upper end.
    """

    instance: str
    configuration: str
    runs: int
    no_plan: int
    best: float | None
    mean: float | None
    spread: float | None
    gap: float | None
    seconds: float | None
    mean_low: float | None = None
    mean_high: float | None = None


class Pair(NamedTuple):
    """The record of one configuration against another, on the instances that both ran.

    The one that finds a plan more often wins an instance. If that is equal, the lower mean cost wins. These counts
    include wins by chance; `Difference` says whether one configuration is better.

    Attributes:
        configuration: The configuration's name.
        rival: The other configuration's name.
        wins: The number of instances on which `configuration` is better.
        ties: The number on which the two are equal.
        losses: The number on which `rival` is better.
    """

    configuration: str
    rival: str
    wins: int
    ties: int
    losses: int


class Score(NamedTuple):
    """The figures of one configuration, averaged over its instances.

    `best`, `mean` and `spread` are shares of each instance's lowest cost in the comparison, so a `mean` of 0.01 is 1%
    above it. They leave out instances whose lowest cost is 0. A figure that no instance has is None.

    Attributes:
        configuration: The configuration's name.
        instances: The number of instances that it ran.
        runs: The number of its runs.
        no_plan: How many of them found no plan.
        best: How far its best run is above the lowest cost.
        mean: How far its mean cost is above the lowest cost.
        spread: The standard deviation of its costs over the seeds.
        gap: The mean gap, as a share.
        seconds: The mean duration of a run.
        wins: Its wins, summed over all rivals.
        ties: Its ties, summed over all rivals.
        losses: Its losses, summed over all rivals.
        mean_low: The lower end of the 95% confidence interval of `mean`: over its instances, or over the seeds if it
            has only one. None for a single run.
        mean_high: The upper end.
    """

    configuration: str
    instances: int
    runs: int
    no_plan: int
    best: float | None
    mean: float | None
    spread: float | None
    gap: float | None
    seconds: float | None
    wins: int
    ties: int
    losses: int
    mean_low: float | None = None
    mean_high: float | None = None


@dataclass(frozen=True)
class Comparison:
    """The result of `compare`.

    Attributes:
        configurations: One score for each configuration, sorted by the share of runs without a plan, and then by
            `mean`. The first need not be better than the second; see `winner`.
        instances: One score for each instance and each configuration that ran it.
        pairs: The record of each configuration against each other one.
        lowest: Each instance's lowest cost in any run, by name and in the currency of its rates. An instance for which
            no run found a plan is left out.
        differences: The paired test of each two configurations.
        warnings: Reasons to doubt the figures, such as runs that were starved of CPU.
        page: A link to MLflow's compare page, with up to ten of the runs. For a database, it works while `mlflow ui`
            runs on it. None for a hosted store, such as Databricks.
        standings: With a table of best known costs, each configuration against it on each instance that it names.
        searches: By configuration, the means of its runs' diversity, migrations and merge gain, where known.
    """

    configurations: list[Score]
    instances: list[InstanceScore]
    pairs: list[Pair]
    lowest: dict[str, float]
    differences: list[Difference] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    page: str | None = None
    standings: list[Standing] = field(default_factory=list)
    searches: dict[str, dict[str, float]] = field(default_factory=dict)

    @property
    def winner(self) -> str | None:
        """The configuration that the paired tests find better than each of the others, or None if there is none."""
        wins = Counter(
            one.configuration if one.verdict is Verdict.BETTER else one.rival
            for one in self.differences
            if one.verdict in (Verdict.BETTER, Verdict.WORSE)
        )
        return next((name for name, count in wins.items() if count == len(self.configurations) - 1), None)

    @property
    def is_even(self) -> bool:
        """Whether all configurations ran the same instances."""
        return len(self.instances) == len(self.configurations) * len({score.instance for score in self.instances})


def score_trials(trials: Sequence[Trial], best_known: Mapping[str, float] | None = None) -> Comparison:
    groups = defaultdict(list)
    for trial in trials:
        groups[trial.instance, trial.configuration].append(trial)
    cells = [_instance_score(groups[key]) for key in sorted(groups)]
    lowest: dict[str, float] = {}
    columns: dict[str, dict[str, InstanceScore]] = defaultdict(dict)
    for cell in cells:
        columns[cell.configuration][cell.instance] = cell
        if cell.best is not None:
            lowest[cell.instance] = min(cell.best, lowest.get(cell.instance, math.inf))
    pairs = {
        name: [_pair(name, rival, columns) for rival in sorted(columns) if rival != name] for name in sorted(columns)
    }
    scores = [_score(list(columns[name].values()), lowest, pairs[name]) for name in pairs]
    scores.sort(key=lambda score: (score.no_plan / score.runs, score.mean or 0))
    differences = paired_differences(trials, [score.configuration for score in scores])
    standings = standings_of(trials, best_known or {})
    varied = sorted({trial.configuration for trial in trials if trial.has_overrides})
    missing = sorted({one.instance for one in trials if not one.has_overrides} - {one.instance for one in standings})
    unmatched = [f"No best known cost is given for {some_of(missing)}."] * bool(missing)
    unmatched += [f"The best known costs do not apply to {some_of(varied)}, with its overrides."] * bool(varied)
    return Comparison(
        scores,
        cells,
        list(itertools.chain(*pairs.values())),
        lowest,
        differences,
        cpu_warnings(trials) + unmatched * (best_known is not None),
        None,
        standings,
        _searches(trials),
    )


def _searches(trials: Sequence[Trial]) -> dict[str, dict[str, float]]:
    values: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for trial in trials:
        for key, value in trial.search:
            values[trial.configuration][key].append(value)
    return {name: {key: statistics.fmean(own) for key, own in figures.items()} for name, figures in values.items()}


def _instance_score(trials: list[Trial]) -> InstanceScore:
    costs = [trial.cost for trial in trials if trial.cost is not None]
    low, high = mean_interval(costs)
    return InstanceScore(
        instance=trials[0].instance,
        configuration=trials[0].configuration,
        runs=len(trials),
        no_plan=len(trials) - len(costs),
        best=min(costs, default=None),
        mean=known_mean(costs),
        spread=statistics.stdev(costs) if len(costs) > 1 else None,
        gap=known_mean(trial.gap for trial in trials),
        seconds=known_mean(trial.seconds for trial in trials),
        mean_low=low and max(0.0, low),
        mean_high=high,
    )


def _pair(name: str, rival: str, columns: dict[str, dict[str, InstanceScore]]) -> Pair:
    shared = columns[name].keys() & columns[rival].keys()
    outcomes = [_outcome(columns[name][instance], columns[rival][instance]) for instance in shared]
    return Pair(name, rival, outcomes.count(1), outcomes.count(0), outcomes.count(-1))


def _outcome(own: InstanceScore, rival: InstanceScore) -> int:
    """Return 1 for a win, 0 for a tie and -1 for a loss. The share of runs with a plan decides, then the mean cost."""
    for ours, theirs in ((own.no_plan / own.runs, rival.no_plan / rival.runs), (own.mean or 0, rival.mean or 0)):
        if not math.isclose(ours, theirs, rel_tol=1e-9):
            return 1 if ours < theirs else -1
    return 0


def _score(cells: list[InstanceScore], lowest: dict[str, float], pairs: list[Pair]) -> Score:
    def shares(figure: str, less: float) -> list[float]:
        # Leave out an instance whose lowest cost is 0, since shares of it are undefined.
        values = ((getattr(cell, figure), lowest.get(cell.instance)) for cell in cells)
        return [value / scale - less for value, scale in values if value is not None and scale]

    low, high = mean_interval(means := shares("mean", less=1))
    if len(means) == 1:
        low, high = known_mean(shares("mean_low", less=1)), known_mean(shares("mean_high", less=1))
    return Score(
        configuration=cells[0].configuration,
        instances=len(cells),
        runs=sum(cell.runs for cell in cells),
        no_plan=sum(cell.no_plan for cell in cells),
        best=known_mean(shares("best", less=1)),
        mean=known_mean(means),
        spread=known_mean(shares("spread", less=0)),
        gap=known_mean(cell.gap for cell in cells),
        seconds=known_mean(cell.seconds for cell in cells),
        wins=sum(pair.wins for pair in pairs),
        ties=sum(pair.ties for pair in pairs),
        losses=sum(pair.losses for pair in pairs),
        mean_low=low and max(0.0, low),
        mean_high=high,
    )
