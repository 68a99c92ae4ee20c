"""Stays with rosters, on seeded mixes of the rules: against the checker, and against an exact model."""

import operator
import pickle

import pytest
from rosters import exact_rosters, random_rostered, small_rostered
from support import solve_here

import bapga
from bapga.engines.selection import formulate, repaired_plan
from bapga.model.past.outlook import is_ever_short
from bapga.model.replan import Replan


def planned(instance, **options):
    try:
        return solve_here(instance, **options)
    except bapga.NoPlanError:
        return None


@pytest.mark.parametrize("seed", range(24))
def test_the_bound_and_the_plan_enclose_the_exact_optimum(seed):
    instance = small_rostered(seed)
    exact, result = exact_rosters(instance), planned(instance, generations=6)
    if exact is None:
        assert result is None
        return
    assert {one.rule for one in bapga.check(instance, exact)} <= {"idle_crane"}
    assert result.plan.unavoidable_cost <= result.lower_bound + 1e-6 <= result.cost + 2e-6
    assert exact.cost.total <= result.cost + 1e-4
    if not bapga.check(instance, exact):
        assert result.lower_bound <= exact.cost.total + 1e-4
    # The search leaves a vessel short of cranes less readily than the rules allow.
    if not any(is_ever_short(instance, *one) for one in zip(instance.vessels, exact.assignments, strict=True)):
        assert result.cost <= 1.02 * exact.cost.total + 30


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_gives_a_valid_plan_that_is_no_worse_than_greedy(seed):
    instance = random_rostered(seed, 8, strictness=0.3)
    greedy, result = planned(instance, algorithm="fcfs"), planned(instance, generations=1)
    assert result or not greedy
    for plan in (one.plan for one in (greedy, result) if one):
        assert bapga.check(instance, plan) == []
    if greedy:
        assert result.lower_bound <= result.cost + 1e-6 <= greedy.cost + 2e-6


@pytest.mark.parametrize("seed", range(4))
def test_moving_cranes_never_cost_more_than_fixed_ones_are_proven_to(seed):
    fixed = bapga.generate(8, hours=20, seed=seed).model_copy(update={"costs": bapga.Rates(crane=0)})
    variable = fixed.model_copy(update={"crane_assignment": "variable"})
    assert solve_here(variable, generations=4).cost <= solve_here(fixed, generations=4).cost


def test_a_seed_gives_the_same_plan_again():
    instance = random_rostered(3, 12, strictness=0)
    first, second = (solve_here(one, generations=2).plan for one in (instance, pickle.loads(pickle.dumps(instance))))
    assert first == second


@pytest.fixture(scope="module")
def long_rail_plan():
    keys = {"crane_layout": "rail", "crane_assignment": "variable"}
    instance = bapga.generate(150, berths=10, seed=2).model_copy(update=keys)
    return instance, solve_here(instance, generations=1).plan


def followed(instance, stays):
    replan = Replan(earlier={stay.vessel: stay for stay in stays}).without_change_prices()
    formulation = formulate(instance, replan)
    return formulation.plan(repaired_plan(formulation, instance, replan), None).assignments


def test_a_long_plan_on_a_rail_is_followed_crane_for_crane(long_rail_plan):
    instance, plan = long_rail_plan
    assert followed(instance, plan.assignments) == plan.assignments


def test_a_pools_long_plan_keeps_its_stays_on_a_rail(long_rail_plan):
    rail = long_rail_plan[0]
    pooled = solve_here(rail.model_copy(update={"crane_layout": "pool"}), generations=1).plan.assignments
    place = operator.attrgetter("berth", "start", "end")
    assert list(map(place, followed(rail, pooled))) == list(map(place, pooled))


@pytest.mark.parametrize("turn", range(56, 72, 2))
def test_a_delay_in_a_long_plan_on_a_rail_moves_only_the_stays_that_it_meets(long_rail_plan, turn):
    instance, plan = long_rail_plan
    late = sorted(plan.assignments, key=operator.attrgetter("start"))[turn]
    calls = (
        call.model_copy(update={"arrival": late.start + 2}) if call.id == late.vessel else call
        for call in instance.vessels
    )
    pairs = zip(plan.assignments, followed(instance.part(calls), plan.assignments), strict=True)
    moved = [old for old, new in pairs if (old.berth, old.start) != (new.berth, new.start)]
    assert late in moved
    assert all(late.start <= old.start <= late.end + 2 for old in moved)
