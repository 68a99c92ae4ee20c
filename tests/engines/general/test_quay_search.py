"""The search on larger random instances, whose plans the pipeline passes through the checker."""

import contextlib
import random

import pytest
from quays import random_quay
from support import solve_here

import bapga


@pytest.mark.parametrize("seed", range(12))
def test_plans_off_the_grid_are_valid_and_no_worse_than_greedy(seed):
    instance = random_quay(seed, 130 if seed % 4 == 0 else 25, strictness=0)
    result, greedy = solve_here(instance, generations=2), solve_here(instance, algorithm="fcfs")
    assert bapga.check(instance, result.plan) == bapga.check(instance, greedy.plan) == []
    assert result.lower_bound <= result.cost <= greedy.cost == result.greedy_cost


def test_limits_that_greedy_breaks_are_kept_by_the_search():
    mended = 0
    for seed in range(25):
        instance = random_quay(seed, 14, strictness=0.7)
        with contextlib.suppress(bapga.NoPlanError):
            result = solve_here(instance, generations=1)
            mended += result.greedy_cost is None
    assert mended


@pytest.mark.parametrize("seed", range(12))
def test_a_replan_keeps_what_has_begun_and_changes_nothing_without_a_reason(seed):
    instance = random_quay(seed, 14, strictness=0)
    earlier = solve_here(instance, generations=2).plan
    now = random.Random(seed).choice(earlier.assignments).start + 0.2
    dear = dict.fromkeys(("berth_change", "start_change", "metre_change"), 1e6)
    plan = solve_here(instance, start_from=earlier, now=now, generations=1, **dear).plan
    assert plan.changes.moves == ()
    assert plan.changes.kept

    late = tuple(one.model_copy(update={"arrival": one.arrival + 2 * (one.arrival > now)}) for one in instance.vessels)
    delayed = instance.model_copy(update={"vessels": late})
    replanned = solve_here(delayed, start_from=earlier, now=now, generations=1).plan
    assert bapga.check(delayed, replanned, now=now) == []
    for before, after in zip(earlier.assignments, replanned.assignments, strict=True):
        if before.start < now:
            assert (after.berth, after.metre, after.start) == (before.berth, before.metre, pytest.approx(before.start))


def test_a_resumed_search_gives_the_plan_of_an_unbroken_one():
    instance = random_quay(3, 25, strictness=0)
    solve_here(instance, generations=2, out="out")
    assert solve_here(instance, generations=6, out="out", resume=True).plan == solve_here(instance, generations=6).plan
