import functools
import time

import numpy as np
import pytest
from support import PAPER_20, WEEK_60, solve_here

import bapga
from bapga.engines.beam.chromosomes import as_population, distances, empty_chromosomes
from bapga.engines.beam.search.operators import BeamOperators
from bapga.islands import migration
from bapga.islands.epoch import joined_records
from bapga.islands.migration import routes
from bapga.model.result import Improvement, IslandRecord

RNG = np.random.default_rng(0)

admit = functools.partial(migration.admit, distances=distances)
emigrants = functools.partial(migration.emigrants, distances=distances)


def individuals(*rows):
    """From (cost, starts) pairs."""
    population = empty_chromosomes(len(rows), 3)
    population.cost[:], population.start[:] = zip(*rows, strict=True)
    return as_population(population)


def residents():
    return individuals((20, [0, 1, 1]), (10, [0, 0, 0]), (30, [2, 2, 2]))


def test_each_topology_links_the_islands_as_its_name_says():
    assert routes("ring", 3, RNG) == [(0, 1), (1, 2), (2, 0)]
    assert routes("full", 3, RNG) == [(0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1)]
    assert routes("none", 3, RNG) == routes("ring", 1, RNG) == []
    drawn = [routes("random", 5, RNG) for _ in range(10)]
    assert len({frozenset(pairs) for pairs in drawn}) > 3
    for pairs in drawn:
        assert all(source != target for source, target in pairs)
        assert all(sorted(ends) == list(range(5)) for ends in zip(*pairs, strict=True))


def test_emigrants_are_the_best_different_plans():
    population = individuals((20, [0, 1, 1]), (10, [0, 0, 0]), (10, [0, 0, 0]), (30, [2, 2, 2]))
    assert [emigrants(population, count).cost.tolist() for count in (0, 2, 9)] == [[], [10, 20], [10, 20, 30]]


@pytest.mark.parametrize(("replacement", "costs"), [("worst", [20, 10, 15]), ("similar", [15, 10, 30])])
def test_a_migrant_replaces_the_member_that_the_setting_names(replacement, costs):
    assert admit(residents(), individuals((15, [0, 1, 5])), 3, replacement, RNG).cost.tolist() == costs


def test_random_replacement_spares_the_best():
    outcomes = {tuple(admit(residents(), individuals((99, [7, 7, 7])), 3, "random", RNG).cost) for _ in range(30)}
    assert outcomes == {(99, 10, 30), (20, 10, 99)}


def test_a_twin_is_turned_away_and_free_places_are_filled():
    assert admit(residents(), individuals((20, [0, 1, 1])), 3, "worst", RNG) is None
    assert admit(residents(), individuals((25, [7, 7, 7])), 4, "worst", RNG).cost.tolist() == [20, 10, 30, 25]
    assert admit(individuals((10, [0, 0, 0])), individuals((25, [7, 7, 7])), 1, "worst", RNG) is None


@pytest.mark.parametrize(
    ("topology", "per_exchange"), [("ring", 3 * 3), ("random", 3 * 3), ("full", 6 * 3), ("none", 0)]
)
def test_migration_follows_its_schedule(topology, per_exchange):
    config = {"migration": {"interval": 4, "migrants": 3 if per_exchange else 2, "topology": topology}}
    result = solve_here(PAPER_20, config, algorithm="paper", islands=3, generations=10)
    assert [(epoch.generation, len(epoch.migrations)) for epoch in result.epochs] == [
        (4, 0),
        (8, per_exchange),
        (10, per_exchange),
    ]


@pytest.mark.parametrize(("algorithm", "generations"), [("paper", 60), ("memetic", 2)])
def test_the_seed_decides_the_run(algorithm, generations):
    def course(seed):
        result = solve_here(bapga.generate(90), algorithm=algorithm, generations=generations, seed=seed)
        return result.plan, [island.mean_cost for island in result.epochs[-1].islands]

    assert course(1) == course(1)
    assert course(1) != course(2)


def test_the_drivers_merge_beats_every_island_on_a_sparse_instance():
    instance = bapga.generate(60, hours=3000)
    merged = solve_here(instance, algorithm="paper", islands=4, generations=50)
    alone = solve_here(instance, {"migration": {"merge": False}}, algorithm="paper", islands=4, generations=50)
    best_island = min(island.best_cost for island in merged.epochs[-1].islands)
    assert merged.cost == best_island - merged.epochs[-1].merge_gain < best_island == alone.cost


def test_a_time_limit_alone_ends_the_search():
    result = solve_here(WEEK_60, algorithm="paper", time_limit=0.5, islands=5)
    assert result.stopped_by == "time limit"
    assert result.config.generations is None


def test_a_limit_that_has_already_passed_still_gives_a_checked_plan():
    result = solve_here(WEEK_60, time_limit=1e-6, islands=9)
    assert result.lower_bound <= result.cost <= result.greedy_cost


def test_an_island_that_returns_twice_in_an_epoch_keeps_the_work_of_both_visits():
    first, second = Improvement(1, 0.5, 30), Improvement(2, 1.5, 20)
    earlier = IslandRecord(0, "a", 1, 30, 35, 0.5, (first,), cpu_seconds=1, wall_seconds=2)
    later = IslandRecord(0, "b", 2, 20, 25, 0.25, (second,), cpu_seconds=4, wall_seconds=8)
    assert joined_records(earlier, later) == IslandRecord(0, "b", 2, 20, 25, 0.25, (first, second), 5, 10)


def test_a_search_that_stalls_waits_for_a_proof_that_is_under_way(monkeypatch):
    def slow_proof(self, best, generation, rng, deadline):
        if generation.island == 0:
            time.sleep(1.5)
            return best, best.cost
        return None

    monkeypatch.setattr(BeamOperators, "raise_bound", slow_proof)
    assert solve_here(WEEK_60, {"stall": 1, "islands": 2}, time_limit=60).stopped_by == "proven optimal"
