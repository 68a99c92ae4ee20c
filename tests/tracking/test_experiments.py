"""Stores with very many experiments, and with a deleted one."""

import re
import subprocess
from pathlib import Path

import pytest
from mlflow import MlflowClient
from support import PAPER_10, command

import bapga

pytestmark = pytest.mark.slow


def test_an_experiment_behind_a_thousand_newer_ones_is_compared():
    batch = bapga.solve_batch(PAPER_10, algorithm="fcfs", backend="local")
    client = MlflowClient(batch.run.uri)
    for number in range(1001):
        client.create_experiment(f"later {number}")
    assert "bapga" not in {experiment.name for experiment in client.search_experiments()}
    assert bapga.compare().lowest == bapga.compare(batches=[batch.id]).lowest == {"paper-10": 52_450}


def test_a_deleted_experiment_is_restored_by_the_command_that_is_named():
    place = {"tracking_uri": "a b/$(it's).db", "experiment": "`old`"}
    batch = bapga.solve_batch(PAPER_10, algorithm="fcfs", backend="local", **place)
    client = MlflowClient(batch.run.uri)
    client.delete_experiment(batch.run.experiment_id)

    flags = "--tracking-uri", place["tracking_uri"], "--experiment", place["experiment"]
    solved = command("solve", PAPER_10, "--algorithm", "fcfs", "--out", "out", *flags)
    assert solved.returncode == 0
    assert Path("out/plan.json").exists()
    [restore] = re.findall("'`old`' is deleted; .* with `(.*)`", solved.stderr)
    for which in ({"experiments": [place["experiment"]]}, {"batches": [batch.id]}):
        with pytest.raises(bapga.BackendError, match=re.escape(restore)):
            bapga.compare(place["tracking_uri"], **which)

    for line in (restore, solved.stderr.splitlines()[-1]):
        subprocess.run(line, shell=True, check=True)
    assert [run.info.status for run in client.search_runs([batch.run.experiment_id])] == ["FINISHED"] * 3
