"""Plans on a rail for the search's parts to work on."""

import functools

import numpy as np
import pytest
from support import long_instance

import bapga
from bapga.engines.beam.bound.dual import solve_dual
from bapga.engines.beam.build import build_problem
from bapga.engines.beam.construction import first_come_first_served
from bapga.engines.beam.context import SearchContext
from bapga.engines.beam.plans import plan_of
from bapga.engines.beam.search.rejoining import rejoin
from bapga.engines.beam.search.stretch import Stretch


def context_and_greedy(instance, seed=0):
    problem = build_problem(instance)
    greedy = first_come_first_served(problem)
    return SearchContext(problem, solve_dual(problem, greedy), np.random.default_rng(seed)), greedy


@functools.cache
def busy_rail():
    instance = bapga.generate(400, berths=8, hours=700, seed=5).model_copy(update={"crane_layout": "rail"})
    context, greedy = context_and_greedy(instance)
    return instance, context, rejoin(context, greedy, greedy, Stretch(), 2)


def restricted_rail(seed):
    """Skips the test if the instance's pins do not fit a rail."""
    instance = long_instance(seed, 60).model_copy(update={"crane_layout": "rail"})
    try:
        return instance, *context_and_greedy(instance, seed)
    except bapga.NoPlanError:
        pytest.skip("its pins do not fit a rail")


def violations(instance, context, schedule):
    return bapga.check(instance, plan_of(instance, context.problem, schedule))
