"""Gives the cranes of a pool to the vessels at work at one step, where not every crane can work every vessel."""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import BoolTable, Ints
from bapga.engines.base.jit import inner
from bapga.engines.rules.crane_rules import CraneRules
from bapga.engines.rules.standing import Hull, reaches

# In place of a crane's vessel: it is idle, or it is not to be given to any.
IDLE, BARRED = -1, -2


class Matching(NamedTuple):
    """Each crane's `holder`, and per vessel the cranes that can work it. The rest is working space."""

    holder: Ints
    eligible: BoolTable
    taker: Ints
    queue: Ints


def new_matching(rules: CraneRules, vessels: int) -> Matching:
    cranes = len(rules.speed) - 1
    holder, taker, queue = np.full((3, cranes), IDLE, np.int32)
    return Matching(holder, np.empty((vessels, cranes), bool), taker, queue)


@inner
def set_eligible(rules: CraneRules, matching: Matching, vessel: int, hull: Hull) -> None:
    for crane in range(len(matching.holder)):
        matching.eligible[vessel, crane] = rules.may_work[hull.kind, crane] and reaches(rules.stands[-1, crane], hull)


@inner
def add_crane(matching: Matching, vessel: int) -> bool:
    """Give a vessel one more crane, and return whether that can be done. The fewest other cranes change vessels.

    `queue` lists the cranes that could be taken, and `taker` for each the entry of the queue that it would replace.
    """
    holder, taker, queue = matching.holder, matching.taker, matching.queue
    for crane in range(len(holder)):
        taker[crane] = BARRED
    entry, size = -1, 0
    while entry < size:
        own = vessel if entry < 0 else holder[queue[entry]]
        for crane in range(len(holder)):
            if taker[crane] != BARRED or holder[crane] in (own, vessel, BARRED) or not matching.eligible[own, crane]:
                continue
            taker[crane], queue[size], size = entry, crane, size + 1
            if holder[crane] == IDLE:
                while taker[crane] >= 0:
                    replaced = queue[taker[crane]]
                    holder[crane], crane = holder[replaced], replaced
                holder[crane] = vessel
                return True
        entry += 1
    return False
