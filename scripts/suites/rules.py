"""Cranes on a rail, and replanning."""

import argparse
import random
import statistics
import tempfile
from pathlib import Path

from measure import Files, above, gap_cells, matching, on_rail, print_row, search, spread, timed
from run_log import logged_command

import bapga


def rail(files: Files, options: argparse.Namespace) -> None:
    """What a rail costs: whole commands of 60 s, against those for the same instance with pooled cranes."""
    print_row(["instance", "pool", "rail", "above the pool", "gap", "avoidable gap"], is_header=True)
    with tempfile.TemporaryDirectory() as folder:
        bapga.write_instance(bapga.generate(2000, seed=7), fresh := Path(folder, "generated-2000.json"))
        paths = matching(
            files | {fresh.stem: fresh}, options.only or "week-60 hub-150 month-600 fleet-2000 generated-*"
        )
        for name, source in paths.items():
            seeds, path = range(options.seeds or 5), on_rail(source, folder)
            pool = statistics.mean(logged_command(source, 60, seed).cost for seed in seeds)
            runs = [logged_command(path, 60, seed) for seed in seeds]
            costs, extra = [run.cost for run in runs], [run.cost / pool - 1 for run in runs]
            print_row([name, float(pool), spread(costs), spread(extra, ".2%"), *gap_cells(runs)])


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
