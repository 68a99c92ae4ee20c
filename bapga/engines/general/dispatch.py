"""The cranes' side of a layout whose stays have rosters: the rosters, the gangs that they need, and working space.

Invariants:

- A vessel's roster does not change while its stay is in the layout, apart from its blocks.
- `kept` has the rosters as they were last kept. Only those of the vessels that are `is_touched` differ from it.
"""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Bools, FloatTable, Ints, Record, Records, Shorts, ShortTable, record_type
from bapga.engines.base.jit import inner, inner_copied, unsigned
from bapga.engines.rules.crane_rules import CraneRules, crane_range
from bapga.engines.rules.matching import Matching, new_matching
from bapga.engines.rules.roster import Chooser, new_chooser, roster_bill
from bapga.engines.rules.standing import EDGE
from bapga.engines.rules.tables import Problem, Rosters

# What the gangs cost, and how the next rosters are chosen.
# - tilt: a price per crane that grows by this much with each step. `bend` is as in `Terms`.
# - haste: a cost per step of work, which only steers the choice of its length.
# - gang_weight: how much of the price of a further gang counts.
# - thrift: what share of a place's cranes and quay a later or longer stay is taken to need as well.
# - keeps_blocks: whether the stays that are not touched keep their blocks, and so leave a new one only its gap.
# - keeps_orders: whether a shift's gangs are gratis up to its entry of `orders`.
# - first_order, end_order: the shifts that may have such an entry.
# - most: a vessel takes no more cranes than this, unless its fewest are more.
# - filled: the step up to which the slots are set for the vessel that is being placed.
# - lack: the fewest further steps that its work would need at a place where too few cranes reach it.
STATE = record_type(
    "gang_cost tilt bend haste gang_weight thrift", "keeps_blocks keeps_orders first_order end_order most filled lack"
)

# Too small to outweigh any real cost.
TIE_BREAK = 1e-6


class Naming(NamedTuple):
    """Working space for choosing blocks: an EDGE per step, and each stay's range of cranes in each step of its work."""

    edges: Annotated[Records, EDGE]
    firsts: ShortTable
    ends: ShortTable
    values: FloatTable


class Dispatch(NamedTuple):
    """`spare` is what the stays leave of the steps' spare cranes, if each had at least its fewest.

    `surplus` is how many cranes they have beyond their fewest. `peaks` has, per shift, the most gangs at work at once,
    or those paid for already. `orders` are the peaks before stays were taken out. `state` is one STATE record.
    """

    rules: CraneRules
    rosters: Rosters
    kept: Rosters
    is_touched: Bools
    spare: Ints
    surplus: Ints
    peaks: Ints
    orders: Ints
    state: Annotated[Records, STATE]
    chooser: Chooser
    naming: Naming
    matching: Matching


def new_dispatch(rules: CraneRules, rosters: Rosters) -> Dispatch:
    """Return the dispatch of a layout with no stays, with a copy of the rosters."""
    own, kept = (Rosters._make(array.copy() for array in rosters) for _ in range(2))
    ranges, values = np.empty((2, *own.counts.shape), np.int16), np.empty((2, len(rules.speed)))
    state = np.array([(0, 0, TIE_BREAK, 0, 1, 0, 0, 0, NEVER, 0, NEVER, 0, 0)], STATE)
    spare = (rules.steps["spare"] if rules.may_be_short else rules.steps["spare"][:0]).copy()
    return Dispatch(
        rules,
        own,
        kept,
        np.zeros(len(own.steps), bool),
        spare,
        np.zeros_like(spare),
        rules.shifts["paid"].copy(),
        np.zeros(len(rules.shifts), np.int32),
        state,
        new_chooser(rules),
        Naming(np.empty(len(rules.steps), EDGE), ranges[0], ranges[1], values),
        new_matching(rules, len(own.steps)),
    )


