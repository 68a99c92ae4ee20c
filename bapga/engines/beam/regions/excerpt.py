"""Excerpts: some vessels of a compact problem, with the terminal's capacity during one period only."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import Floats, Ints, Records
from bapga.engines.beam.closures import kept_closures
from bapga.engines.beam.compact import CompactProblem
from bapga.engines.beam.problem import Problem


class Excerpt(NamedTuple):
    """What a worker needs to build the problem of some vessels, with the period's first step as step 0.

    After the period, no berth is closed and every crane is free. That only relaxes the problem.

    Attributes:
        compact: The vessels. Its closures, cranes and blocks count from `origin`, and all else from the whole's step 0.
        origin: The step of the whole problem at which the period begins.
        all_cranes: The cranes that are free after the period.
    """

    compact: CompactProblem
    origin: int
    all_cranes: int

    @classmethod
    def of(cls, whole: CompactProblem, rows: NDArray[Any], origin: int, end: int, all_cranes: int) -> "Excerpt":
        """Cut out these vessels, given in rising order, and the steps from `origin` to `end`."""
        outline, rules = whole.take(rows)
        closures = kept_closures(outline.closures, outline.first_closure, _meets(outline.closures, origin, end))
        outline = outline._replace(
            cranes=outline.cranes[origin:end].copy(),
            closures=_within(closures["closures"], origin, end),
            first_closure=closures["first_closure"],
            blocks=_within(outline.blocks[_meets(outline.blocks, origin, end)], origin, end),
            origin=origin,
        )
        return cls(CompactProblem(outline, rules), origin, all_cranes)

    def problem(self, opens: Ints | None = None) -> Problem:
        """Build the problem. No stay begins before `opens`, which is per berth."""
        problem = self.compact.expanded()
        vessels, modes = problem.vessels, problem.modes
        for times, names in (
            (vessels, ("arrival", "due", "usual_start")),
            (modes, ("earliest", "deadline", "pinned_start")),
        ):
            for name in names:
                times[name] -= self.origin
        if opens is not None:
            modes["earliest"] = np.maximum(modes["earliest"], opens[modes["berth"]])
        last_tide = problem.tides["begin"].max(initial=0) - self.origin
        last_event = max(len(problem.cranes), modes["earliest"].max(), vessels["usual_start"].max(), last_tide)
        one_by_one = (np.maximum.reduceat(modes["duration"], vessels["first_mode"]) + problem.buffer).sum()
        modes["latest_end"] = horizon = int(last_event + one_by_one)
        later = np.full(horizon - len(problem.cranes), self.all_cranes, np.int32)
        return problem._replace(cranes=np.concatenate([problem.cranes, later]))


def prices_during(prices: Floats, origin: int, end: int) -> Floats:
    """Return a copy of the prices of these steps. Steps after the priced period are free, so one is enough for all."""
    return prices[:, origin:end].copy() if origin < prices.shape[1] else np.zeros((len(prices), 1))


def _meets(spans: Records, origin: int, end: int) -> NDArray[np.bool_]:
    return (spans["end"] > origin) & (spans["begin"] < end)


def _within(spans: Records, origin: int, end: int) -> Records:
    """Make the spans count from `origin` and stop at `end`, in place."""
    spans["begin"], spans["end"] = spans["begin"] - origin, np.minimum(spans["end"], end) - origin
    return spans
