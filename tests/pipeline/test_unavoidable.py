"""The cost that no plan can avoid, and the figures over the rest."""

import csv
from pathlib import Path

import pytest
from mlflow import MlflowClient
from peers import cp_sat
from support import WEEK_60, call, command, restricted_instance, solve_here, terminal

import bapga
from bapga import Instance

# Alone, each costs 4 crane-hours. At one berth, the optimum waits 1 h for B, and greedy waits 4 h behind A.
QUEUE = Instance(**terminal([call("A", 0, 4, 1), call("B", 0, 4, 4)], berths=1))


def test_the_avoidable_shares_are_as_worked_by_hand():
    result = solve_here(QUEUE)
    assert (result.cost, result.greedy_cost, result.unavoidable_cost) == (1350, 1800, 1200)
    assert (result.saving, result.avoidable_saving, result.avoidable_gap) == (0.25, 0.75, 0)
    stated = result.plan.model_copy(update={"unavoidable_cost": 1351})
    assert [one.rule for one in bapga.check(QUEUE, stated)] == ["unavoidable_cost"]


@pytest.mark.parametrize("seed", range(20))
def test_it_is_the_sum_of_each_vessels_optimum_alone(seed):
    instance = restricted_instance(seed, 5, whole_hours=True, strictness=0)
    data = instance.model_dump()
    if seed % 2:
        data["vessels"][0]["pinned"] = {"start": solve_here(instance).plan.assignments[0].start}
    alone = (
        cp_sat(Instance(**data | {"vessels": [one]}), None, seconds=60, workers=1).bound for one in data["vessels"]
    )
    assert solve_here(Instance(**data), generations=2).unavoidable_cost == pytest.approx(sum(alone))


@pytest.mark.slow
def test_the_figures_stand_in_the_plan_terminal_report_and_mlflow():
    run = command("solve", WEEK_60, "--generations", 1, "--backend", "local", "--out", "out")
    plan = bapga.read_plan("out/plan.json")
    cost, unavoidable = plan.cost.total, plan.unavoidable_cost
    gap, saving = (cost - plan.lower_bound) / (cost - unavoidable), (337_250 - cost) / (337_250 - unavoidable)
    assert (plan.avoidable_gap, plan.avoidable_saving) == pytest.approx((gap, saving))
    assert gap > 5 * plan.gap
    for text in (run.stdout, Path("out/report.html").read_text()):
        assert all(figure in text for figure in (f"{unavoidable:,.0f}", f"{gap:.1%}", f"{saving:.1%}"))
    [logged] = MlflowClient(f"sqlite:///{Path.cwd()}/mlflow.db").search_runs(["1"])
    figures = [logged.data.metrics[key] for key in ("unavoidable_cost", "avoidable_gap", "avoidable_saving")]
    assert figures == pytest.approx([unavoidable, gap, saving])


def test_a_batchs_summary_has_the_avoidable_shares():
    bapga.write_instance(QUEUE, "queue.json")
    summary = bapga.solve_batch("queue.json", backend="local", tracking=False).summary
    [row] = csv.DictReader(summary.read_text(encoding="utf-8-sig").splitlines())
    assert (row["unavoidable_cost"], row["avoidable_gap"], row["avoidable_saving"]) == ("1200", "0", "0.75")
