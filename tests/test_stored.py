"""Files of format 1, as a release wrote them. They must open in every later version, and are never regenerated."""

import shutil
from pathlib import Path

import pytest
from mlflow import MlflowClient
from support import ROOT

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


def test_the_batch_resumes_and_its_waiting_runs_upload():
    assert bapga.upload("batch") == 2
    runs = MlflowClient(f"sqlite:///{Path.cwd()}/mlflow.db").search_runs(["1"], "tags.algorithm = 'fcfs'")
    assert [run.data.metrics["cost_total"] for run in runs] == [GREEDY]
    result = bapga.solve_batch("instance.toml", out="batch", algorithm="fcfs", resume=True, tracking=False)
    assert result.tally.skipped == 1
