"""A real `mlflow server` as cluster/mlflow-server starts it, and a store that is dead, hangs or dies."""

import contextlib
import os
import shlex
import socket
import sys
from pathlib import Path

import pytest
import requests
from mlflow import MlflowClient
from processes import eventually, family_of, kill_family, start
from support import PAPER_10, PAPER_20, ROOT, command, solve_here

import bapga

pytestmark = pytest.mark.slow


class Server:
    def __init__(self, folder):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self._folder, self._port = folder, probe.getsockname()[1]
        self.uri = f"http://127.0.0.1:{self._port}"
        self.start()
        self.password = (folder / "password").read_text()

    def start(self):
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        with (self._folder / "log").open("a") as log:
            arguments = ROOT / "cluster/mlflow-server", self._folder, "127.0.0.1", self._port
            self.process = start(*arguments, env={**os.environ, "PATH": path}, stdout=log)
        eventually(self._is_up)

    def _is_up(self):
        assert self.process.poll() is None, (self._folder / "log").read_text()
        with contextlib.suppress(requests.ConnectionError):
            return requests.get(f"{self.uri}/health").ok

    def kill(self):
        kill_family(self.process.pid)
        self.process.wait()

    def runs(self, experiment):
        client = MlflowClient(self.uri)
        return client.search_runs([client.get_experiment_by_name(experiment).experiment_id])


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("server"))
    yield server
    server.kill()


@pytest.fixture
def server(running, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", "admin")
    monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", running.password)
    return running


class Warnings(bapga.Listener):
    def __init__(self):
        self.texts = []

    def warning(self, text):
        self.texts.append(text)


def test_a_batch_is_logged_to_a_server_and_compared(server):
    configs = [bapga.Config(algorithm="fcfs"), bapga.Config()]
    batch = bapga.solve_batch(PAPER_20, configs, seeds=2, backend="local", tracking_uri=server.uri, experiment="served")
    assert [run.data.tags.get("mlflow.parentRunId") for run in server.runs("served")].count(batch.run.run_id) == 4
    comparison = bapga.compare(server.uri, batches=[batch.id], out="out")
    assert [(score.configuration, score.wins) for score in comparison.configurations] == [("memetic", 1), ("fcfs", 0)]
    assert comparison.configurations[1].mean == pytest.approx(116_600 / 107_000 - 1)
    assert requests.get(f"{server.uri}/api/2.0/mlflow/experiments/get?experiment_id=0").status_code == 401


def test_databricks_gets_an_absolute_experiment_name(server, monkeypatch):
    """Databricks speaks the protocol of MLflow's own server, which stands in for it here."""
    for name, value in (("HOST", server.uri), ("USERNAME", "admin"), ("PASSWORD", server.password)):
        monkeypatch.setenv(f"DATABRICKS_{name}", value)
    monkeypatch.setenv("MLFLOW_ENABLE_DB_SDK", "false")
    MlflowClient(server.uri).create_experiment("/Shared/bapga", Path("files").absolute().as_uri())
    result = solve_here(PAPER_10, algorithm="fcfs", tracking=True, tracking_uri="databricks")
    assert [run.info.run_id for run in server.runs("/Shared/bapga")] == [result.run.run_id]
    assert bapga.compare("databricks").page is None


def test_a_sqlite_store_may_keep_its_artifacts_elsewhere(server):
    client = MlflowClient(f"sqlite:///{Path.cwd()}/mlflow.db")
    client.create_experiment("bapga", f"{server.uri}/api/2.0/mlflow-artifacts/artifacts/0/remote")
    result = solve_here(PAPER_10, algorithm="fcfs", tracking=True)
    assert bapga.read_plan(client.download_artifacts(result.run.run_id, "plan.json", ".")) == result.plan
    assert not Path("mlartifacts").exists()


def test_a_server_that_dies_mid_run_gets_the_whole_run_later_and_only_once(server):
    class Killer(Warnings):
        def epoch_ended(self, epoch):
            if epoch.number == 2:
                client = MlflowClient(server.uri)
                eventually(lambda: client.get_experiment_by_name("dying") and server.runs("dying"))
                server.kill()

    options = {"algorithm": "paper", "generations": 200, "tracking": True, "tracking_uri": server.uri}
    result = solve_here(PAPER_20, **options, experiment="dying", out="out", listeners=[killer := Killer()])
    server.start()
    assert result.run is None
    assert bapga.read_plan("out/plan.json") == result.plan
    [warning] = killer.texts
    [file] = Path("out/mlflow-pending").iterdir()
    copy = file.read_bytes()

    assert command(*shlex.split(warning.splitlines()[-1])[1:]).stdout == "1 run uploaded.\n"
    file.parent.mkdir()
    file.write_bytes(copy)
    assert bapga.upload("out", server.uri) == 1
    client, [run] = MlflowClient(server.uri), server.runs("dying")
    assert (run.info.status, run.data.metrics["cost_total"], run.data.params["seed"]) == ("FINISHED", result.cost, "0")
    assert len(client.get_metric_history(run.info.run_id, "diversity")) == len(result.epochs) == 4
    assert bapga.read_plan(client.download_artifacts(run.info.run_id, "plan.json", ".")) == result.plan


def test_a_server_that_hangs_is_not_waited_for(server):
    family = family_of(server.process.pid)
    for process in family:
        process.suspend()
    try:
        options = {"algorithm": "paper", "time_limit": 1, "tracking": True, "tracking_uri": server.uri}
        result = solve_here(PAPER_20, **options, experiment="hanging", listeners=[warnings := Warnings()])
    finally:
        for process in family:
            process.resume()
    assert "did not answer in time" in warnings.texts[0]
    assert bapga.upload("mlflow-pending", server.uri) == 1
    assert [run.data.metrics["cost_total"] for run in server.runs("hanging")] == [result.cost]


def test_a_batch_keeps_its_runs_when_the_store_is_unreachable(server):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        uri = f"http://user:secret@127.0.0.1:{closed.getsockname()[1]}"
        flags = (
            "--algorithm",
            "fcfs",
            "--backend",
            "local",
            "--experiment",
            "kept",
            "--out",
            "out",
            "--tracking-uri",
            uri,
        )
        run = command("batch", PAPER_10, PAPER_20, *flags)
        with pytest.raises(bapga.BackendError, match="did not store 3 of 3 runs: it cannot be reached"):
            bapga.upload("out", uri)
    assert run.returncode == 0
    assert "bapga upload" in run.stderr
    kept = "".join(path.read_text() for path in Path("out/mlflow-pending").iterdir())
    assert "secret" not in run.stderr + run.stdout + kept

    assert bapga.upload("out", server.uri) == 3
    runs = {run.info.run_name: run for run in server.runs("kept")}
    assert [run.info.status for run in runs.values()] == ["FINISHED"] * 3
    assert runs["paper-20 fcfs seed 0"].data.tags["mlflow.parentRunId"] == runs["batch out"].info.run_id
