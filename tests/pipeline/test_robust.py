"""`solve --robust`."""

import contextlib
import csv
from pathlib import Path

import numpy as np
import pytest
from quays import random_quay
from support import PAPER_20, call, restricted_instance, solve_here, terminal, with_mooring

import bapga
from bapga import Delays, Instance
from bapga.engines.robust.formulation import HoldFormulation
from bapga.engines.robust.playing import play
from bapga.engines.robust.scenarios import Scenarios
from bapga.engines.robust.search.annealing import played, schedule_in
from bapga.engines.robust.search.engine import RobustEngine
from bapga.engines.robust.search.moves import Stretch, try_moves
from bapga.engines.rules.plans import planned_berthings
from bapga.model.replan import Replan

FEW = {"robust": {"scenarios": 32}}


def instances(kind, count, vessels):
    for seed in range(count):
        instance = (restricted_instance if kind == "berths" else random_quay)(seed, vessels, strictness=0.4)
        instance = instance if seed % 5 > 1 else with_mooring(instance, seed)
        calls = (one.model_copy(update={"ship": f"S{n % 9}"}) for n, one in enumerate(instance.vessels))
        yield instance.model_copy(update={"vessels": tuple(calls), "crane_billing": "work"}) if seed % 2 else instance


def mean_under_hold(instance, plan, scenarios):
    simulation = bapga.simulate(instance, plan, policies="hold", scenarios=scenarios, backend="local", tracking=False)
    return simulation.policies["hold"].mean_cost


def test_it_pays_for_another_berth_to_stay_clear_of_a_vessel_that_may_be_late():
    vessels = [call("A", 0, 8, 2, preferred_berth="B1"), call("B", 4, 8, 2, due=8, preferred_berth="B1")]
    result = solve_here(Instance(**terminal(vessels)), generations=1, robust=Delays(history=(0, 4)))
    assert len({stay.berth for stay in result.plan.assignments}) == 2
    assert (result.cost, result.lower_bound, result.robustness.ordinary_cost) == (2500, 2400, 2400)
    # The ordinary plan holds B up by 4 h in a quarter of the scenarios.
    assert (result.robustness.mean_cost, result.robustness.ordinary_mean_cost) == (
        2500,
        pytest.approx(2400 + 350, abs=40),
    )


def test_the_reported_means_are_those_of_simulate_and_not_of_the_search():
    result = solve_here(PAPER_20, generations=3, robust=True)
    figures = result.robustness
    assert figures.mean_cost == pytest.approx(mean_under_hold(PAPER_20, result.plan, figures.scenarios))
    assert figures.mean_cost != pytest.approx(result.epochs[-1].best_cost)
    assert figures.saving_interval[0] > 0
    assert result.lower_bound <= figures.ordinary_cost < result.cost
    assert all(epoch.lower_bound is None for epoch in result.epochs)


@pytest.mark.parametrize("kind", ["berths", "quay"])
def test_robust_plans_keep_every_rule_also_in_a_replan(kind):
    gains = []
    for seed, instance in enumerate(instances(kind, 24, 12)):
        with contextlib.suppress(bapga.NoPlanError):
            result = solve_here(instance, FEW, generations=1, islands=1)
            gains.append(result.robustness.ordinary_mean_cost - result.robustness.mean_cost)
            if seed % 3 == 0:
                now = sorted(stay.start for stay in result.plan.assignments)[3] + 0.25
                result = solve_here(instance, FEW, generations=1, islands=1, start_from=result.plan, now=now)
            assert bapga.check(instance, result.plan) == []
            figures = result.robustness
            assert figures.mean_cost == pytest.approx(mean_under_hold(instance, result.plan, figures.scenarios))
    assert len(gains) > 8
    assert np.median(gains) > 0


@pytest.mark.parametrize("kind", ["berths", "quay"])
def test_replaying_only_what_a_move_reaches_gives_the_cost_of_playing_everything(kind):
    moved = 0
    for instance in instances(kind, 30, 30):
        loose = (one.model_copy(update={"latest_departure": None, "pinned": None}) for one in instance.vessels)
        instance = instance.model_copy(update={"vessels": tuple(loose)})
        with contextlib.suppress(bapga.NoPlanError):
            plan = solve_here(instance, algorithm="fcfs").plan
            formulation, rng = (
                HoldFormulation(instance, Replan(), 1e4 + plan.assignments[0].end),
                np.random.default_rng(0),
            )
            delays = Scenarios(instance, None, Delays(history=(-2, 0, 0, 3, 12)), 0).numbered(0, 16)
            berthings = planned_berthings(instance, {stay.vessel: stay for stay in plan.assignments})
            engine = RobustEngine(formulation, formulation.schedule(berthings, {}), delays)
            state, cost = played(engine._search, engine.greedy()), engine.greedy().cost
            cost += try_moves(engine._search, state, Stretch(0, 30, 1500, 500.0), rng)
            found = schedule_in(engine._search, state)
            assert cost == pytest.approx(play(formulation.hold, found, delays)[0].cost.mean())
            [as_planned] = play(formulation.hold, found, 0 * delays[:1])[0].cost
            assert bapga.check(instance, formulation.plan(found._replace(cost=as_planned))) == []
            moved += (found.start != engine.greedy().start).any()
    assert moved > 10


def test_a_robust_search_resumes_to_the_same_plan_and_refuses_other_delays():
    whole = solve_here(PAPER_20, FEW, generations=4)
    solve_here(PAPER_20, FEW, generations=2, out="out")
    resumed = solve_here(PAPER_20, FEW, generations=4, out="out", resume=True)
    assert (resumed.plan, resumed.robustness) == (whole.plan, whole.robustness)
    with pytest.raises(bapga.InputError, match=r"robust\.late_share"):
        solve_here(PAPER_20, FEW, generations=6, out="out", resume=True, robust=Delays(late_share=0.1))


def test_cranes_that_cost_nothing_more_are_used():
    instance = Instance(**terminal([call("A", 0, 12, (1, 4)), call("B", 300, 12, (1, 4))], crane_billing="work"))
    assert [stay.cranes for stay in solve_here(instance, generations=3, robust=True).plan.assignments] == [4, 4]


def test_the_setting_in_a_file_a_grid_and_with_other_algorithms():
    Path("robust.toml").write_text("[robust]\nmean_delay = 2\nscenarios = 16")
    assert solve_here(PAPER_20, generations=1, robust=False).robustness is None
    config = bapga.solve(PAPER_20, "robust.toml", generations=1, robust=True, backend="local", tracking=False).config
    assert (config.robust.late_share, config.robust.mean_delay, config.label) == (0.4, 2, "robust")
    with pytest.raises(bapga.InputError, match="robust: needs the memetic algorithm"):
        solve_here(PAPER_20, algorithm="fcfs", robust=True)
    Path("grid.toml").write_text("[grid]\nrobust = [false, true]")
    batch = bapga.solve_batch(PAPER_20, "grid.toml", generations=1, backend="local", tracking=False)
    assert [bool(row["mean_cost"]) for row in csv.DictReader(batch.summary.open(encoding="utf-8-sig"))] == [False, True]


def test_a_limit_that_leaves_no_time_for_the_robust_search_is_pointed_out():
    class Warnings(bapga.Listener):
        texts = ()

        def warning(self, text):
            self.texts += (text,)

    result = solve_here(PAPER_20, FEW, time_limit=1e-6, listeners=[heard := Warnings()])
    assert result.generations == 0
    assert "No time was left for the robust search" in heard.texts[-1]
