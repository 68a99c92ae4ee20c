import math

import numba
import numpy as np
import pytest
from support import PAPER_20, brute_force, call, random_instance, solve_here, terminal

import bapga
from bapga import Instance
from bapga.algorithms.paper import general_repair, operators
from bapga.algorithms.paper.beam_repair import decode_all, decoder_for, evolve
from bapga.algorithms.paper.generations import new_nursery, randomise
from bapga.engines.beam.build import build_problem
from bapga.engines.beam.chromosomes import alleles_of, as_population, chromosomes_of, empty_chromosomes, schedule_at
from bapga.engines.beam.plans import plan_of
from bapga.engines.general.formulation import search_problem
from bapga.engines.rules.axis import Axis
from bapga.model.config import PaperConfig
from bapga.model.replan import Replan


@numba.njit
def cross_order(first, second, begin, end):
    operators.cross_order(first, second, begin, end, np.zeros(len(first) + 1, np.int32))
    return first, second


@numba.njit
def spin_often(cost, rng):
    wheel, wins = np.empty(len(cost)), np.zeros(len(cost))
    operators.build_wheel(cost, wheel)
    for _ in range(20_000):
        wins[operators.spin(wheel, rng)] += 1
    return wins / 20_000


def repaired(calls, berth, order):
    problem = build_problem(Instance(**terminal(calls, berths=3)))
    alleles, population = alleles_of(problem), empty_chromosomes(1, len(calls))
    population.berth[0], population.order[0], population.cranes[0] = berth, order, alleles.most_cranes
    decode_all(decoder_for(problem, alleles), population)
    return population.start[0].tolist(), population.order[0].tolist()


def random_population(instance, size, seed):
    problem, population = build_problem(instance), empty_chromosomes(size, len(instance.vessels))
    randomise(alleles_of(problem), population, np.random.default_rng(seed))
    return problem, alleles_of(problem), population


def step_by_step(instance, berth, order, cranes):
    """The decoding and the repair, word for word."""
    vessels = range(len(order))
    hours = [math.ceil(vessel.crane_hours / count) for vessel, count in zip(instance.vessels, cranes, strict=True)]
    start, free = {}, {}
    for vessel in sorted(vessels, key=order.__getitem__):
        start[vessel] = max(instance.vessels[vessel].arrival, free.get(berth[vessel], 0))
        free[berth[vessel]] = start[vessel] + hours[vessel]
    settled = []
    while waiting := [vessel for vessel in vessels if vessel not in settled]:
        latest = min(waiting, key=lambda vessel: (start[vessel], order[vessel]))
        conflict = [latest, *(other for other in settled if start[other] + hours[other] > start[latest])]
        if sum(cranes[vessel] for vessel in conflict) <= instance.cranes:
            settled.append(latest)
            continue
        for vessel in waiting:
            start[vessel] += berth[vessel] == berth[latest]
    return [start[vessel] for vessel in vessels]


def test_order_crossover_gives_the_children_of_the_papers_example():
    # As in the paper's text: 1 5 6 replaces 5 4 2, so 4 and then 2 take the places of the duplicates 1 and 6.
    first, second = np.array([1, 3, 5, 4, 2, 7, 6], np.int32), np.array([2, 4, 1, 5, 6, 3, 7], np.int32)
    children = cross_order(first, second, 2, 5)
    assert [child.tolist() for child in children] == [[4, 3, 1, 5, 6, 7, 2], [1, 6, 5, 4, 2, 3, 7]]


def test_order_crossover_keeps_permutations_and_swaps_the_segment():
    rng = np.random.default_rng(0)
    for _ in range(300):
        size = rng.integers(1, 12)
        first, second = (rng.permutation(size).astype(np.int32) for _ in range(2))
        begin, end = sorted(rng.integers(size + 1, size=2))
        for child, donor in zip(cross_order(first.copy(), second.copy(), begin, end), (second, first), strict=True):
            assert sorted(child) == list(range(size))
            assert (child[begin:end] == donor[begin:end]).all()


def test_roulette_draws_by_distance_from_the_highest_cost():
    rng = np.random.default_rng(0)
    assert spin_often(np.array([10.0, 40, 30, 20]), rng) == pytest.approx([3 / 6, 0, 1 / 6, 2 / 6], abs=0.01)
    assert spin_often(np.array([5.0, 5]), rng) == pytest.approx([0.5, 0.5], abs=0.01)


