"""Files of format 1, as a release wrote them. They must open in every later version, and are never regenerated."""

import csv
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


def test_a_call_lists_plan_is_checked_under_its_own_billing():
    instance, plan = read_calls("calls"), bapga.read_plan("calls/calls/plan.json")
    assert (instance.crane_billing, plan.cost.total, bapga.check(instance, plan)) == ("work", 50_425, [])
    assert bapga.check(instance, bapga.read_plan("calls/calls/plan.csv", instance)) == []
    checked = command("check", "calls/calls.csv", "calls/calls/plan.json", "--terminal", "calls/terminal.toml")
    assert "valid, cost 50,425, by its own crane_billing of steps" in checked.stdout


def test_a_plan_for_other_work_than_the_list_now_gives_opens_but_does_not_pass():
    plan = bapga.read_plan("calls/bare/plan.json")
    assert (plan.cost.total, len(plan.assignments)) == (40_475, 3)
    assert "handling_time" in {violation.rule for violation in bapga.check(read_calls("bare"), plan)}


@pytest.mark.parametrize(("name", "cost"), [("calls", 50_425), ("bare", 40_475)])
def test_a_call_lists_search_resumes_with_its_history_under_todays_reading(name, cost):
    instance = read_calls(name)
    optimum = bapga.solve(instance, **HERE | {"resume": False}).cost
    # The second time, the checkpoint is one of this version.
    for generations in (2, 3):
        result = bapga.solve(instance, out=f"calls/{name}", generations=generations, **HERE)
        assert (result.plan.crane_billing, result.epochs[0].best_cost) == ("work", cost)
        assert result.lower_bound <= result.cost == optimum


def test_a_search_keeps_its_plan_its_billing_and_its_cranes_if_the_terminal_file_asks_for_that():
    path, stored = Path("calls/terminal.toml"), bapga.read_plan("calls/calls/plan.json")
    path.write_text('crane_billing = "steps"\ncrane_layout = "pool"\n' + path.read_text())
    result = bapga.solve(read_calls("calls"), out="calls/calls", generations=1, **HERE)
    assert (len(result.epochs), result.cost) == (1, stored.cost.total)


def test_a_checkpoint_is_refused_for_a_list_of_other_calls():
    with pytest.raises(bapga.InputError, match="is for another instance"):
        bapga.solve(read_calls("bare"), out="calls/calls", **HERE)


def resumed_batch():
    result = bapga.solve_batch("calls.csv", terminal="terminal.toml", out="batch", algorithm="fcfs", **HERE)
    [row] = csv.DictReader(result.summary.read_text("utf-8-sig").splitlines())
    return result.tally.skipped, float(row["cost"])


def test_a_batch_of_call_lists_keeps_its_plans_and_prices_them_as_it_would_new_ones(monkeypatch):
    monkeypatch.chdir("calls")
    [path] = Path("batch").rglob("plan.json")
    stored, instance = path.read_bytes(), bapga.read("calls.csv", terminal="terminal.toml")
    assert resumed_batch() == (1, bapga.solve(instance, algorithm="fcfs", tracking=False).cost)
    assert path.read_bytes() == stored


def test_a_resumed_batch_redoes_a_stored_plan_that_is_not_valid(monkeypatch):
    monkeypatch.chdir("calls")
    [path] = Path("batch").rglob("plan.json")
    plan = bapga.read_plan(path)
    bapga.write_plan(plan.model_copy(update={"assignments": plan.assignments[1:]}), path.parent)
    assert resumed_batch()[0] == 0
    assert bapga.check(bapga.read("calls.csv", terminal="terminal.toml"), bapga.read_plan(path)) == []


def test_a_replan_does_not_show_a_change_of_billing_as_a_saving():
    result = bapga.solve(
        read_calls("calls"), start_from="calls/calls/plan.json", generations=1, **HERE | {"resume": False}
    )
    assert result.plan.changes.earlier_cost is None
    assert "another crane_billing" in result.plan.changes.notes[0]


def test_a_replan_checks_and_resumes():
    instance = read_calls("calls")
    assert bapga.check(instance, bapga.read_plan("calls/replan/plan.json")) == []
    past = {"start_from": "calls/calls/plan.json", "now": "2027-03-15T12:00"}
    result = bapga.solve(instance, out="calls/replan", generations=2, **past, **HERE)
    fresh = bapga.solve(instance, generations=2, **past, **HERE | {"resume": False})
    assert (result.epochs[0].best_cost, result.cost, result.plan.crane_billing) == (50_425, fresh.cost, "work")
