"""The bound from groups of vessels, against exact optima."""

import itertools

import numpy as np
import pytest
from support import WEEK_60, call, long_instance, solve_here, terminal

import bapga
from bapga.engines.beam.bound.dual import solve_dual
from bapga.engines.beam.build import build_problem
from bapga.engines.beam.construction import first_come_first_served
from bapga.engines.beam.context import SearchContext
from bapga.engines.beam.search import group_proof
from bapga.engines.beam.search.group_proof import Cut, bound_by_groups
from bapga.engines.beam.search.local_search import local_search
from bapga.engines.beam.search.proof import try_to_prove
from bapga.engines.beam.search.stretch import Stretch
from bapga.runtime.deadline import NO_DEADLINE


def context_and_plan(instance):
    problem = build_problem(instance)
    greedy = first_come_first_served(problem)
    context = SearchContext(problem, solve_dual(problem, greedy), np.random.default_rng(0))
    return context, local_search(context, greedy, Stretch(), 1)


def random_cuts(rng):
    def choose(context, order, opens, least):
        places = [place for place in np.flatnonzero(np.diff(opens) > 0) + 1 if rng.random() < 0.3]
        settled = np.maximum.accumulate([opens[place] + rng.integers(12) for place in places])
        inner = (Cut(int(opens[place]), int(step), int(place)) for place, step in zip(places, settled, strict=True))
        return [Cut(0, 0, 0), *inner, Cut(group_proof.NEVER, group_proof.NEVER, len(opens))]

    return choose


@pytest.mark.parametrize("seed", range(40))
def test_no_choice_of_cuts_lifts_the_bound_above_the_best_plan(seed, monkeypatch):
    instance = long_instance(seed, 12) if seed % 2 else bapga.generate(14, hours=45, seed=seed)
    context, plan = context_and_plan(instance)
    best, _ = try_to_prove(context, plan, 5000)
    monkeypatch.setattr(group_proof, "choose_cuts", random_cuts(np.random.default_rng(seed)))
    # Without this limit, the group of all vessels would hide what the smaller ones add up to.
    monkeypatch.setattr(group_proof, "MOST_VESSELS", 0)
    for width, known in itertools.product((1, 10, 3000, 3000), (plan, best)):
        assert context.dual.bound - 1e-3 <= bound_by_groups(context, known, width) <= best.cost + 1e-6


def test_what_separate_rushes_prove_adds_up():
    # Two ships of 3 cranes cannot share 5, but the prices let a part of the second start at once.
    calls = [call(f"{rush}-{n}", 100 * rush, 12, 3) for rush in range(20) for n in range(6)]
    context, plan = context_and_plan(bapga.Instance(**terminal(calls, cranes=5)))
    optimum = 20 * 150 * (6 * 12 + 4 * sum(range(6)))
    assert plan.cost == optimum
    assert try_to_prove(context, plan, 1000)[1] < 0.95 * optimum
    assert bound_by_groups(context, plan, 1000) == optimum


def test_at_the_deadline_the_bound_is_that_of_the_prices():
    context, plan = context_and_plan(bapga.read(WEEK_60))
    bound = bound_by_groups(context._replace(deadline=NO_DEADLINE.at(0)), plan, 1000)
    assert bound == pytest.approx(context.dual.bound, abs=50)


def test_a_week_at_four_berths_is_proven_optimal():
    result = solve_here(WEEK_60, generations=32)
    assert (result.cost, result.lower_bound, result.stopped_by) == (303_750, 303_750, "proven optimal")
