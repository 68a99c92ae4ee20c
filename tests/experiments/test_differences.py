"""The paired tests: on cases with a known answer, and by simulation."""

import numpy as np
import pytest
from scipy import stats

from bapga.experiments.comparison.differences import Verdict, paired_differences
from bapga.experiments.comparison.intervals import LEVEL, permutation_test
from bapga.experiments.comparison.printing import conclusion
from bapga.experiments.comparison.scores import score_trials
from bapga.experiments.comparison.trials import Trial

FOUND = Verdict.BETTER, Verdict.WORSE


def trials(**costs):
    """Each configuration has a row of costs for each instance, with a column for each seed."""
    return [
        Trial(name, f"instance {instance}", "", cost, None, None, str(seed))
        for name, table in costs.items()
        for instance, row in enumerate(table)
        for seed, cost in enumerate(row)
    ]


def test_one_lucky_run_each_makes_no_winner():
    comparison = score_trials(trials(a=[[100], [201]], b=[[101], [200]]))
    [difference] = comparison.differences
    assert (difference.verdict, difference.p_value, comparison.winner) == ("too few runs to tell", None, None)
    assert conclusion(comparison).startswith("No winner: too few runs to tell a from b. Run them")


@pytest.mark.parametrize(("seeds", "winner"), [(5, None), (6, "a")])
def test_six_seeds_can_decide_one_instance(seeds, winner):
    comparison = score_trials(trials(a=[[100] * seeds], b=[[110] * seeds]))
    assert comparison.winner == winner
    assert ("holds for the one instance" in conclusion(comparison)) == bool(winner)


def test_runs_are_paired_by_seed():
    costs = [100, 150, 200, 250, 300, 350]
    [difference] = score_trials(trials(a=[[*costs, 100]], b=[[cost + 1 for cost in costs]])[::-1]).differences
    assert difference[2:] == pytest.approx((1, 6, -0.01, -0.01, -0.01, 2 / 2**6, "better"))


def test_many_seeds_do_not_stand_in_for_instances():
    [difference] = score_trials(trials(a=[[100] * 50] * 3, b=[[120] * 50, [101] * 50, [100] * 50])).differences
    assert difference.verdict is Verdict.TOO_FEW
    assert difference.low < 0 < difference.high


def test_ties_and_one_huge_lead_do_not_hide_a_winner():
    comparison = score_trials(trials(a=[[100]] * 20, b=[[100]] * 12 + [[101]] * 7 + [[900]]))
    assert comparison.winner == "a"
    assert comparison.differences[0].high < 0


def test_beating_one_rival_is_not_enough():
    noise = np.array([[1.0, -1.0] * 5])
    comparison = score_trials(trials(a=100 + noise, b=100.1 - noise, c=120 + noise))
    assert [one.verdict for one in comparison.differences] == [Verdict.NOT_APART, Verdict.BETTER, Verdict.BETTER]
    assert (comparison.winner, conclusion(comparison)) == (None, "No winner: a cannot be told apart from b.")


def test_a_run_without_a_plan_counts_against_its_configuration():
    assert score_trials(trials(a=[[99] + [None] * 9], b=[[100] * 10])).winner == "b"


def test_costs_of_zero_and_unshared_instances():
    assert score_trials(trials(a=[[0] * 6], b=[[5] * 6])).winner == "a"
    assert score_trials(trials(a=[[0] * 6], b=[[0] * 6])).differences[0].verdict is Verdict.NOT_APART
    assert score_trials(trials(a=[[1], []], b=[[], [2]])).differences[0][2:5] == (0, 0, None)


def test_the_permutation_test_is_scipys_and_its_interval_is_what_it_does_not_reject():
    def p_value(values):
        return stats.permutation_test([values], np.mean, permutation_type="samples").pvalue

    values = np.random.default_rng(1).normal(0.5, 1, 10)
    outcome = permutation_test(values, LEVEL)
    assert outcome.p_value == pytest.approx(p_value(values))
    for end, outwards in ((outcome.low, -1e-6), (outcome.high, 1e-6)):
        assert p_value(values - end - outwards) <= LEVEL < p_value(values - end + outwards)


NOISE = {
    "normal": lambda rng, shape: rng.normal(0, 1, shape),
    "skewed": lambda rng, shape: rng.lognormal(0, 1.5, shape),
    "tied": lambda rng, shape: rng.integers(2, size=shape),
}


def share_found(draw, names, repeats=600):
    """The share of simulated comparisons that call any two configurations different."""
    found = (paired_differences(trials(**{name: draw(name) for name in names}), names) for _ in range(repeats))
    return sum(any(one.verdict in FOUND for one in differences) for differences in found) / repeats


# What a true rate of LEVEL exceeds in one simulation of a thousand.
MOST_FALSE = stats.binom.ppf(0.999, 600, LEVEL) / 600


@pytest.mark.parametrize("noise", NOISE)
@pytest.mark.parametrize(("shape", "names"), [((1, 10), "ab"), ((2, 4), "ab"), ((4, 5), "abc"), ((15, 2), "abcd")])
def test_identical_configurations_are_seldom_called_different(noise, shape, names):
    rng, sizes = np.random.default_rng(0), np.geomspace(100, 10_000, shape[0])[:, None]
    assert share_found(lambda _: sizes + NOISE[noise](rng, shape), names) <= MOST_FALSE


@pytest.mark.parametrize("instances", [3, 10])
def test_nor_are_those_that_differ_by_instance_but_not_on_average(instances):
    rng = np.random.default_rng(0)
    assert share_found(lambda _: rng.normal(1000, 10, (instances, 1)) + rng.random((instances, 8)), "ab") <= MOST_FALSE


@pytest.mark.parametrize("shape", [(1, 20), (5, 4), (20, 1), (250, 1)])
def test_a_real_difference_is_found(shape):
    rng = np.random.default_rng(0)
    assert share_found(lambda name: rng.normal(1000 + 15 * (name == "b"), 10, shape), "ab", repeats=50) > 0.8
