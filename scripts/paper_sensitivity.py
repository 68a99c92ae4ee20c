"""Sweeps the work per ship and the slack to the due time, to see which would give the paper's savings."""

import argparse
import itertools
import math
from collections.abc import Iterable
from typing import Any

from measure import print_row

import bapga

WORK = (0.5, 1, 1.5, 2, 5)
SLACK = (1, 2, 4)


def varied(instance: bapga.Instance, work: float, slack: float) -> bapga.Instance:
    """Return it with so many times the work, and each vessel due after `slack` times its shortest stay."""

    def changed(vessel: bapga.Vessel) -> bapga.Vessel:
        crane_hours = round(work * vessel.crane_hours)
        due = vessel.arrival + round(slack * math.ceil(crane_hours / vessel.max_cranes))
        return vessel.model_copy(update={"crane_hours": crane_hours, "due": due})

    return instance.model_copy(update={"vessels": tuple(map(changed, instance.vessels))})


def with_fewest_cranes(instance: bapga.Instance) -> bapga.Instance:
    vessels = (vessel.model_copy(update={"max_cranes": vessel.min_cranes}) for vessel in instance.vessels)
    return instance.model_copy(update={"vessels": tuple(vessels)})


def totals(instances: Iterable[bapga.Instance], **options: Any) -> tuple[float, float]:
    """Return the sums of the plans' costs and times in port."""
    results = [bapga.solve(one, backend="local", tracking=False, **options) for one in instances]
    return sum(one.cost for one in results), sum(one.time_in_port for one in results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=10, help="generated instances of 20 vessels")
    generated = [bapga.generate(20, seed=seed) for seed in range(parser.parse_args().instances)]
    print_row(["work", "slack", "GA", "memetic", "GA, against the fewest cranes"], is_header=True)
    for work, slack in itertools.product(WORK, SLACK):
        instances = [varied(one, work, slack) for one in generated]
        paper, memetic = totals(instances, algorithm="paper", islands=1), totals(instances, islands=2, generations=2)
        greedy, slow = (totals(own, algorithm="fcfs") for own in (instances, map(with_fewest_cranes, instances)))
        pairs = (paper, greedy), (memetic, greedy), (paper, slow)
        cells = (" / ".join(f"{1 - ours / theirs:z.0%}" for ours, theirs in zip(*pair, strict=True)) for pair in pairs)
        print_row([f"x {work}", slack, *cells])


if __name__ == "__main__":
    main()
