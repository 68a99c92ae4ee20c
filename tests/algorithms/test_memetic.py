import numpy as np
import pytest
from support import PAPER_10, PAPER_20, WEEK_60, call, random_instance, restricted_instance, solve_here, terminal

import bapga
from bapga import Instance, Rates
from bapga.algorithms.memetic import admit_child
from bapga.engines.beam.bound.dual import solve_dual
from bapga.engines.beam.build import build_problem
from bapga.engines.beam.chromosomes import as_population, distances, empty_chromosomes
from bapga.engines.beam.construction import first_come_first_served
from bapga.engines.beam.context import SearchContext
from bapga.engines.beam.plans import plan_of
from bapga.engines.beam.search.crossover import guided_crossover, join_at, two_point_crossover
from bapga.engines.beam.search.local_search import local_search
from bapga.engines.beam.search.ruin_and_recreate import ruin_and_recreate
from bapga.engines.beam.search.stretch import Stretch


def search_context(instance):
    problem = build_problem(instance)
    greedy = first_come_first_served(problem)
    return SearchContext(problem, solve_dual(problem, greedy), np.random.default_rng(0)), greedy


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("is_restricted", [False, True])
def test_every_operator_yields_a_valid_plan(seed, is_restricted):
    size = 2 + seed * 2
    instance = restricted_instance(seed, size, strictness=0) if is_restricted else random_instance(seed, size)
    context, greedy = search_context(instance)
    begin, end = sorted(context.rng.choice(greedy.start, 2).tolist())
    part = Stretch(begin, end + 1)
    whole, dived = (
        ruin_and_recreate(context, greedy, Stretch(), 1, 1 + seed),
        ruin_and_recreate(context, greedy, part, 4, 9),
    )
    improved, pooled = (
        local_search(context, dived, part, 1),
        guided_crossover(context, [greedy, whole, dived], part, 20, any_mode=seed % 2),
    )
    for plan in (whole, dived, improved, pooled, two_point_crossover(context, whole, dived, part, 1)):
        assert bapga.check(instance, plan_of(instance, context.problem, plan, context.dual.bound)) == []
    assert improved.cost <= dived.cost + 1e-6
    assert pooled.cost <= greedy.cost + 1e-6


def test_crossovers_take_the_better_half_of_each_parent():
    context, greedy = search_context(bapga.generate(60, hours=900, seed=2))
    good, middle = ruin_and_recreate(context, greedy, Stretch(), 1, 200), int(np.median(greedy.start))
    early, late = join_at(context.problem, good, greedy, middle), join_at(context.problem, greedy, good, middle)
    assert good.cost < min(early.cost, late.cost)
    assert guided_crossover(context, [early, late], Stretch(), 200, any_mode=False).cost <= good.cost
    assert two_point_crossover(context, early, late, Stretch(), 1).cost < min(early.cost, late.cost)


def test_a_near_twin_of_a_better_plan_makes_way_before_a_worse_but_different_one():
    genes = empty_chromosomes(4, 10)
    genes.cost[:] = [10, 30, 40, 11]
    genes.start[1], genes.start[2], genes.start[3, 0] = 1, 2, 5
    take = as_population(genes).take
    assert admit_child(take([0, 1, 2]), take([3]), 3, distances).cost.tolist() == [10, 30, 40]
    assert admit_child(take([0, 2]), take([1]), 2, distances).cost.tolist() == [10, 30]


@pytest.mark.parametrize(("path", "optimum"), [(PAPER_10, 51_600), (PAPER_20, 107_000)])
def test_a_small_instance_is_proven_optimal_and_stops(path, optimum):
    result = solve_here(path)
    assert (result.cost, result.lower_bound, result.gap, result.stopped_by) == (optimum, optimum, 0, "proven optimal")


def test_the_gap_and_stagnation_stop_the_search():
    result = solve_here(WEEK_60, gap=0.05)
    assert result.stopped_by == "gap reached"
    assert 0 < result.gap <= 0.05
    assert solve_here(WEEK_60, {"stall": 2}, time_limit=600).stopped_by == "stagnation"


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_the_unit_of_money_does_not_matter(factor):
    instance = bapga.read(WEEK_60)
    scaled = instance.model_copy(update={"costs": Rates(**{name: rate * factor for name, rate in instance.costs})})
    plain, other = solve_here(instance, generations=4), solve_here(scaled, generations=4)
    assert other.cost == pytest.approx(factor * plain.cost, rel=1e-3)
    assert other.lower_bound == pytest.approx(factor * plain.lower_bound, rel=1e-3)


def test_on_a_long_horizon_the_islands_gains_add_up_and_go_back_to_them():
    result = solve_here(
        bapga.generate(1600, berths=4, hours=5400), {"migration": {"interval": 1, "migrants": 0}}, generations=3
    )
    for before, after in zip(result.epochs, result.epochs[1:], strict=False):
        assert all(island.best_cost <= before.best_cost for island in after.islands)
    assert all(epoch.best_cost <= min(island.best_cost for island in epoch.islands) for epoch in result.epochs)
    assert sum(epoch.merge_gain > 0 for epoch in result.epochs) >= 2
    assert result.cost < result.greedy_cost
    passed_round = [(move.source, move.cost) for move in result.epochs[2].migrations]
    assert set(passed_round) == {(-1, result.epochs[1].best_cost)}


def test_islands_without_a_topology_evolve_as_if_each_were_alone():
    def course(**migration):
        config = {"migration": {"interval": 1, "topology": "none", **migration}}
        epochs = solve_here(bapga.generate(150, seed=3, continuous=True), config, generations=3).epochs
        assert not any(epoch.migrations for epoch in epochs)
        return [[(island.best_cost, island.mean_cost) for island in epoch.islands] for epoch in epochs]

    assert course() == course(merge=False)


def test_more_vessels_waiting_than_the_beam_seats():
    calls = [call(f"V{n}", 0, 1 + n % 2, 1) for n in range(1100)]
    result = solve_here(Instance(**terminal(calls, berths=30, cranes=30)), generations=1, islands=1)
    assert result.lower_bound <= result.cost < result.greedy_cost


def test_deadlines_that_greedy_misses_are_kept():
    calls = [call(f"V{n}", n, 6, 1, latest_departure=n + 8 if n % 7 == 3 else None) for n in range(40)]
    result = solve_here(Instance(**terminal(calls)), generations=3)
    assert result.greedy_cost is None
    assert result.cost > 0


def test_a_long_horizon_with_half_its_vessels_tied_to_a_known_plan_is_solved():
    loose = bapga.generate(600, berths=6, seed=3)
    known = solve_here(loose, generations=0, seed=9).plan.assignments
    data = loose.model_dump() | {"costs": {"waiting": 20, "deviation": 400, "delay": 50, "crane": 300}}
    for vessel, stay in list(zip(data["vessels"], known, strict=True))[::2]:
        vessel["latest_departure"] = stay.end + 1
    assert solve_here(Instance(**data), generations=4).greedy_cost is None
