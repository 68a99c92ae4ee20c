"""The cuts of branch and bound: that they cut off no plan, and what they prove."""

import itertools

import numpy as np
import pytest
from quays import crowded_rail, exact_cost
from rosters import exact_rosters, small_rostered
from support import solve_here

from bapga.engines.base.smoothing import Climb
from bapga.engines.general.bound.boxes import SAMPLES, likeliest_stays, with_blocks
from bapga.engines.general.bound.branching import ROOT_COOLING, BranchAndBound
from bapga.engines.general.bound.cuts import tighten, without_cuts
from bapga.engines.general.bound.dual import new_ascent, solve_dual
from bapga.engines.general.bound.pairs import incompatible_sets
from bapga.engines.general.bound.rostered_runs import near_runs
from bapga.engines.general.bound.sums import sums_of
from bapga.engines.general.construction import first_come_first_served
from bapga.engines.general.costing import priced
from bapga.engines.general.formulation import search_problem
from bapga.engines.rules.axis import Axis
from bapga.model.replan import Replan
from bapga.runtime.deadline import NO_DEADLINE


def relaxed_at_first(instance):
    problem = search_problem(instance, Axis.of(instance), Replan())
    greedy = first_come_first_served(problem)
    return problem, solve_dual(problem, greedy), greedy


@pytest.mark.parametrize("seed", range(20))
def test_the_incompatible_sets_are_the_largest_there_are(seed):
    rng = np.random.default_rng(seed)
    kinds = rng.random((6, 6)) < 0.3
    rows, columns = rng.integers(6, size=(2, SAMPLES))
    fits = kinds[rows][:, columns].copy()
    is_row, is_column = incompatible_sets(fits)
    assert not fits[is_row][:, is_column].any()
    choices = (np.array(chosen)[rows] for chosen in itertools.product([False, True], repeat=6))
    assert is_row.sum() + is_column.sum() == max(one.sum() + (~fits[one].any(axis=0)).sum() for one in choices)


@pytest.mark.parametrize("seed", range(4))
def test_no_stay_on_one_side_of_a_cut_is_compatible_with_one_on_the_other(seed):
    problem, dual, greedy = relaxed_at_first(crowded_rail(seed))
    runs = with_blocks(problem, near_runs(problem, sums_of(dual.prices), greedy.cost))
    relaxation = without_cuts(problem, dual.prices, heeds_rail=True)
    tighten(problem, new_ascent(problem, dual.prices), relaxation, runs, Climb(ROOT_COOLING, dual.scale))
    sides, edges = relaxation.pairs

    def stays_in(side):
        own = runs.runs[runs.first[sides["vessel"][side]] : runs.first[sides["vessel"][side] + 1]]
        own = own[(own["work_start"] <= sides["step"][side]) & (own["work_end"] > sides["step"][side ^ 1])]
        stays = [
            (run["work_start"], run["work_end"], low, low + mode["width"], run["block"], run["block"] + mode["cranes"])
            for run, mode in zip(own, problem.modes[own["mode"]], strict=True)
            for low in range(run["low"], run["high"] + 1)
        ]
        return np.array([one for one in stays if one[3] >= edges[side, one[5]] and one[2] < edges[side ^ 1, one[4]]])

    cuts = np.flatnonzero(sides["vessel"][::2] >= 0)
    assert len(cuts)
    for cut in cuts:
        for one, other in itertools.permutations([stays_in(2 * cut), stays_in(2 * cut + 1)]):
            assert one[:, 1].min() > other[:, 0].max()
            assert not ((one[:, None, 3] <= other[:, 2]) & (one[:, None, 5] <= other[:, 4])).any()


@pytest.mark.parametrize("layout", ["rail", "pool"])
def test_the_cuts_close_most_of_the_gap_before_any_split(layout):
    before = after = 0
    for seed in range(8):
        instance = crowded_rail(seed).model_copy(update={"crane_layout": layout})
        (problem, dual, _), optimum = relaxed_at_first(instance), exact_cost(instance)
        bound = BranchAndBound(problem, dual, 1.1 * optimum, NO_DEADLINE).run(0)
        assert bound <= optimum + 1e-3
        before, after = before + optimum - dual.bound, after + optimum - bound
    assert after < before / 2


@pytest.mark.parametrize("seed", range(12))
def test_no_bound_passes_the_optimum_where_fixed_cranes_have_rosters(seed):
    instance = small_rostered(seed).model_copy(update={"crane_assignment": "fixed", "crane_layout": "rail"})
    if exact := exact_rosters(instance):
        problem, dual, _ = relaxed_at_first(instance)
        assert (
            BranchAndBound(problem, dual, 1.2 * exact.cost.total + 100, NO_DEADLINE).run(10) <= exact.cost.total + 1e-3
        )
    else:
        pytest.skip("the mix has no plan")


def test_a_search_that_aims_too_high_comes_upon_the_best_plan():
    instance = crowded_rail(1)
    (problem, dual, greedy), best = relaxed_at_first(instance), solve_here(instance, generations=8)
    plans = []
    BranchAndBound(problem, dual, greedy.cost, NO_DEADLINE).run(
        30, lambda boxes: plans.append(likeliest_stays(boxes, 1))
    )
    assert best.gap == 0
    assert any(priced(problem, plan).cost == pytest.approx(best.cost) for plan in plans)
