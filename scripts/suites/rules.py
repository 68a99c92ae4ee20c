"""Cranes on a rail, and replanning."""

import argparse
import random
import statistics
import tempfile
from pathlib import Path

from measure import REFERENCE, Files, above, matching, peer, print_row, search, timed, whole_command

import bapga


def rail(files: Files, options: argparse.Namespace) -> None:
    """The instances on a rail, against CP-SAT: its exact model at the paper's sizes, else 60 s from greedy's plan."""
    print_row(["instance", "greedy", "CP-SAT", "memetic", "took s", "gap", "above the pool's best"], is_header=True)
    for name, source in matching(files, options.only or "paper-* week-60 hub-150").items():
        with tempfile.TemporaryDirectory() as folder:
            path, is_small = Path(folder, source.name), name.startswith("paper")
            bapga.write_instance(bapga.read(source).model_copy(update={"crane_layout": "rail"}), path)
            greedy, other = (
                search(path, algorithm="fcfs").cost,
                peer("cp_sat", path, options.seconds or 60, is_exact=is_small),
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
    print_row(
        ["case", "moved", "cost and price", "at 2 s", "that took s", "with no limit took s", "proven"], is_header=True
    )
    instance, plan = bapga.read(files["week-60"]), search(files["week-60"], time_limit=3).plan
    now = statistics.quantiles([stay.start for stay in plan.assignments])[0]
    coming = [vessel.id for vessel in sorted(instance.vessels, key=lambda call: call.arrival) if vessel.arrival > now]
    for seed in range(options.seeds or 5):
        rng = random.Random(seed)
        delays = {name: rng.randint(4, 12) for name in rng.sample(coming[:20], 3)}
        late = tuple(
            call.model_copy(update={"arrival": call.arrival + delays.get(call.id, 0)}) for call in instance.vessels
        )
        with tempfile.TemporaryDirectory() as folder:
            bapga.write_instance(instance.model_copy(update={"vessels": late}), Path(folder, "late.json"))
            bapga.write_plan(plan, folder)
            flags = "--start-from", "plan.json", "--now", now, "--backend", "local", "--no-tracking"
            times = [
                timed("solve", "late.json", *flags, *more, folder=folder)
                for more in (["--out", "a", "--time-limit", 2], ["--out", "b"])
            ]
            quick, full = (bapga.read_plan(Path(folder, name, "plan.json")) for name in "ab")
        assert quick.cost and quick.changes and full.cost and full.changes
        totals = full.cost.total + full.changes.cost, quick.cost.total + quick.changes.cost
        is_proven = full.changes.lower_bound == totals[0]
        print_row(
            [seed, len(full.changes.moves), *totals, *(f"{time:.1f}" for time in times), "yes" if is_proven else "no"]
        )
