"""Runs a peer as a whole command, checks its plan, and tells apart the ways in which it can fail."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from measure import SCRIPTS, checked, search
from peers import Status

import bapga
from bapga.runtime.machine import usable_cores

# HiGHS can overrun its limit by minutes. A peer is ended this many seconds after it.
MOST_OVERRUN = 30


class PeerRun(NamedTuple):
    status: str
    cost: float | None
    bound: float | None
    seconds: float


def run_peer(peer: str, path: Path, seconds: float, seed: int = 0, window: int = 20) -> PeerRun:
    """The greedy plan that a whole model starts from is made beforehand, and is not timed."""
    with tempfile.TemporaryDirectory() as folder:
        greedy, out = search(path, algorithm="fcfs"), Path(folder, "out")
        bapga.write_plan(greedy.plan, folder)
        out.mkdir()
        options = {"--seconds": seconds, "--seed": seed, "--window": window, "--cores": usable_cores()}
        options["--began"] = time.monotonic()
        command = [sys.executable, "-m", "peers", peer, path.absolute(), Path(folder, "plan.json"), out]
        failure, took = _run([*command, *(word for pair in options.items() for word in pair)], seconds + MOST_OVERRUN)
        if failure:
            return PeerRun(failure, None, None, took)
        result = json.loads((out / "result.json").read_text())
        cost = checked(path, bapga.read_plan(out / "plan.json")) if (out / "plan.json").exists() else None
    is_no_better = result["status"] == Status.FEASIBLE and cost is not None and cost >= greedy.cost
    return PeerRun(Status.NOT_IMPROVED if is_no_better else result["status"], cost, result["bound"], took)


def _run(command: list[object], most_seconds: float) -> tuple[Status | None, float]:
    """Return how the command failed, if it did, and its seconds. Its child processes end with it."""
    began, failure = time.monotonic(), None
    process = subprocess.Popen([*map(str, command)], cwd=SCRIPTS, start_new_session=True)
    try:
        failure = Status.CRASHED if process.wait(most_seconds) else None
    except subprocess.TimeoutExpired:
        failure = Status.TIMED_OUT
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    return failure, time.monotonic() - began
