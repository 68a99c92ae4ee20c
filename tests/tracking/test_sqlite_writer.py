"""The direct writer against MLflow's own client, and under faults."""

import math
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from mlflow import MlflowClient
from processes import eventually, kill_family, start
from support import BAPGA

import bapga
from bapga.tracking.mlflow_client import ClientWriter
from bapga.tracking.mlflow_store import MlflowStore, open_writer
from bapga.tracking.pending import keep_record
from bapga.tracking.record import RunRecord
from bapga.tracking.sqlite_writer import SqliteWriter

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
    parent = RunRecord("study", "batch", 1000, tags={"batch": "b"})
    content = {"status": "FINISHED", "ended": 3000, "files": {"plan.csv": "é\r\n"}}
    return [
        RunRecord("study", f"run {n}", 2000, parent=parent, points=[("cost_total", n, 2500, 0)], **content)
        for n in range(count)
    ]


def all_rows(database):
    """Every table's rows, without the ids, folder and experiment times in which any two stores differ."""
    with closing(sqlite3.connect(database)) as connection:
        connection.execute("UPDATE experiments SET creation_time = creation_time > 0, last_update_time = 1")
        text = "\n".join(connection.iterdump()).replace(database.parent.as_uri(), "")
        for run_id, name in connection.execute("SELECT run_uuid, name FROM runs"):
            text = text.replace(run_id, name)
    return sorted(text.splitlines())


def test_it_writes_the_rows_and_files_that_mlflow_does(empty_store, tmp_path):
    [child] = children(1)
    child.name = "it's'); DROP TABLE runs; -- 港"
    child.parameters, child.tags = {"seed": "0", "long": "p" * 7000}, {"stopped_by": "?", "long": "t" * 9000}
    child.points += [("best", 9.5, 2100, 3), ("best", 7, 2200, 1), ("best", 8, 2100, 3), ("best", 8, 2100, 3)]
    child.points += [("nan", math.nan, 2000, 0), ("infinite", -math.inf, 2000, 0)]
    later = RunRecord(child.experiment, child.name, 2000, child.id, tags={"stopped_by": "time limit"})
    later.points = [("best", 1, 2900, 2), ("cost_total", 5, 2600, 0)]
    reopened = RunRecord("study", "batch", 1000, child.parent.id, status="RUNNING")

    # An option in the URI leaves the store to MLflow's client.
    for folder, option, kind in (("direct", "", SqliteWriter), ("client", "?timeout=20", ClientWriter)):
        (tmp_path / folder).mkdir()
        address = f"sqlite:///{shutil.copy(empty_store, tmp_path / folder)}{option}"
        assert type(open_writer(address)) is kind
        for record in (child, child, later, reopened):
            MlflowStore(address).upload([(keep_record(PENDING, record, is_begun=True), True)], None)
        [file] = (tmp_path / folder).glob("mlartifacts/*/artifacts/*")
        assert (file.name, file.read_bytes()) == ("plan.csv", "é\r\n".encode())
    assert all_rows(tmp_path / "direct/mlflow.db") == all_rows(tmp_path / "client/mlflow.db")


def test_only_the_first_new_store_needs_mlflow_and_later_ones_are_empty(monkeypatch, tmp_path):
    monkeypatch.setenv("BAPGA_CACHE_DIR", str(tmp_path / "cache"))
    for name, imports_mlflow in (("first", 1), ("second", 0)):
        uri = f"sqlite:///{tmp_path}/{name}/mlflow.db"
        code = f"import sys, bapga.tracking.mlflow_store as s; s.MlflowStore({uri!r}); exit('mlflow' in sys.modules)"
        assert subprocess.run([sys.executable, "-c", code]).returncode == imports_mlflow
        [default] = MlflowClient(uri).search_experiments()
        assert default.artifact_location == (tmp_path / name / "mlartifacts").as_uri()
        keep_record(PENDING, children(1)[0], is_begun=False)
        assert bapga.upload(".", uri) == 1


def test_a_store_of_another_revision_is_left_to_mlflow(uri):
    with closing(sqlite3.connect("mlflow.db")) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = 'later'")
    keep_record(PENDING, children(1)[0], is_begun=False)
    with pytest.raises(bapga.BackendError, match="out-of-date database schema"):
        bapga.upload(".", uri)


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
    for child in children(1000):
        keep_record(PENDING, child, is_begun=False)
    for stored in (1, 220):
        with start(*BAPGA, "upload", ".") as upload:
            eventually(lambda stored=stored: len(list(Path().glob("mlartifacts/*"))) >= stored)
            kill_family(upload.pid)
    bapga.upload(".")
    assert_each_is_stored_once(uri, 1000)


def test_a_bad_run_holds_back_no_other(uri):
    for child in children(20):
        keep_record(PENDING, child, is_begun=False)
    (PENDING / "torn.json").write_text("{")
    keep_record(PENDING, RunRecord("study", "refused", 0, status="FINISHED", ended=2**70), is_begun=False)
    with pytest.raises(bapga.BackendError, match="did not store 2 of 22 runs"):
        bapga.upload(".")
    client = MlflowClient(uri)
    [refused] = client.search_runs(["1"], "run_name = 'refused'")
    client.delete_run(refused.info.run_id)
    assert_each_is_stored_once(uri, 20)


def test_a_transaction_that_fails_is_repeated_in_full(uri):
    records, store = children(3), MlflowStore(uri)
    bad = RunRecord("study", "refused", 2**70)
    files = [(keep_record(PENDING, record, is_begun=True), True) for record in (*records, bad)]
    with pytest.raises(OverflowError):
        store.upload(files, None)
    store.upload(files[:3], None)
    assert_each_is_stored_once(uri, 3)
