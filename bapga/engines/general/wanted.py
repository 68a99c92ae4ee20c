"""Places a window's vessels one by one, each as near as it can be to a stay that is wanted for it."""

import numpy as np

from bapga.engines.base.arrays import NEVER, Bools
from bapga.engines.base.jit import inner, inner_copied, plain_kernel, rostered_kernel, wide
from bapga.engines.base.reference import by_reference
from bapga.engines.general.dispatch import Dispatch, copy_roster, settle_rosters
from bapga.engines.general.layout import Layout, add_unplaced, remove_stay, slot_of, spot_in
from bapga.engines.general.naming import AS_THEY_ARE, is_at_fault, name_well, review
from bapga.engines.general.placement import place_vessel
from bapga.engines.general.request import Choices, Ranking, all_choices
from bapga.engines.rules.tables import UNPLACED, Problem, Schedule

# How far a stay may be from the wanted one, in the order in which that is tried.
SAME_STAY, OTHER_POSITION, OTHER_ROSTER, ANY_STAY = range(4)

# How often the vessels with a pinned start take turns at the cranes that have become free.
SHARING_ROUNDS = 4


def place_as_wanted(problem: Problem, layout: Layout, wanted: Schedule, ranking: Ranking, may_deviate: bool) -> None:
    """Place the movable vessels in their order, each in its wanted stay if that is free.

    With `may_deviate`, the others then get another position or roster at their wanted time, or else their best place.
    """
    (_place_rostered if layout.dispatch else place_plain)(problem, layout, wanted, ranking, may_deviate)


@plain_kernel
def place_plain(problem: Problem, layout: Layout, wanted: Schedule, ranking: Ranking, may_deviate: bool) -> None:
    problem, layout, is_placed = by_reference(problem), by_reference(layout), np.zeros(layout.movable, np.bool_)
    for freedom in (SAME_STAY, OTHER_POSITION, ANY_STAY):
        for index in range(layout.movable if may_deviate or freedom == SAME_STAY else 0):
            choices = _choices(problem, wanted, index, freedom)
            if choices.first_mode < choices.end_mode and not is_placed[index]:
                is_placed[index] = place_vessel(problem, layout, index, choices, ranking, np.inf)
    _add_rest_unplaced(problem, layout, is_placed)


@inner
def _add_rest_unplaced(problem: Problem, layout: Layout, is_placed: Bools) -> None:
    for index in range(layout.movable):
        if not is_placed[index]:
            add_unplaced(problem, layout, index)


@inner
def _choices(problem: Problem, wanted: Schedule, index: int, freedom: int) -> Choices:
    """Return what a vessel may choose from. Without a wanted stay, it has no mode until it may take any."""
    mode, position, start = spot_in(wanted, index)
    if freedom == ANY_STAY:
        return all_choices(problem.vessels[index])
    steps = wide(wanted.rosters.steps[index]) if len(wanted.rosters.steps) and freedom < OTHER_ROSTER else 0
    low, high = (0, NEVER) if freedom == OTHER_POSITION else (position, position)
    return Choices(mode, mode + (mode != UNPLACED), start, start, low, high, steps)


@rostered_kernel
def _place_rostered(problem: Problem, layout: Layout, wanted: Schedule, ranking: Ranking, may_deviate: bool) -> None:
    """A new stay that would put any at fault is tried again with a later start."""
    problem, layout, is_placed = by_reference(problem), by_reference(layout), np.zeros(layout.movable, np.bool_)
    dispatch = layout.dispatch
    assert dispatch is not None
    for freedom in range(OTHER_ROSTER if may_deviate else OTHER_POSITION):
        for index in range(layout.movable):
            if wanted.rosters.steps[index] and not is_placed[index]:
                copy_roster(wanted.rosters, dispatch.rosters, index)
                is_placed[index] = place_vessel(
                    problem, layout, index, _choices(problem, wanted, index, freedom), ranking, np.inf
                )
                dispatch.is_touched[index] = False
                copy_roster(dispatch.rosters, dispatch.kept, index)
    if not may_deviate:
        _mend_blocks(problem, dispatch, layout)
        _add_rest_unplaced(problem, layout, is_placed)
        return
    _drop_faulty(problem, dispatch, layout, is_placed)
    _share_among_pinned(problem, dispatch, layout, ranking, is_placed)
    faults = _drop_faulty(problem, dispatch, layout, is_placed)
    for freedom in (OTHER_ROSTER, ANY_STAY):
        for index in range(layout.movable):
            choices = _choices(problem, wanted, index, freedom)
            while not is_placed[index] and place_vessel(problem, layout, index, choices, ranking, np.inf):
                stay = layout.stays[slot_of(layout, index)]
                start, found = (
                    wide(stay.start),
                    name_well(problem, dispatch, layout, (wide(stay.work_start), wide(stay.work_end)), faults),
                )
                is_placed[index], faults = found <= faults, min(faults, found)
                if not is_placed[index]:
                    remove_stay(problem, layout, slot_of(layout, index))
                    faults = review(problem, dispatch, layout, 1, AS_THEY_ARE)
                    first_mode, end_mode, _, latest, low, high, _ = choices
                    choices = Choices(first_mode, end_mode, start + 1, latest, low, high, 0)
    _add_rest_unplaced(problem, layout, is_placed)


@inner_copied
def _mend_blocks(problem: Problem, dispatch: Dispatch, layout: Layout) -> int:
    """Return the faults left. Valid blocks stay, since cheaper ones might be in a later window's way."""
    faults = review(problem, dispatch, layout, 1, AS_THEY_ARE)
    settle_rosters(dispatch, True)
    return name_well(problem, dispatch, layout, (0, NEVER), NEVER) if faults else faults


@inner_copied
def _drop_faulty(problem: Problem, dispatch: Dispatch, layout: Layout, is_placed: Bools) -> int:
    """Name all blocks, and take out the movable stays that are at fault, last first. Return the faults left."""
    while True:
        faults, last = _mend_blocks(problem, dispatch, layout), -1
        for slot in range(layout.size[0]):
            if layout.stays[slot].vessel < layout.movable and is_at_fault(problem, layout.stays[slot]):
                last = max(last, layout.stays[slot].vessel)
        if last < 0:
            return faults
        remove_stay(problem, layout, slot_of(layout, last))
        is_placed[last] = False


@inner_copied
def _share_among_pinned(
    problem: Problem, dispatch: Dispatch, layout: Layout, ranking: Ranking, is_placed: Bools
) -> None:
    """Place the vessels whose start is pinned. Each first gets its fewest cranes, since none of them can wait."""
    lacking = 0
    for index in range(layout.movable if dispatch.rules.is_variable else 0):
        lacking += problem.vessels[index].latest_start < len(problem.cranes) and not is_placed[index]
    for turn in range(SHARING_ROUNDS + 2 if lacking else 0):
        dispatch.state[0].most = NEVER if turn else 1
        for index in range(layout.movable):
            vessel = problem.vessels[index]
            # In the second turn, those that need more than their fewest to keep a limit come first.
            if vessel.latest_start < len(problem.cranes) and not (turn == 1 and is_placed[index]):
                if is_placed[index]:
                    remove_stay(problem, layout, slot_of(layout, index))
                is_placed[index] = place_vessel(problem, layout, index, all_choices(vessel), ranking, np.inf)
