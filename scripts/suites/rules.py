"""Cranes on a rail, and replanning."""

import argparse
import random
import statistics
import tempfile
from pathlib import Path

from measure import REFERENCE, Files, above, matching, peer, print_row, search, timed, whole_command

import bapga


def rail(files: Files, options: argparse.Namespace) -> None:
    """On a rail, against CP-SAT: its exact model for 20 s at the paper's sizes, else 60 s from greedy's plan."""
    print_row(["instance", "greedy", "CP-SAT", "memetic", "took s", "gap", "above the pool's best"], is_header=True)
    for name, source in matching(files, options.only or "paper-* week-60 hub-150").items():
        with tempfile.TemporaryDirectory() as folder:
            path, is_small = Path(folder, source.name), name.startswith("paper")
            bapga.write_instance(bapga.read(source).model_copy(update={"crane_layout": "rail"}), path)
            greedy, other = (
                search(path, algorithm="fcfs").cost,
                peer("cp_sat", path, 20 if is_small else 60, is_exact=is_small),
            )
            if is_small:
                cost, bound, seconds = (result := search(path)).cost, result.lower_bound or 0, result.seconds
            else:
                cost, bound, seconds, *_ = whole_command(path, 30, 0)
        theirs = min([greedy, *(value for _, value in other.progress)])
        shown = f"{theirs:,.0f}{', proven' * (other.bound is not None and round(other.bound) >= round(theirs))}"
        print_row(
            [
                name,
                greedy,
                shown,
                cost,
                f"{seconds:.1f}",
                f"{1 - bound / cost:.2%}",
                above(cost, REFERENCE[name]["best"]),
            ]
        )


def replan(files: Files, options: argparse.Namespace) -> None:
    """week-60 a quarter of the way in, with three of the next twenty vessels 4 to 12 hours late; local back end."""
    header = "case, moved, cost and price with no limit, took s, after 2 s of search, after a 2 s command, which took s"
    print_row(header.split(", "), is_header=True)
    instance, plan = bapga.read(files["week-60"]), search(files["week-60"], generations=6).plan
    now = statistics.quantiles([stay.start for stay in plan.assignments])[0]
    coming = [vessel.id for vessel in sorted(instance.vessels, key=lambda call: call.arrival) if vessel.arrival > now]
    for seed in range(options.seeds or 5):
        rng = random.Random(seed)
        delays = {name: rng.randint(4, 12) for name in rng.sample(coming[:20], 3)}
        late = (call.model_copy(update={"arrival": call.arrival + delays.get(call.id, 0)}) for call in instance.vessels)
        with tempfile.TemporaryDirectory() as folder:
            bapga.write_instance(instance.model_copy(update={"vessels": (*late,)}), path := Path(folder, "late.json"))
            bapga.write_plan(plan, folder)
            full, short = (search(path, start_from=plan, now=now, time_limit=limit) for limit in (None, 2))
            flags = "--start-from", "plan.json", "--now", now, "--backend", "local", "--no-tracking", "--out", "new"
            seconds = timed("solve", path, *flags, "--time-limit", 2, folder=folder)
            whole = bapga.read_plan(Path(folder, "new/plan.json"))
        best, moved = _with_price(full.plan), len(full.plan.changes.moves if full.plan.changes else ())
        ending = f"{full.seconds:.1f}{', proven' * (full.stopped_by == 'proven optimal')}"
        print_row(
            [
                seed,
                moved,
                best,
                ending,
                *(above(_with_price(one), best) for one in (short.plan, whole)),
                f"{seconds:.1f}",
            ]
        )


def _with_price(plan: bapga.Plan) -> float:
    assert plan.cost and plan.changes
    return plan.cost.total + plan.changes.cost