@inner_copied
def counts_of(dispatch: Dispatch, stay: Record) -> Shorts:
    """Return a stay's number of cranes in each step of its work. A vessel that needs none has no steps."""
    return dispatch.rosters.counts[stay.vessel, : max(0, stay.work_end - stay.work_start)]


@inner
def gang_cost(dispatch: Dispatch | None) -> float:
    if dispatch is None:
        return 0.0
    return float(dispatch.state[0].gang_cost)


@inner
def change_roster(problem: Problem, dispatch: Dispatch, free: Ints, stay: Record, sign: int) -> None:
    """Give a stay's cranes and gangs back if the sign is positive, and otherwise take them."""
    rules, counts, begin, state = dispatch.rules, counts_of(dispatch, stay), stay.work_start, dispatch.state[0]
    for turn in range(len(counts)):
        free[unsigned(begin + turn)] += sign * counts[turn]
    for turn in range(len(counts) if rules.may_be_short else 0):
        job, mode = rules.jobs[problem.vessels[stay.vessel].job], problem.modes[stay.mode]
        fewest = crane_range(rules, job, mode, begin + turn)[0]
        dispatch.spare[begin + turn] += sign * max(counts[turn], fewest)
        dispatch.surplus[begin + turn] -= sign * max(0, counts[turn] - fewest)
    if len(counts) and len(rules.shifts):
        for index in range(rules.steps[begin].first_shift, rules.steps[stay.work_end - 1].end_shift):
            shift, peak = rules.shifts[index], rules.shifts[index].paid
            for step in range(shift.begin, shift.end):
                peak = max(peak, gangs_at(rules, free, step))
            # After an open end, the prices stand for the gangs.
            state.gang_cost += shift.rate * (peak - dispatch.peaks[index]) * (shift.begin < problem.open_from)
            if sign > 0 and not state.keeps_orders:
                dispatch.orders[index] = max(dispatch.orders[index], dispatch.peaks[index])
                state.first_order, state.end_order = min(state.first_order, index), max(state.end_order, index + 1)
            dispatch.peaks[index] = peak


@inner
def gangs_at(rules: CraneRules, free: Ints, step: int) -> int:
    own = rules.steps[unsigned(step)]
    return int(own.held + own.free - free[unsigned(step)]) if own.hours else 0


@inner
def roster_cost(problem: Problem, dispatch: Dispatch, stay: Record, joins: int) -> float:
    """Return what a stay's roster adds to the cost of its mode, if so many cranes join it."""
    job, counts, sums = (
        dispatch.rules.jobs[problem.vessels[stay.vessel].job],
        counts_of(dispatch, stay),
        problem.prices.cranes,
    )
    cost: float = roster_bill(dispatch.rules, job, stay.work_start, counts) + job.change_rate * joins
    for step in range(max(stay.work_start, problem.open_from), min(stay.work_end, len(sums) - 1)):
        cost += (counts[step - stay.work_start] - stay.cranes) * (sums[step + 1] - sums[step])
    return cost


@inner
def copy_roster(source: Rosters, target: Rosters, vessel: int) -> None:
    """Entries after a roster's steps are 0, so that equal rosters have equal rows."""
    for turn in range(max(source.steps[vessel], target.steps[vessel])):
        target.counts[vessel, turn], target.blocks[vessel, turn] = (
            source.counts[vessel, turn],
            source.blocks[vessel, turn],
        )
    target.steps[vessel] = source.steps[vessel]


@inner
def settle_rosters(dispatch: Dispatch | None, keeps: bool) -> None:
    """Keep the rosters that were touched, or else put them back as they were."""
    if dispatch is None:
        return
    source, target = (dispatch.rosters, dispatch.kept) if keeps else (dispatch.kept, dispatch.rosters)
    for vessel in range(len(dispatch.is_touched)):
        if dispatch.is_touched[vessel]:
            copy_roster(source, target, vessel)
            dispatch.is_touched[vessel] = False
