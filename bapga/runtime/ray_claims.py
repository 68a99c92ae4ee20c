"""Lets the solves and batches on one cluster know of each other, so that a solve takes no more than its share.

A claim is a placement group that reserves one byte of memory, and whose name says how many CPUs its owner could use.
Ray removes it when the owner's job ends.
"""

import re
import uuid

from ray.util.placement_group import placement_group, placement_group_table, remove_placement_group


class Claim:
    def __init__(self, cpus: int) -> None:
        self._cpus, self._name = cpus, f"bapga-wants-{cpus}-cpus-{uuid.uuid4().hex}"
        self._group = placement_group([{"memory": 1}], name=self._name)

    def share_of(self, cpus: int) -> int | None:
        """Return this claim's share of so many CPUs, or None if there is no other claim."""
        groups = (one for one in placement_group_table().values() if one["state"] != "REMOVED")
        names = (re.fullmatch(r"bapga-wants-(\d+)-cpus-\w+", one["name"]) for one in groups)
        others = [int(name[1]) for name in names if name and name[0] != self._name]
        return fair_share(cpus, self._cpus, others) if others else None

    def withdraw(self) -> None:
        remove_placement_group(self._group)


def fair_share(cpus: int, wanted: int, others: list[int]) -> int:
    """Return the max-min fair share, and at least 1: equal parts, plus what smaller claims leave over."""
    claimants = 1 + len(others)
    for claim in sorted(others):
        if claim * claimants <= cpus:
            cpus, claimants = cpus - claim, claimants - 1
    return max(1, min(wanted, cpus // claimants))
