"""Computes the figures of a comparison. docs/tracking.md defines them."""

import itertools
import math
import statistics
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from bapga.experiments.comparison.trials import Trial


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


class Pair(NamedTuple):
    """The record of one configuration against another, on the instances that both ran.

    The one that finds a plan more often wins an instance. If that is equal, the lower mean cost wins.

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


@dataclass(frozen=True)
class Comparison:
    """The result of `compare`.

    Attributes:
        configurations: One score for each configuration, best first: by the share of runs without a plan, and then by
            `mean`.
        instances: One score for each instance and each configuration that ran it.
        pairs: The record of each configuration against each other one.
        lowest: Each instance's lowest cost in any run, by name and in the currency of its rates. An instance for which
            no run found a plan is left out.
    """

    configurations: list[Score]
    instances: list[InstanceScore]
    pairs: list[Pair]
    lowest: dict[str, float]

    @property
    def is_even(self) -> bool:
        """Whether all configurations ran the same instances."""
        return len(self.instances) == len(self.configurations) * len({score.instance for score in self.instances})


def score_trials(trials: Iterable[Trial]) -> Comparison:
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
    return Comparison(scores, cells, list(itertools.chain(*pairs.values())), lowest)


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.fmean(known) if known else None


def _instance_score(trials: list[Trial]) -> InstanceScore:
    costs = [trial.cost for trial in trials if trial.cost is not None]
    return InstanceScore(
        instance=trials[0].instance,
        configuration=trials[0].configuration,
        runs=len(trials),
        no_plan=len(trials) - len(costs),
        best=min(costs, default=None),
        mean=_mean(costs),
        spread=statistics.stdev(costs) if len(costs) > 1 else None,
        gap=_mean(trial.gap for trial in trials),
        seconds=_mean(trial.seconds for trial in trials),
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
    def share(figure: str, less: float) -> float | None:
        # Leave out an instance whose lowest cost is 0, since shares of it are undefined.
        values = ((getattr(cell, figure), lowest.get(cell.instance)) for cell in cells)
        return _mean(value / scale - less for value, scale in values if value is not None and scale)

    return Score(
        configuration=cells[0].configuration,
        instances=len(cells),
        runs=sum(cell.runs for cell in cells),
        no_plan=sum(cell.no_plan for cell in cells),
        best=share("best", less=1),
        mean=share("mean", less=1),
        spread=share("spread", less=0),
        gap=_mean(cell.gap for cell in cells),
        seconds=_mean(cell.seconds for cell in cells),
        wins=sum(pair.wins for pair in pairs),
        ties=sum(pair.ties for pair in pairs),
        losses=sum(pair.losses for pair in pairs),
    )
