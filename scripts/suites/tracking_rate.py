"""How fast a batch's child runs reach a SQLite store."""

import argparse
import copy
import tempfile
import time
import uuid
from pathlib import Path

import psutil
from measure import Files, print_row

import bapga
from bapga.islands.state import Checkpointer
from bapga.model.config import TrackingConfig, with_defaults
from bapga.model.replan import WarmStart
from bapga.pipeline.job import Job
from bapga.pipeline.run import JobContext, run_job
from bapga.tracking.pending import FOLDER_NAME, waiting_in
from bapga.tracking.record import RunRecord, batch_record, milliseconds_ago, solve_record
from bapga.tracking.solve_log import SolveLog
from bapga.tracking.tracker import Tracker

RUNS = 500


def typical_child(path: Path) -> RunRecord:
    """Return the record of a half-second solve, as a batch's worker makes it."""
    config = with_defaults(bapga.Config(algorithm="paper", time_limit=0.5, backend="local"), 1)
    job = Job(bapga.read(path), WarmStart(), config)
    log = SolveLog(solve_record(*job))
    run_job(job, JobContext(time.monotonic(), bapga.CancelToken(), 1, bapga.Listener(), Checkpointer(), log))
    return log.record


def _send(tracker: Tracker, folder: Path, child: RunRecord, count: int) -> None:
    """Queue copies of the child as if each had just run, and wait until the store has them all."""
    for _ in range(count):
        other = copy.copy(child)
        other.id, other.began = uuid.uuid4().hex, milliseconds_ago(0)
        other.points = [(key, value, at - child.began + other.began, step) for key, value, at, step in child.points]
        tracker.add_child(other)
    while any(waiting_in(folder / FOLDER_NAME)):
        time.sleep(0.1)


def _sidecar_cpu() -> float:
    [sidecar] = (child for child in psutil.Process().children() if ":Mlflow" in " ".join(child.cmdline()))
    return sum(sidecar.cpu_times()[:4])


def tracking_rate(files: Files, options: argparse.Namespace) -> None:
    """500 child runs of paper-20 into a new SQLite store, and 500 more after opening it again."""
    child = typical_child(files["paper-20"])
    header = "store, sidecar CPU s to start, runs a second, runs a sidecar CPU second, driver CPU ms a run"
    print_row(header.split(", "), is_header=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for store in ("new", "existing"):
            tracker = Tracker(TrackingConfig(uri=name), folder, bapga.Listener(), bapga.CancelToken(), is_batch=True)
            tracker.open_parent(parent := batch_record(uuid.uuid4().hex, folder))
            _send(tracker, folder, child, 1)
            start_cpu, began, driver_began = _sidecar_cpu(), time.monotonic(), time.process_time()
            _send(tracker, folder, child, RUNS)
            seconds, cpu = time.monotonic() - began, _sidecar_cpu() - start_cpu
            driver_ms = 1000 * (time.process_time() - driver_began) / RUNS
            parent.end("FINISHED")
            assert tracker.close()
            print_row([store, f"{start_cpu:.1f}", RUNS / seconds, RUNS / cpu, f"{driver_ms:.1f}"])
