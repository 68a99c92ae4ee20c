"""A stay as a box in time, along the quay and along the rail. The cuts of branch and bound are drawn on boxes.

Two stays are compatible only if one ends before the other begins, or lies to the left of it with a lower block. Where
the rail is not heeded, there is one level, and no box has any height.
"""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Record, Records, record_type
from bapga.engines.base.jit import inner, wide
from bapga.engines.general.bound.runs import Pricer, Runs
from bapga.engines.rules.prices import Prices
from bapga.engines.rules.stay import place_cost
from bapga.engines.rules.tables import Problem, Schedule

# So many stays of equal weight stand for a vessel's mix.
SAMPLES = 64

# A sampled stay. It covers the priced cells from `low` up to `high`, and the levels from `block` up to `top`.
BOX = record_type("cost", "begin end low high block top start mode work_end")


class Extent(NamedTuple):
    """What the boxes of a run have in common. One that begins NEVER is in nobody's way."""

    begin: int
    end: int
    width: int
    block: int
    top: int


@inner
def extent_of(problem: Problem, prices: Prices, levels: int, run: Record) -> Extent:
    """Return the extent within the priced steps: of the work on a rail, and otherwise of the time at the berth."""
    mode, is_on_rail = problem.modes[run.mode], levels > 1
    begin, end = (run.work_start, run.work_end) if is_on_rail else (run.start, run.release)
    end, height = min(end, len(prices.cranes) - 1), mode.cranes * is_on_rail
    if begin >= end or not mode.width or (is_on_rail and not height):
        return Extent(NEVER, NEVER, 0, 0, 0)
    return Extent(wide(begin), wide(end), mode.width // prices.stride, wide(run.block), run.block + height)


@inner
def draw_boxes(problem: Problem, pricer: Pricer, levels: int, runs: Records, offset: float, boxes: Records) -> None:
    """Fill `boxes` with evenly spaced stays of a vessel, by the shares in the pricer's `values`.

    The first lies `offset` of a spacing in.
    """
    prices, shares, total, column, drawn = pricer.sums, pricer.values, 0.0, 0, 0
    for index in range(len(runs)):
        run = runs[index]
        for cell in range(run.low, run.high + 1):
            total, column = total + shares[column] * len(boxes), column + 1
            while drawn < len(boxes) and total > drawn + offset:
                box, drawn = boxes[drawn], drawn + 1
                box.begin, box.end, width, box.block, box.top = extent_of(problem, prices, levels, run)
                box.low, box.high, box.start, box.mode, box.work_end = (
                    cell,
                    cell + width,
                    run.start,
                    run.mode,
                    run.work_end,
                )
                box.cost = run.cost + place_cost(problem.modes[run.mode], cell * prices.stride)


@inner
def are_compatible(one: Record, other: Record) -> bool:
    is_left, is_right = (
        (one.high <= other.low) & (one.top <= other.block),
        (other.high <= one.low) & (other.top <= one.block),
    )
    is_compatible: bool = (one.end <= other.begin) | (other.end <= one.begin) | is_left | is_right
    return is_compatible


def likeliest_stays(boxes: Records, stride: int) -> Schedule:
    """Return the stay that comes most often among each vessel's samples. They need not be compatible."""
    stays = boxes[["mode", "low", "start"]]
    chosen = boxes[np.arange(len(boxes)), (stays[:, None] == stays[:, :, None]).sum(axis=2).argmax(axis=1)]
    return Schedule(
        chosen["mode"].copy(), chosen["low"] * stride, chosen["start"].copy(), np.full_like(chosen["low"], -1), 0.0
    )


def with_blocks(problem: Problem, runs: Runs) -> Runs:
    """Return each run once for each block of cranes that it may have."""
    cranes = problem.modes["cranes"][runs.runs["mode"]]
    copies = np.where(cranes > 0, problem.rail - cranes + 1, 1)
    first, each = np.concatenate([[0], np.cumsum(copies)]).astype(np.int32), runs.runs.repeat(copies)
    each["block"] = np.arange(len(each)) - first[:-1].repeat(copies)
    return runs._replace(runs=each, first=first[runs.first])
