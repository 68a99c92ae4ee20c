"""The settings by which MLflow's own users choose a store, an experiment and a parent run."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from mlflow import MlflowClient
from support import PAPER_10, ROOT, command

import bapga
from bapga.formats.configs import override
from bapga.model.result import TrackedRun
from bapga.tracking.destination import destination_of
from bapga.tracking.pages import how_to_view
from bapga.tracking.store import resolve_uri

ARN = "arn:aws:sagemaker:eu-west-1:123456789012:mlflow-tracking-server/ports"

PROGRAM = """
import json, sys, bapga, mlflow

mlflow.set_tracking_uri("sqlite:///theirs.db")
mlflow.set_experiment("chosen")
quick = {"algorithm": "fcfs", "backend": "local"}
alone = bapga.solve(sys.argv[1], **quick).run
with mlflow.start_run(experiment_id=mlflow.create_experiment("of the run")) as outer:
    nested = bapga.solve_batch(sys.argv[1], **quick).run
    elsewhere = bapga.solve(sys.argv[1], **quick, tracking_uri="other.db").run
    assert mlflow.get_run(outer.info.run_id).info.status == "RUNNING"
print(json.dumps([outer.info.run_id, *map(vars, (alone, nested, elsewhere))]))
"""


@pytest.mark.slow
def test_runs_follow_the_store_experiment_and_active_run_of_the_calling_program():
    outer, alone, nested, elsewhere = json.loads(subprocess.check_output([sys.executable, "-c", PROGRAM, PAPER_10]))
    assert alone["uri"] == nested["uri"] == resolve_uri("theirs.db")
    assert [run["experiment"] for run in (alone, nested, elsewhere)] == ["chosen", "of the run", "bapga"]
    parents = {
        run.info.run_name: run.data.tags.get("mlflow.parentRunId")
        for run in MlflowClient(nested["uri"]).search_runs([nested["experiment_id"]], "tags.record != ''")
    }
    assert parents.pop("paper-10 fcfs seed 0") == nested["run_id"]
    assert list(parents.values()) == [outer]
    assert "mlflow.parentRunId" not in MlflowClient(elsewhere["uri"]).get_run(elsewhere["run_id"]).data.tags


@pytest.mark.slow
def test_solve_and_compare_use_the_experiment_that_the_environment_names(monkeypatch):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "named")
    assert "in experiment named" in command("solve", PAPER_10, "--algorithm", "fcfs").stdout
    monkeypatch.delenv("MLFLOW_EXPERIMENT_NAME")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", "1")
    assert bapga.compare().lowest == {"paper-10": 52_450}


@pytest.mark.parametrize(
    ("environment", "options", "expected"),
    [
        ({}, {}, ("bapga", None, None)),
        ({"MLFLOW_EXPERIMENT_NAME": "named"}, {}, ("named", None, None)),
        (
            {"MLFLOW_EXPERIMENT_NAME": "named", "MLFLOW_EXPERIMENT_ID": "7"},
            {"experiment": "bapga"},
            ("bapga", None, None),
        ),
        ({"MLFLOW_EXPERIMENT_ID": "7", "MLFLOW_RUN_ID": "ab"}, {"tracking_uri": "any.db"}, ("bapga", "7", "ab")),
        (
            {"MLFLOW_TRACKING_URI": "theirs.db", "MLFLOW_EXPERIMENT_ID": "7", "MLFLOW_RUN_ID": "ab"},
            {"tracking_uri": "other.db"},
            ("bapga", None, None),
        ),
    ],
)
def test_a_stated_experiment_comes_first_and_ids_stay_in_their_store(monkeypatch, environment, options, expected):
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    assert destination_of(override(bapga.read_config(ROOT / "configs/default.toml"), options).tracking) == expected


@pytest.mark.parametrize("uri", [ARN, "databricks", "databricks://profile", "azureml://example/workspace"])
def test_a_hosted_store_is_left_to_mlflow_and_gets_no_link_to_a_local_ui(uri):
    assert resolve_uri(uri) == uri
    assert how_to_view(TrackedRun(uri, "1", "abc")) == "MLflow run abc in experiment bapga"


@pytest.mark.slow
def test_a_store_whose_plugin_is_missing_keeps_the_run_and_becomes_no_folder():
    run = command("solve", PAPER_10, "--algorithm", "fcfs", "--out", "out", "--tracking-uri", ARN)
    assert f"MLflow at {ARN} did not store the run" in run.stderr
    assert [path.name for path in Path().iterdir()] == ["out"]
    assert len(list(Path("out/mlflow-pending").iterdir())) == 1


@pytest.mark.slow
def test_the_file_store_is_used_if_mlflow_is_told_to_allow_it(monkeypatch, tmp_path):
    with pytest.raises(bapga.InputError, match="retired"):
        resolve_uri(uri := (tmp_path / "mlruns").as_uri())
    monkeypatch.setenv("MLFLOW_ALLOW_FILE_STORE", "true")
    run = bapga.solve(PAPER_10, algorithm="fcfs", tracking_uri=uri).run
    assert MlflowClient(uri).get_run(run.run_id).data.metrics["cost_total"] == 52_450
