"""Runs one peer as a command of its own, and writes its status, bound and plan. The limit is for the whole command."""

import argparse
import json
import math
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import bapga
from peers.common import PeerResult
from peers.cp_sat_model import cp_sat, cp_sat_window
from peers.mip_model import mip_window, time_indexed_mip
from peers.rolling import rolling_window
from peers.variable_cp_sat import variable_cp_sat_window
from peers.variable_mip import variable_mip_window

WINDOW_SOLVERS = {"highs-window": mip_window, "cp-sat-window": cp_sat_window}
VARIABLE_SOLVERS = {"highs-window": variable_mip_window, "cp-sat-window": variable_cp_sat_window}

# What is kept of the limit for writing the result.
LAST_SECONDS = 0.3

# A window's model gains little from a second thread, so each further core runs a window this much smaller.
SMALLER = 0.7


def solve(options: argparse.Namespace) -> PeerResult:
    instance, greedy = bapga.read(options.instance), bapga.read_plan(options.greedy)
    seconds = options.seconds - LAST_SECONDS - (time.monotonic() - options.began)
    if options.peer == "highs":
        return time_indexed_mip(instance, greedy, seconds, options.cores, options.seed)
    if options.peer == "cp-sat":
        return cp_sat(instance, greedy, seconds, seed=options.seed)
    sizes = [math.ceil(options.window * SMALLER**core) for core in range(options.cores)]
    with ProcessPoolExecutor(options.cores) as pool:
        solver = (VARIABLE_SOLVERS if instance.crane_assignment == "variable" else WINDOW_SOLVERS)[options.peer]
        runs = [pool.submit(rolling_window, instance, solver, size, seconds, options.seed) for size in sizes]
    results = [run.result() for run in runs]
    return min(results, key=lambda one: one.plan.cost.total if one.plan and one.plan.cost else math.inf)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=["highs", "cp-sat", *WINDOW_SOLVERS])
    parser.add_argument("instance", type=Path)
    parser.add_argument("greedy", type=Path, help="the plan that a whole model starts from")
    parser.add_argument("out", type=Path, help="folder for result.json and plan.json")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--began", type=float, default=time.monotonic(), help="the monotonic clock at the start")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--window", type=int, default=20, help="vessels in the largest window")
    options = parser.parse_args()
    result = solve(options)
    if result.plan:
        bapga.write_plan(result.plan, options.out)
    (options.out / "result.json").write_text(json.dumps({"status": result.status, "bound": result.bound}))


if __name__ == "__main__":
    main()
