"""The positions that closures and the vessels that have begun leave to a stay."""

import numpy as np

from bapga.engines.base.arrays import NEVER, Ints, Record
from bapga.engines.base.jit import inner
from bapga.engines.rules.stay import Times, start_for_work
from bapga.engines.rules.tables import ON_MARK, Problem


@inner
def open_run(problem: Problem, vessel: Record, mode: Record, times: Times, low: int) -> tuple[int, int]:
    """Return the first and last of the next positions from `low` on that no obstacle blocks during this stay.

    If there are none, the first is above the last.
    """
    high, index = mode.high, vessel.first_obstacle
    while index < len(problem.obstacles) and problem.obstacles[index].begin < times.leaves and low <= mode.high:
        obstacle, index = problem.obstacles[index], index + 1
        if obstacle.end > times.start and obstacle.berth == mode.berth and obstacle.high > low:
            last = int(np.floor(obstacle.low - mode.hull + ON_MARK))
            if last >= low:
                high = min(high, last)
            else:
                low, high, index = obstacle.high, mode.high, vessel.first_obstacle
    return low, high


@inner
def open_run_at(problem: Problem, vessel: Record, mode: Record, times: Times, position: int) -> tuple[int, int]:
    """Return the first open run that reaches this position, or the last if none does."""
    low, high = open_run(problem, vessel, mode, times, mode.low)
    while high < position:
        next_low, next_high = open_run(problem, vessel, mode, times, high + 1)
        if next_low > next_high:
            break
        low, high = next_low, next_high
    return low, high


@inner
def next_clearing(problem: Problem, vessel: Record, mode: Record, times: Times) -> int:
    """Return the first later start at which an obstacle or a block that this stay meets has ended, or NEVER."""
    first = NEVER
    for index in range(vessel.first_obstacle, len(problem.obstacles)):
        obstacle = problem.obstacles[index]
        if obstacle.begin >= times.leaves:
            break
        if obstacle.end > times.start and obstacle.berth == mode.berth:
            first = min(first, obstacle.end)
    for index in range(vessel.first_block, len(problem.blocks)):
        block = problem.blocks[index]
        if block.begin >= times.leaves:
            break
        if block.end > times.work_start:
            first = min(first, start_for_work(times, block.end))
    return first


def berth_widths(problem: Problem) -> Ints:
    """Return, per berth, how many of its cells any vessel can reach."""
    modes, widths = problem.modes, np.zeros(len(problem.first_cell) - 1, np.int32)
    np.maximum.at(widths, modes["berth"], modes["high"] + modes["width"] - problem.first_cell[modes["berth"]])
    return widths
