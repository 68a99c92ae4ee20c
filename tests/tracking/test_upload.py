"""Waiting runs on their way into a SQLite store, with odd content and under faults."""

import math
import os
import shutil
from pathlib import Path

import pytest
from mlflow import MlflowClient
from processes import eventually, kill_family, start
from support import BAPGA, PAPER_10

import bapga
from bapga.tracking.pending import keep_record
from bapga.tracking.record import RunRecord

pytestmark = pytest.mark.slow

PENDING = Path("mlflow-pending")


@pytest.fixture(scope="module")
def empty_store(tmp_path_factory):
    database = tmp_path_factory.mktemp("empty") / "mlflow.db"
    MlflowClient(f"sqlite:///{database}")
    return database


@pytest.fixture
def uri(empty_store, tmp_path):
    return f"sqlite:///{shutil.copy(empty_store, tmp_path)}"


def children(count):
    parent = RunRecord("batch", 1000, tags={"batch": "b"})
    content = {"status": "FINISHED", "ended": 3000, "files": {"plan.csv": "é\r\n"}}
    return [
        RunRecord(f"run {n}", 2000, parent=parent, points=[("cost_total", n, 2500, 0)], **content) for n in range(count)
    ]


def test_odd_text_and_numbers_are_stored_as_they_are(uri):
    [child] = children(1)
    child.name, child.tags = "it's'); DROP TABLE runs; -- 港", {"long": "t" * 9000}
    child.points += [("nan", math.nan, 2000, 0), ("best", 8, 2100, 3), ("best", 8, 2100, 3)]
    keep_record(PENDING, child, is_begun=False)
    assert bapga.upload(".", uri) == 1
    [run] = MlflowClient(uri).search_runs(["1"], "metrics.best = 8")
    assert run.info.run_name == child.name
    assert run.data.tags["long"].startswith("t" * 7000)
    assert math.isnan(run.data.metrics["nan"])
    assert [file.read_bytes() for file in Path().glob("mlartifacts/*/artifacts/plan.csv")] == ["é\r\n".encode()]


@pytest.mark.sidecar
def test_a_batch_logs_a_file_whose_name_is_not_utf_8(uri):
    (folder := Path(os.fsdecode(b"caf\xe9"))).mkdir()
    shutil.copy(PAPER_10, folder)
    assert bapga.solve_batch(folder, algorithm="fcfs", backend="local", tracking_uri=uri).run
    [run] = MlflowClient(uri).search_runs(["1"], "metrics.cost_total > 0")
    assert run.data.tags["file"] == r"caf\udce9/paper-10.json"


def assert_each_is_stored_once(uri, count):
    client = MlflowClient(uri)
    [parent, *runs] = client.search_runs(["1"], order_by=["start_time"], max_results=5000)
    assert sorted(run.data.metrics["cost_total"] for run in runs) == list(range(count))
    assert {(run.info.status, run.data.tags["mlflow.parentRunId"]) for run in runs} == {
        ("FINISHED", parent.info.run_id)
    }
    assert {path.parts[1] for path in Path().glob("mlartifacts/*/artifacts/plan.csv")} == {
        run.info.run_id for run in runs
    }


def test_an_upload_that_is_killed_loses_and_repeats_nothing(uri):
    for child in children(60):
        keep_record(PENDING, child, is_begun=False)
    for stored in (1, 22):
        with start(*BAPGA, "upload", ".") as upload:
            eventually(lambda stored=stored: len(list(Path().glob("mlartifacts/*"))) >= stored)
            kill_family(upload.pid)
    bapga.upload(".")
    assert_each_is_stored_once(uri, 60)


def test_a_bad_run_holds_back_no_other(uri):
    for child in children(20):
        keep_record(PENDING, child, is_begun=False)
    (PENDING / "torn.json").write_text("{")
    keep_record(PENDING, RunRecord("refused", 0, status="FINISHED", ended=2**70), is_begun=False)
    with pytest.raises(bapga.BackendError, match="did not store 2 of 22 runs"):
        bapga.upload(".")
    client = MlflowClient(uri)
    [refused] = client.search_runs(["1"], "run_name = 'refused'")
    client.delete_run(refused.info.run_id)
    assert_each_is_stored_once(uri, 20)
