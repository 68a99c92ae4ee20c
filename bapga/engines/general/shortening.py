"""Lets each vessel leave or start sooner where that costs nothing."""

import numpy as np

from bapga.engines.base.jit import kernel
from bapga.engines.general.construction import by_departure, in_chunks
from bapga.engines.general.layout import Layout, add_stay, remove_stay, slot_of, sort_stays, spot_of
from bapga.engines.general.placement import Ranking, all_choices, place_vessel
from bapga.engines.general.window import cut, paste
from bapga.engines.rules.stay import departures
from bapga.engines.rules.tables import UNPLACED, Problem, Schedule


def shorten_stays(problem: Problem, plan: Schedule) -> Schedule:
    """Return a plan that costs no more, in which no single vessel can leave or start sooner at no extra cost."""
    ranking, has_moved = by_departure(problem), True
    while has_moved:
        placed, has_moved = np.flatnonzero(plan.mode != UNPLACED), False
        placed = placed[np.argsort(plan.start[placed], kind="stable")]
        leaves = departures(problem, plan)
        for rows in in_chunks(placed):
            window = cut(problem, plan, rows, end=int(leaves[rows].max()) + problem.buffer)
            if _shorten(window.problem, layout := window.layout(), ranking):
                plan, has_moved = paste(problem, plan, window, layout), True
    return plan


@kernel
def _shorten(problem: Problem, layout: Layout, ranking: Ranking) -> bool:
    """Move each movable vessel to its earliest stay that costs no more, and return whether any has moved."""
    has_moved, before = False, layout.stays[:1].copy()
    for index in range(layout.movable):
        before[0] = layout.stays[slot_of(layout, index)]
        old = before[0]
        remove_stay(layout, slot_of(layout, index))
        if place_vessel(problem, layout, index, all_choices(problem.vessels[index]), ranking, old.cost * (1 + 1e-12)):
            new = layout.stays[slot_of(layout, index)]
            if (new.release, new.work_end, new.start) < (old.release, old.work_end, old.start):
                has_moved = True
                continue
            remove_stay(layout, slot_of(layout, index))
        add_stay(problem, layout, index, spot_of(old), 0)
        sort_stays(layout)
    return has_moved
