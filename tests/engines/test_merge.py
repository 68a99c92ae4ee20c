import numpy as np
import pytest
from support import call, random_instance, terminal

import bapga
from bapga import Instance
from bapga.engines.beam.build import build_problem
from bapga.engines.beam.chromosomes import alleles_of, encode, schedule_at
from bapga.engines.beam.decode import decode, left_shift
from bapga.engines.beam.merge import merge
from bapga.engines.beam.plans import plan_of
from bapga.engines.beam.problem import schedule_of


def schedule(problem, *stays):
    """From (berth, start) pairs, for vessels with one crane count."""
    berths, starts = np.array(stays, np.int32).T.copy()
    return schedule_of(problem, problem.vessels["first_mode"] + berths, starts)


def random_plan(problem, rng):
    mode = rng.integers(problem.vessels["first_mode"], problem.vessels["end_mode"]).astype(np.int32)
    return decode(problem, mode, np.argsort(problem.vessels["arrival"] + rng.uniform(0, 4, len(mode))))


def test_gains_at_different_times_add_up():
    problem = build_problem(Instance(**terminal([call("A", 0, 4, 2), call("B", 50, 4, 2)])))
    merged = merge(problem, schedule(problem, (0, 0), (0, 53)), schedule(problem, (0, 2), (0, 50)))
    assert merged.start.tolist() == [0, 50]


@pytest.mark.parametrize(("cranes", "second_berth", "starts"), [(4, 1, [0, 0]), (3, 1, [0, 2]), (4, 0, [0, 2])])
def test_gains_at_one_time_add_up_unless_they_compete(cranes, second_berth, starts):
    problem = build_problem(Instance(**terminal([call("A", 0, 4, 2), call("B", 0, 4, 2)], cranes=cranes)))
    first, second = schedule(problem, (0, 0), (second_berth, 2)), schedule(problem, (0, 3), (second_berth, 0))
    assert merge(problem, first, second).start.tolist() == starts


def test_random_merges_are_valid_never_worse_and_often_better():
    better = 0
    for seed in range(60):
        instance = random_instance(seed, 20) if seed % 2 else bapga.generate(25, cranes=7, hours=400, seed=seed)
        problem, rng = build_problem(instance), np.random.default_rng(seed)
        first, second = random_plan(problem, rng), random_plan(problem, rng)
        merged = merge(problem, first, second)
        assert bapga.check(instance, plan_of(instance, problem, merged)) == []
        assert merged.cost <= min(first.cost, second.cost) + 1e-6
        better += merged.cost < min(first.cost, second.cost) - 1e-6
    assert better >= 25


@pytest.mark.parametrize("seed", range(10))
def test_three_chromosomes_reproduce_a_left_shifted_plan(seed):
    problem = build_problem(random_instance(seed, 25))
    plan = left_shift(problem, left_shift(problem, random_plan(problem, np.random.default_rng(seed))))
    individual = encode(problem, plan)
    mode = schedule_at(alleles_of(problem), individual, 0).mode
    assert decode(problem, mode, np.argsort(individual.genes["order"][0])).start.tolist() == plan.start.tolist()
