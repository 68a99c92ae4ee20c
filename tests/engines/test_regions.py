"""The regional engine, on random mixes of every rule, against the engine that has the whole mode table."""

import pickle

import numpy as np
import pytest
from support import long_instance

import bapga
from bapga.engines.beam import compact
from bapga.engines.beam.bound.columns import cheapest_stays, running_sums
from bapga.engines.beam.build import build_problem
from bapga.engines.beam.regions.whole_plans import CompactPlan
from bapga.engines.periods import border_places
from bapga.engines.protocol import Generation
from bapga.engines.selection import formulate, repaired_plan
from bapga.model.config import ReplanConfig
from bapga.model.replan import Replan, WarmStart, apply_warm_start
from bapga.runtime.deadline import NO_DEADLINE

pytestmark = pytest.mark.usefixtures("small_regions")

SEEDS = range(14)


def run_pass(work):
    rng = np.random.default_rng(0)
    work.finish([work.part(index).solve(rng, NO_DEADLINE) for index in range(len(work.periods))])


def assert_same_plan(regional, problem, schedule):
    assert np.array_equal(regional[:3], CompactPlan.of(problem, schedule)[:3])
    assert regional.cost == pytest.approx(schedule.cost, rel=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_greedy_and_a_repaired_plan_are_those_of_the_whole_table(seed, monkeypatch):
    monkeypatch.setattr(compact, "MODES_PER_PART", 40)
    instance = long_instance(seed)
    whole, regional = (formulate(instance, Replan(), regions) for regions in ("never", "always"))
    assert_same_plan(regional.engine.greedy(), whole.engine.problem, whole.engine.greedy())
    assert regional.unavoidable_cost() == whole.unavoidable_cost()

    plan = whole.plan(whole.engine.greedy(), None)
    earlier = WarmStart(plan.model_copy(update={"assignments": plan.assignments[::2]}))
    left, replan = apply_warm_start(instance, earlier, ReplanConfig(berth_change=70, start_change=90))
    whole, regional = (formulate(left, replan, regions) for regions in ("never", "always"))
    assert_same_plan(repaired_plan(regional, left, replan), whole.engine.problem, repaired_plan(whole, left, replan))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bound_of_the_parts_is_at_most_that_of_the_same_prices_on_the_whole(seed):
    instance = long_instance(seed)
    engine, problem = formulate(instance, Replan(), "always").engine, build_problem(instance)
    whole = engine.decompose(engine.greedy())
    run_pass(whole.construction(whole.usual_regions, with_plans=True))
    run_pass(whole.repricing(0, 5))
    run_pass(whole.bounding(7))
    prices = whole.stored()["prices"]
    least = cheapest_stays(problem, running_sums(prices), 0.0, problem.vessels["first_mode"].copy())[0]
    exact = least.sum() - prices[:-1].sum() - prices[-1] @ problem.cranes[: prices.shape[1]]
    assert prices.min() >= 0
    assert prices.any()
    assert 0.99 * exact <= whole.bound <= max(0, exact)


def test_a_bound_needs_every_part():
    engine = formulate(bapga.generate(150), Replan(), "always").engine
    whole, rng = engine.decompose(engine.greedy()), np.random.default_rng(0)
    work = whole.bounding(3)
    work.finish([None, *(work.part(index).solve(rng, NO_DEADLINE) for index in range(1, len(work.periods)))])
    assert whole.bound == 0


@pytest.mark.parametrize("seed", SEEDS)
def test_regions_that_were_cut_together_can_all_be_pasted(seed):
    instance, rng = long_instance(seed), np.random.default_rng(seed)
    formulation = formulate(instance, Replan(), "always")
    whole = formulation.engine.decompose(formulation.engine.greedy())
    run_pass(whole.construction(whole.usual_regions, with_plans=False))
    for generation in range(3):
        regions, expected = [whole.region(period) for period in whole.periods(6, generation)], whole.cost
        for problem in (pickle.loads(pickle.dumps(region)).problem() for region in regions if region):
            operators, current = problem.operators, problem.current
            focus = operators.choose_focus(current, Generation(0, 0, 1), rng)
            child = operators.mutate(current, focus, rng, NO_DEADLINE)
            child = operators.improve(child, focus, rng, NO_DEADLINE, persist=False)
            assert problem.fits(current)
            if problem.fits(child):
                whole.paste(problem.stays(child, current))
                expected += child.cost - current.cost
        best = whole.solution()
        assert best.cost == pytest.approx(expected) == formulation.engine.reprice(best).cost
        assert bapga.check(instance, formulation.plan(best, None)) == []
    assert best.cost < formulation.engine.greedy().cost


def test_what_a_region_holds_does_not_grow_with_the_fleet():
    def sent(vessels):
        engine = formulate(bapga.generate(vessels, berths=12), Replan(), "always").engine
        whole = engine.decompose(engine.greedy())
        parts = [whole.construction(whole.usual_regions, with_plans=True).part(index) for index in range(1, 6)]
        regions = [whole.region(period) for period in whole.periods(whole.usual_regions, 0)[1:6]]
        return len(pickle.dumps(parts)) + len(pickle.dumps(regions))

    assert sent(6000) < 1.3 * sent(600)


def test_borders_move_to_the_lulls():
    traffic = np.ones(100)
    traffic[[29, 45, 80]] = 0
    assert border_places(np.arange(100), traffic, 4, 0.0) == [0, 29, 45, 80, 100]
    assert border_places(np.arange(100), traffic, 1, 0.4) == [0, 29, 100]


@pytest.mark.parametrize(
    ("changes", "is_regional"), [({}, True), ({"crane_layout": "rail"}, False), ({"cranes": 30}, False)]
)
def test_regions_are_chosen_where_the_terminal_has_lulls(changes, is_regional, monkeypatch):
    monkeypatch.undo()
    instance = bapga.generate(3000).model_copy(update=changes)
    assert hasattr(formulate(instance, Replan(), "if better").engine, "decompose") == is_regional
