"""Real MLflow stores, read back."""

import shlex
import socket
import subprocess
from pathlib import Path

import pytest
from filelock import FileLock
from mlflow import MlflowClient
from processes import finish, read_until, start
from support import BAPGA, PAPER_10, WEEK_60, call, command, solve_here, terminal

import bapga
from bapga.model.result import TrackedRun
from bapga.tracking.pages import how_to_view
from bapga.tracking.store import resolve_uri, sqlite_file, without_password

pytestmark = pytest.mark.slow


def runs_in(uri, experiment="bapga"):
    client = MlflowClient(uri)
    return client.search_runs([client.get_experiment_by_name(experiment).experiment_id])


@pytest.mark.sidecar
def test_a_run_holds_parameters_costs_curves_and_files(tmp_path):
    instance = bapga.read(WEEK_60)
    result = solve_here(instance, {"migration": {"interval": 1}}, tracking=True, generations=3, seed=7)
    assert result.run.uri == f"sqlite:///{tmp_path}/mlflow.db"
    client, run_id = MlflowClient(result.run.uri), result.run.run_id
    run = client.get_run(run_id)
    assert run.info.status == "FINISHED"
    expected = {
        "seed": "7",
        "algorithm": "memetic",
        "islands": "2",
        "migration.topology": "ring",
        "memetic.population": "8",
    }
    assert (
        run.data.params.items()
        >= (expected | {"instance_hash": instance.fingerprint(), "version": bapga.__version__}).items()
    )
    figures = {f"cost_{part}": value for part, value in result.plan.cost} | {
        "time_in_port": result.time_in_port,
        "saving_over_greedy": 1 - result.cost / 337_250,
        "lower_bound": result.lower_bound,
        "gap": (result.cost - result.lower_bound) / result.cost,
        "migrations": sum(len(epoch.migrations) for epoch in result.epochs),
    }
    assert {key: run.data.metrics[key] for key in figures} == pytest.approx(figures)

    def curve(key):
        return sorted((point.step, point.value) for point in client.get_metric_history(run_id, key))

    assert curve("best_cost")[-3:] == [(epoch.generation, epoch.best_cost) for epoch in result.epochs]
    assert curve("best_cost_by_ms")[-1] == (round(1000 * result.epochs[-1].seconds), result.cost)
    for index in (0, 1):
        records = [epoch.islands[index] for epoch in result.epochs]
        assert curve(f"island_{index}/best_cost")[-3:] == [(record.generation, record.best_cost) for record in records]
        assert curve(f"island_{index}/best_cost_by_ms")[-1][1] == records[-1].best_cost
        assert curve(f"island_{index}/diversity") == [(record.generation, record.diversity) for record in records]

    files = Path(client.download_artifacts(run_id, "", "."))
    assert bapga.read(files / "instance.json") == instance
    assert bapga.read_plan(files / "plan.json") == result.plan
    assert f"{result.cost:,.0f}" in (files / "report.html").read_text()
    assert len((files / "migrations.csv").read_text().splitlines()) == 1 + figures["migrations"] > 1
    assert bapga.solve(files / "instance.json", files / "config.toml", tracking=False).plan == result.plan


@pytest.mark.parametrize(
    ("arguments", "last_line"),
    [
        (["solve", PAPER_10, "--algorithm", "fcfs"], "Report: "),
        (["batch", PAPER_10, "--algorithm", "fcfs"], "Summary: "),
        (["simulate", PAPER_10, "plan.json", "--policy", "hold", "--scenarios", 2], "Report: "),
    ],
    ids=["solve", "batch", "simulate"],
)
def test_the_summary_is_printed_before_mlflow_has_the_run(arguments, last_line):
    bapga.write_plan(solve_here(PAPER_10, algorithm="fcfs").plan, ".")
    # The store cannot be opened while its lock is held.
    with FileLock("mlflow.db.lock"):
        process = start(*BAPGA, *arguments, "--backend", "local")
        read_until(process, last_line)
        assert process.poll() is None
    assert "MLflow run" in finish(process)
    assert {run.info.status for run in runs_in(resolve_uri(None))} == {"FINISHED"}


def test_two_solves_at_once_on_a_new_store_both_log(tmp_path):
    arguments = [
        *BAPGA,
        "solve",
        PAPER_10,
        "--algorithm",
        "fcfs",
        "--tracking-uri",
        "sqlite:///new store/runs.db",
        "--experiment",
        "it's",
    ]
    solves = [subprocess.Popen([*arguments, "--out", out], stdout=subprocess.PIPE, text=True) for out in "ab"]
    printed = [solve.communicate(timeout=300)[0] for solve in solves]
    uri = f"sqlite:///{tmp_path}/new store/runs.db"
    assert [run.info.status for run in runs_in(uri, "it's")] == ["FINISHED"] * 2
    assert shlex.split(printed[0].splitlines()[-1])[-3:] == ["ui", "--backend-store-uri", uri]


def test_a_solve_without_a_plan_is_a_failed_run(tmp_path):
    instance = bapga.Instance(**terminal([call(name, 0, 5, 1, latest_departure=6) for name in "AB"], berths=1))
    with pytest.raises(bapga.NoPlanError):
        solve_here(instance, tracking=True)
    assert [run.info.status for run in runs_in(f"sqlite:///{tmp_path}/mlflow.db")] == ["FAILED"]


def test_a_dead_server_costs_a_warning_and_not_the_plan():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        uri = f"http://user:secret@127.0.0.1:{closed.getsockname()[1]}"
        run = command("solve", PAPER_10, "--algorithm", "fcfs", "--out", "out", "--tracking-uri", uri)
    assert run.returncode == 0
    assert Path("out/plan.json").exists()
    assert "warning: MLflow at http://user:***@127.0.0.1" in run.stderr
    assert "secret" not in run.stderr + run.stdout
    assert bapga.upload("out") == 1
    assert [run.data.metrics["cost_total"] for run in runs_in(resolve_uri(None))] == [
        bapga.read_plan("out/plan.json").cost.total
    ]


def test_a_folder_a_file_or_a_uri_names_a_store(tmp_path, monkeypatch):
    assert resolve_uri("runs") == f"sqlite:///{tmp_path}/runs/mlflow.db"
    assert resolve_uri("runs.db") == resolve_uri("sqlite:///runs.db") == f"sqlite:///{tmp_path}/runs.db"
    assert sqlite_file(resolve_uri("50%25?/runs.db")) == tmp_path / "50%25?/runs.db"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://localhost:5000")
    for uri in (resolve_uri(None), "http://me:***@localhost:5000/"):
        assert how_to_view(TrackedRun(uri, "1", "abc")).endswith(
            " http://localhost:5000/#/experiments/1/runs/abc?workflowType=machine_learning"
        )
    assert without_password("postgresql://me:p@ss@db/runs") == "postgresql://me:***@db/runs"
    with pytest.raises(bapga.InputError, match="http://"):
        resolve_uri("localhost:5000")
