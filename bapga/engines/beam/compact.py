"""A problem without its mode table, from which the problem of any group of its vessels can be made."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import NEVER, Ints, Records
from bapga.engines.beam.modes import ModeRules, mode_table, nearest_modes
from bapga.engines.beam.problem import Problem, renumber_calls

# A pass over all vessels makes the table for about this many modes at a time, which take 4 MB.
MODES_PER_PART = 100_000


class CompactProblem(NamedTuple):
    """A problem whose size grows with its vessels alone.

    Attributes:
        outline: The problem with an empty mode table. A vessel's `reserved_mode` counts from its own first mode.
        rules: What the modes are made from.
    """

    outline: Problem
    rules: ModeRules

    @property
    def mode_counts(self) -> NDArray[np.int64]:
        return self.rules.calls["mode_count"].astype(np.int64)

    def expanded(self) -> Problem:
        """Return the problem with its mode table."""
        vessels, counts = self.outline.vessels.copy(), self.mode_counts
        vessels["end_mode"] = np.cumsum(counts)
        vessels["first_mode"] = vessels["end_mode"] - counts
        vessels["reserved_mode"] += np.where(vessels["reserved_mode"] >= 0, vessels["first_mode"], 0)
        return self.outline._replace(vessels=vessels, modes=mode_table(self.rules))

    def with_one_mode_each(self, berth: Ints, cranes: Ints) -> Problem:
        """Return the problem in which each vessel has only the mode that `nearest_modes` gives it, in its own row."""
        vessels, modes = self.outline.vessels.copy(), nearest_modes(self.rules, berth, cranes)
        rows, reserved = np.arange(len(vessels)), np.flatnonzero(vessels["reserved_mode"] >= 0)
        wanted, own = self.reserved_modes(reserved), modes[reserved]
        is_held = (own["berth"] == wanted["berth"]) & (own["cranes"] == wanted["cranes"])
        vessels["first_mode"], vessels["end_mode"] = rows, rows + 1
        vessels["reserved_mode"][reserved] = np.where(is_held, reserved, -1)
        return self.outline._replace(vessels=vessels, modes=modes)

    def reserved_modes(self, rows: NDArray[Any]) -> Records:
        """Return the reserved modes of these vessels, which must have one."""
        calls = self.rules.calls[rows]
        modes: Records = self.rules.pinned[calls["first_pinned"] + self.outline.vessels["reserved_mode"][rows]]
        modes["first_tide"] = calls["first_tide"]
        return modes

    def pinned_starts(self) -> Ints:
        """Return each vessel's pinned start, or NEVER."""
        calls, starts = self.rules.calls, np.full(len(self.rules.calls), NEVER, np.int32)
        if len(rows := np.flatnonzero(calls["end_pinned"] > calls["first_pinned"])):
            starts[rows] = np.minimum.reduceat(self.rules.pinned["pinned_start"], calls["first_pinned"][rows])
        return starts

    def take(self, rows: NDArray[Any]) -> "CompactProblem":
        """Return the problem of only these vessels, given in rising order. Times and capacities stay as they are."""
        vessels, calls = self.outline.vessels[rows], self.rules.calls[rows]
        renumber_calls(vessels, rows)
        tides = _gathered(self.outline.tides, calls, "tide")
        listed, pinned = _gathered(self.rules.listed, calls, "listed"), _gathered(self.rules.pinned, calls, "pinned")
        return CompactProblem(
            self.outline._replace(vessels=vessels, tides=tides),
            self.rules._replace(calls=calls, listed=listed, pinned=pinned),
        )

    def in_parts(self, rows: NDArray[Any]) -> list[NDArray[Any]]:
        """Divide these vessels, in their order, into groups of about MODES_PER_PART modes."""
        part = (np.cumsum(self.mode_counts[rows]) - 1) // MODES_PER_PART
        return np.split(rows, np.flatnonzero(np.diff(part)) + 1)

    def tables(self) -> Iterator[tuple[NDArray[Any], Problem]]:
        """Yield all vessels in order, a group at a time, each with its expanded problem."""
        for rows in self.in_parts(np.arange(len(self.rules.calls))):
            yield rows, self.take(rows).expanded()


def _gathered(table: Records, calls: Records, name: str) -> Records:
    """Return the rows of the table that belong to these calls, and point the calls at them, in place."""
    first, end = calls[f"first_{name}"], calls[f"end_{name}"]
    counts = end - first
    ends = np.cumsum(counts)
    own: Records = table[np.repeat(first - (ends - counts), counts) + np.arange(ends[-1])]
    first[counts > 0], end[counts > 0] = (ends - counts)[counts > 0], ends[counts > 0]
    return own
