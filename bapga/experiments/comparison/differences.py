"""Tests whether two configurations differ, on the runs that they have in common. docs/tracking.md gives the method."""

import itertools
import statistics
from collections import defaultdict
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from bapga.experiments.comparison.intervals import LEVEL, Outcome, fewest_values, permutation_test, sign_test, t_test
from bapga.experiments.comparison.trials import Trial

# A run without a plan counts as this many times the instance's highest cost. Leaving it out would reward it.
NO_PLAN_FACTOR = 2

# The permutation test takes too long beyond this many instances or seeds, or this many pairs of configurations.
MOST_PERMUTED_UNITS, MOST_PERMUTED_PAIRS = 200, 300

# A configuration's costs by instance and seed, as shares of the instance's lowest cost.
Shares = dict[tuple[str, str], float]


class Verdict(StrEnum):
    """The outcome of a paired test. Each member is a string, and equal to its value.

    Attributes:
        BETTER: The configuration costs less than its rival.
        WORSE: It costs more.
        NOT_APART: The runs show no difference. There may still be one within the confidence interval.
        TOO_FEW: More instances or seeds are needed.
    """

    BETTER = "better"
    WORSE = "worse"
    NOT_APART = "cannot be told apart"
    TOO_FEW = "too few runs to tell"


class Difference(NamedTuple):
    """The paired test of two configurations, on their runs with the same instance and seed.

    Differences are shares of each instance's lowest cost, so a `mean` of -0.01 says that `configuration` is 1% cheaper.
    The interval and the p-value allow for the number of pairs in the comparison, and are None if the runs are too few
    to trust them.

    Attributes:
        configuration: The name of the one that comes first in `Comparison.configurations`.
        rival: The other's name.
        instances: The number of instances on which they share a seed. With 1, the verdict is about that one alone.
        runs: The number of paired runs.
        mean: The cost of `configuration` less that of `rival`, averaged over seeds and then over instances. None if
            they share no run.
        low: The lower end of its 95% confidence interval.
        high: The upper end.
        p_value: The chance of so large a difference between equal configurations, times the number of pairs.
        verdict: What the runs show about `configuration`.
    """

    configuration: str
    rival: str
    instances: int
    runs: int
    mean: float | None
    low: float | None
    high: float | None
    p_value: float | None
    verdict: Verdict


def paired_differences(trials: Sequence[Trial], ranking: Sequence[str]) -> list[Difference]:
    """Test every pair of the configurations, in the order of `ranking`."""
    shares, pairs = _shares(trials), list(itertools.combinations(ranking, 2))
    return [_difference(name, rival, shares, len(pairs)) for name, rival in pairs]


def _shares(trials: Sequence[Trial]) -> dict[str, Shares]:
    by_instance = defaultdict(list)
    for trial in trials:
        by_instance[trial.instance].append(trial)
    shares: dict[str, Shares] = defaultdict(dict)
    for instance, own in by_instance.items():
        costs = [trial.cost for trial in own if trial.cost is not None]
        highest = max(costs, default=0) or 1
        # Shares of a lowest cost of 0 are undefined.
        scale = min(costs, default=0) or highest
        for trial in own:
            cost = NO_PLAN_FACTOR * highest if trial.cost is None else trial.cost
            shares[trial.configuration][instance, trial.seed] = cost / scale
    return shares


def _difference(name: str, rival: str, shares: dict[str, Shares], pairs: int) -> Difference:
    by_instance = defaultdict(list)
    for key in sorted(shares[name].keys() & shares[rival].keys()):
        # Rounding makes a tie of costs that differ only in the order of their sums.
        by_instance[key[0]].append(round(shares[name][key] - shares[rival][key], 12))
    runs = list(itertools.chain(*by_instance.values()))
    # The seeds of one instance tell nothing about other instances, so each instance counts once.
    units = [statistics.fmean(seeds) for seeds in by_instance.values()] if len(by_instance) > 1 else runs
    mean, (outcome, verdict) = statistics.fmean(units) if units else None, paired_test(units, runs, pairs)
    low, high, p_value = (
        (outcome.low, outcome.high, min(1.0, pairs * outcome.p_value)) if outcome else (None, None, None)
    )
    return Difference(name, rival, len(by_instance), len(runs), mean, low, high, p_value, verdict)


def paired_test(units: Sequence[float], runs: Sequence[float], pairs: int) -> tuple[Outcome | None, Verdict]:
    """Test the differences of one of so many pairs. `units` are independent, and each is a run or a mean of `runs`."""
    # Bonferroni's correction: the pairs share the level equally.
    level = LEVEL / pairs
    if len(runs) < fewest_values(level):
        return None, Verdict.TOO_FEW
    has_enough_units, is_lower = len(units) >= fewest_values(level), statistics.fmean(units) < 0
    if has_enough_units and len(units) <= MOST_PERMUTED_UNITS and pairs <= MOST_PERMUTED_PAIRS:
        outcome = permutation_test(units, level)
    else:
        outcome = t_test(units, level)
        # Costs often tie, and a few means that happen to be equal would convince a t-test.
        if outcome.p_value <= level < sign_test(runs, is_negative=is_lower):
            return None, Verdict.TOO_FEW
    if outcome.p_value <= level:
        return outcome, Verdict.BETTER if is_lower else Verdict.WORSE
    return outcome, Verdict.NOT_APART if has_enough_units else Verdict.TOO_FEW
