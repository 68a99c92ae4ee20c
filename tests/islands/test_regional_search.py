"""Whole solves by regions."""

import math

import pytest
from support import call, long_instance, solve_here, terminal

import bapga
from bapga.engines.beam import limits
from bapga.experiments.batches.worker import SliceTask, run_slice
from bapga.islands.checkpoint import unpack
from bapga.islands.regions.tie_break import TieBreakTask
from bapga.islands.workers import IslandWorkers
from bapga.model.replan import WarmStart
from bapga.pipeline.job import Job
from bapga.runtime.pool import Worker

pytestmark = pytest.mark.usefixtures("small_regions")

FLEET = bapga.generate(200, berths=4, hours=750, seed=1)


class Canceller(bapga.Listener):
    def __init__(self, after):
        self.after, self.token = after, bapga.CancelToken()

    def epoch_ended(self, epoch):
        if epoch.number == self.after:
            self.token.cancel()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("limit", [{"generations": 1}, {"time_limit": 0.5}], ids=["in step", "timed"])
def test_every_rule_is_kept(seed, limit):
    instance = long_instance(seed).with_billing("work" if seed % 2 else "steps")
    result = solve_here(instance, **limit)
    assert bapga.check(instance, result.plan) == []
    assert result.unavoidable_cost <= result.lower_bound <= result.cost <= result.greedy_cost


def test_plan_and_bound_are_near_those_of_the_whole_horizon(monkeypatch):
    regional = solve_here(FLEET, generations=3)
    monkeypatch.setattr("bapga.engines.beam.regions.formulation.MOST_TABLE_MODES", math.inf)
    # Only the prices' bounds are compared, since regions prove nothing by groups.
    monkeypatch.setattr("bapga.engines.beam.search.proof.MOST_BERTHS", 0)
    whole = solve_here(FLEET, generations=2)
    assert regional.lower_bound <= whole.cost
    assert whole.lower_bound <= regional.cost
    assert regional.cost < 1.01 * whole.cost
    assert regional.lower_bound > 0.99 * whole.lower_bound


def test_the_seed_alone_decides_the_plan():
    one, many = (solve_here(FLEET, generations=2, islands=islands) for islands in (1, 5))
    assert one.plan == many.plan
    assert [len(result.epochs[-1].islands) for result in (one, many)] == [1, 5]


def test_elites_pass_to_the_next_generations_regions():
    result = solve_here(FLEET, generations=2)
    assert not result.epochs[1].migrations
    assert any(move.admitted for move in result.epochs[2].migrations)
    isolated = solve_here(FLEET, {"migration": {"topology": "none"}}, generations=2)
    assert not any(epoch.migrations for epoch in isolated.epochs)


@pytest.mark.parametrize(("after", "instance"), [(1, FLEET), (3, FLEET), (2, long_instance)])
def test_an_interrupted_search_resumes_to_the_same_plan(after, instance):
    if callable(instance):
        instance = next(one for seed in range(9) if (one := instance(seed)).crane_layout == "rail")
    stop = Canceller(after)
    cut = solve_here(instance, generations=3, out="out", listeners=[stop], cancel=stop.token)
    assert (cut.stopped_by, cut.generations) == ("interrupted", after - 1)
    resumed, whole = solve_here(instance, generations=3, out="out", resume=True), solve_here(instance, generations=3)
    assert resumed.plan == whole.plan
    assert [epoch.best_cost for epoch in resumed.epochs] == [epoch.best_cost for epoch in whole.epochs]
    assert solve_here(instance, generations=3, out="out", resume=True).plan == whole.plan


def test_a_search_that_began_on_the_whole_horizon_goes_on_so(monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr("bapga.engines.beam.regions.formulation.MOST_TABLE_MODES", math.inf)
        first = solve_here(FLEET, generations=1, out="out")
    assert solve_here(FLEET, generations=1, out="out", resume=True).plan == first.plan


def test_a_replan_keeps_the_past_and_bounds_its_own_cost():
    earlier = solve_here(FLEET, algorithm="fcfs").plan
    result = solve_here(FLEET, generations=1, start_from=earlier, now=200)
    assert bapga.check(FLEET, result.plan, now=200) == []
    assert result.cost + result.plan.changes.cost < earlier.cost.total
    assert result.unavoidable_cost < result.lower_bound < result.plan.changes.lower_bound


def test_a_limit_that_has_already_passed_still_gives_a_checked_plan():
    result = solve_here(FLEET, time_limit=1e-6)
    assert result.lower_bound <= result.cost <= result.greedy_cost


@pytest.mark.parametrize("shape", [{"vessels": 1}, {"vessels": 150, "hours": 1}, {"vessels": 90, "hours": 200_000}])
def test_odd_horizons_are_solved(shape):
    result = solve_here(bapga.generate(**shape), generations=1)
    assert result.lower_bound <= result.cost <= result.greedy_cost


def test_only_the_papers_algorithm_needs_the_whole_table(monkeypatch):
    monkeypatch.setattr(limits, "MOST_TABLE_MODES", 100)
    assert solve_here(FLEET, generations=0).cost < solve_here(FLEET, algorithm="fcfs").cost
    with pytest.raises(bapga.InputError, match="above the limit of 100 for the paper's algorithm"):
        solve_here(FLEET, algorithm="paper")


@pytest.mark.slow
def test_the_largest_generated_fleet_is_solved(monkeypatch):
    monkeypatch.undo()
    result = solve_here(bapga.generate(100_000), time_limit=1)
    assert len(result.plan.assignments) == 100_000
    assert result.cost <= result.greedy_cost


def test_workers_that_hang_at_the_end_do_not_keep_the_plan(monkeypatch):
    submit = IslandWorkers.submit

    def hang_on_ties(workers, key, task):
        workers._on_actors.add(key) if isinstance(task, TieBreakTask) else submit(workers, key, task)

    monkeypatch.setattr(IslandWorkers, "submit", hang_on_ties)
    monkeypatch.setattr("bapga.islands.regions.tie_break.LEAST_PATIENCE", 0)
    result = solve_here(FLEET.with_billing("work"), time_limit=0.3)
    assert result.cost <= result.greedy_cost


def test_a_vessel_that_greedy_puts_after_a_permanent_outage_is_brought_back(monkeypatch):
    monkeypatch.undo()
    calls = [*(call(f"V{n}", 10 * n, 12, 2) for n in range(3000)), call("X", 5001, 8, 4, costs={"waiting": 0})]
    instance = bapga.Instance(**terminal(calls, crane_outages=[{"crane": 4, "from": 5006, "to": 1e9}]))
    assert solve_here(instance, generations=2).plan.assignments[-1].end <= 5006


def test_a_plan_that_costs_nothing_is_optimal():
    free = FLEET.model_copy(update={"costs": bapga.Rates(waiting=0, deviation=0, delay=0, crane=0)})
    assert solve_here(free).stopped_by == "proven optimal"


def test_each_time_slice_of_a_batch_completes_a_round(monkeypatch):
    monkeypatch.setattr("bapga.experiments.batches.worker.SLICE_SECONDS", 0)
    monkeypatch.setattr("bapga.experiments.batches.worker.SLICE_SECONDS_PER_VESSEL", 0)
    task = SliceTask(Job(FLEET, WarmStart(), bapga.Config(islands=2, time_limit=600)), 1, False)
    rounds = []
    for _ in range(4):
        task = task._replace(checkpoint=run_slice(task, Worker("here", bapga.CancelToken())).checkpoint)
        rounds.append(int(unpack(task.checkpoint, "the slice").state.preparation["rounds_done"]))
    assert rounds == sorted(set(rounds))