def test_each_berth_serves_its_vessels_in_order():
    calls = [call("A", 0, 3, 1), call("B", 4, 2, 1), call("C", 1, 2, 1)]
    assert repaired(calls, berth=[0, 0, 1], order=[1, 0, 2]) == ([6, 4, 1], [2, 1, 0])


def test_the_repair_delays_a_vessel_and_its_followers_until_cranes_are_free():
    # Decoded: A 0-4 with 3 cranes, B 1-3 with 2, its follower C 5-6, and D 2-3 with 1. B overdraws the 4 cranes, so
    # B and C move three steps, until A has ended. D fits beside A and stays, which puts it second in the order.
    calls = [call("A", 0, 12, 3), call("B", 1, 4, 2), call("C", 5, 1, 1), call("D", 2, 1, 1)]
    assert repaired(calls, berth=[0, 1, 1, 2], order=[0, 1, 2, 3]) == ([0, 4, 8, 2], [0, 2, 3, 1])


@pytest.mark.parametrize("seed", range(5))
def test_repair_equals_moving_one_step_at_a_time(seed):
    instance = bapga.generate(14, cranes=8, hours=20, seed=seed)
    problem, alleles, population = random_population(instance, 20, seed)
    genes = chromosomes_of(as_population(population).take(range(20)))
    decode_all(decoder_for(problem, alleles), population)
    for row in range(20):
        expected = step_by_step(instance, genes.berth[row], genes.order[row], genes.cranes[row])
        assert (population.start[row] + instance.vessels[0].arrival).tolist() == expected
        assert (np.diff(population.start[row][np.argsort(population.order[row])]) >= 0).all()


@pytest.mark.parametrize("seed", range(5))
def test_the_repair_under_all_rules_gives_the_same_starts_as_the_fast_one(seed):
    """Each vessel has so much work that every crane shortens its stay."""
    instance = bapga.generate(14, cranes=8, hours=200, seed=seed)
    instance = instance.part(one.model_copy(update={"crane_hours": one.crane_hours + 60}) for one in instance.vessels)
    problem, alleles, fast = random_population(instance, 20, seed)
    slow, general = (
        chromosomes_of(as_population(fast).take(range(20))),
        search_problem(instance, Axis.of(instance), Replan()),
    )
    decode_all(decoder_for(problem, alleles), fast)
    general_repair.decode_all(general_repair.decoder_for(general, general_repair.alleles_of(general)), slow)
    assert slow.start.tolist() == fast.start.tolist()
    assert slow.cost == pytest.approx(fast.cost)


@pytest.mark.parametrize("seed", range(40))
def test_every_decoded_individual_passes_the_checker(seed):
    instance = random_instance(seed, 1 + seed % 17)
    problem, alleles, population = random_population(instance, 9, seed)
    decode_all(decoder_for(problem, alleles), population)
    for _ in range(2):
        for row in range(9):
            assert (
                bapga.check(instance, plan_of(instance, problem, schedule_at(alleles, as_population(population), row)))
                == []
            )
        nursery = new_nursery(population, PaperConfig(elites=2, crossover=0.8, mutation=0.5), 5)
        evolve(decoder_for(problem, alleles), population, nursery, np.empty(5), np.random.default_rng(seed))


def test_elites_pass_unchanged():
    problem, alleles, population = random_population(bapga.read(PAPER_20), 200, 0)
    decode_all(decoder_for(problem, alleles), population)
    elites = chromosomes_of(as_population(population).take(np.argsort(population.cost, kind="stable")[:40]))
    nursery = new_nursery(population, PaperConfig(elites=40, crossover=1, mutation=1), 1)
    evolve(decoder_for(problem, alleles), population, nursery, np.empty(1), np.random.default_rng(0))
    assert all((before == after[:40]).all() for before, after in zip(elites, population, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_tiny_instances_reach_the_brute_force_optimum(seed):
    instance = bapga.generate(4, berths=2, cranes=12, hours=10, seed=seed)
    assert solve_here(instance, algorithm="paper", generations=40).cost == brute_force(instance)


def test_the_papers_settings_beat_greedy_and_report_no_bound():
    result = solve_here(bapga.read(PAPER_20), algorithm="paper", islands=1)
    assert (result.generations, result.lower_bound) == (1000, None)
    assert 107_000 <= result.cost < result.greedy_cost
    assert result.cost == result.epochs[-1].islands[0].best_cost
