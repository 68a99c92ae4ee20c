"""Files of format 1, as a release wrote them. They must open in every later version, and are never regenerated."""

import shutil
from pathlib import Path

import pytest
from mlflow import MlflowClient
from support import ROOT, command

import bapga

COST, GREEDY = 225637.5, 249_712.5


@pytest.fixture(autouse=True)
def stored():
    shutil.copytree(ROOT / "tests/stored", ".", dirs_exist_ok=True)


def test_the_plan_opens_and_is_valid():
    instance, plan = bapga.read("instance.toml"), bapga.read_plan("solve/plan.json")
    assert (plan.format, plan.cost.total, len(plan.assignments)) == (1, COST, 24)
    assert bapga.check(instance, plan) == []
    assert set(bapga.read_plan("solve/plan.csv", instance).assignments) == set(plan.assignments)


def test_the_checkpoint_resumes():
    result = bapga.solve("instance.toml", "config.toml", out="solve", resume=True, generations=3, tracking=False)
    assert [(epoch.generation, epoch.islands[0].host) for epoch in result.epochs] == [(2, "driver"), (3, "driver")]
    assert result.epochs[0].best_cost == COST >= result.cost


@pytest.mark.slow
def test_the_batch_resumes_and_its_waiting_runs_upload():
    assert bapga.upload("batch") == 2
    runs = MlflowClient(f"sqlite:///{Path.cwd()}/mlflow.db").search_runs(["1"], "tags.algorithm = 'fcfs'")
    assert [run.data.metrics["cost_total"] for run in runs] == [GREEDY]
    result = bapga.solve_batch("instance.toml", out="batch", algorithm="fcfs", resume=True, tracking=False)
    assert result.tally.skipped == 1


def read_calls(name):
    return bapga.read(f"calls/{name}.csv", terminal="calls/terminal.toml")


HERE = {"backend": "local", "tracking": False, "resume": True}


@pytest.mark.parametrize(("name", "cost"), [("calls", 50_425), ("bare", 40_475)])
def test_a_call_lists_plan_checks_and_its_search_resumes_under_steps(name, cost):
    instance, plan = read_calls(name), bapga.read_plan(f"calls/{name}/plan.json")
    assert (instance.crane_billing, plan.cost.total, bapga.check(instance, plan)) == ("work", cost, [])
    assert bapga.check(instance, bapga.read_plan(f"calls/{name}/plan.csv", instance)) == []
    checked = command("check", f"calls/{name}.csv", f"calls/{name}/plan.json", "--terminal", "calls/terminal.toml")
    assert f"valid, cost {cost:,}, by its own crane_billing of steps" in checked.stdout
    # The second time, the checkpoint is one of this version.
    for generations in (2, 3):
        result = bapga.solve(instance, out=f"calls/{name}", generations=generations, **HERE)
        assert (result.plan.crane_billing, result.epochs[0].best_cost) == (None, cost)
        assert result.lower_bound == result.cost <= cost
        assert bapga.check(instance, result.plan) == []


def test_a_checkpoint_billed_by_steps_does_not_overrule_the_terminal_file():
    path = Path("calls/terminal.toml")
    path.write_text('crane_billing = "work"\n' + path.read_text())
    with pytest.raises(bapga.InputError, match="the instance has changed"):
        bapga.solve(read_calls("calls"), out="calls/calls", **HERE)


def test_a_batch_of_call_lists_resumes(monkeypatch):
    monkeypatch.chdir("calls")
    result = bapga.solve_batch("calls.csv", terminal="terminal.toml", out="batch", algorithm="fcfs", **HERE)
    assert result.tally.skipped == 1


def test_a_resumed_batch_warns_of_its_billing_and_redoes_a_plan_that_is_not_valid(monkeypatch):
    monkeypatch.chdir("calls")
    flags = (
        "--terminal",
        "terminal.toml",
        "--out",
        "batch",
        "--algorithm",
        "fcfs",
        "--backend",
        "local",
        "--no-tracking",
    )
    assert "began under the crane_billing of steps" in command("batch", "calls.csv", *flags, "--resume").stderr
    [path] = Path("batch").rglob("plan.json")
    plan = bapga.read_plan(path)
    bapga.write_plan(plan.model_copy(update={"assignments": plan.assignments[1:]}), path.parent)
    assert "1 run will be redone" in command("batch", "calls.csv", *flags, "--resume").stderr
    assert bapga.check(bapga.read("calls.csv", terminal="terminal.toml"), bapga.read_plan(path)) == []


def test_a_replan_does_not_show_a_change_of_billing_as_a_saving():
    result = bapga.solve(
        read_calls("calls"), start_from="calls/calls/plan.json", generations=1, **HERE | {"resume": False}
    )
    assert result.plan.changes.earlier_cost is None and "another crane_billing" in result.plan.changes.notes[0]


def test_a_replan_checks_and_resumes():
    instance = read_calls("calls")
    assert bapga.check(instance, bapga.read_plan("calls/replan/plan.json")) == []
    past = {"start_from": "calls/calls/plan.json", "now": "2027-03-15T12:00"}
    result = bapga.solve(instance, out="calls/replan", generations=2, **past, **HERE)
    fresh = bapga.solve(instance.with_billing("steps"), generations=2, **past, **HERE | {"resume": False})
    assert (result.epochs[0].best_cost, result.cost, result.plan.crane_billing) == (50_425, fresh.cost, None)
