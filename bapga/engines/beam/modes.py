"""Modes: every berth and crane count that a vessel may use, and the rules from which their table is made.

The mode table grows with vessels times berths. The rules grow with the vessels alone, so they are what is stored and
sent, and each process makes the table for only the vessels that it works on.
"""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, SPAN, Ints, Record, Records, record_type
from bapga.engines.base.jit import inner, kernel
from bapga.engines.beam.closures import fold_closures
from bapga.engines.beam.problem import MODE
from bapga.engines.rules.time_grid import ON_GRID

# What a vessel's modes are made from. Rates are per hour, and times are in steps.
# - work: its crane-hours. billed_work: the same if cranes are billed by the work, else NaN.
# - preferred: the position of its preferred berth, or NaN.
# - berth_change: the price of any berth but `usual_berth`.
# - first_tide, end_tide: its windows in `Problem.tides`; both are -1 if it has none.
# - first_listed, end_listed: its rows of `ModeRules.listed`. Without any, it may use each berth that it fits.
# - first_pinned, end_pinned: its rows of `ModeRules.pinned`. With any, those are its modes.
CALL = record_type(
    "length draft work billed_work preferred berth_change deviation_rate crane_rate port_rate",
    "fewest_cranes most_cranes earliest deadline usual_berth mode_count first_tide end_tide first_listed "
    "end_listed first_pinned end_pinned",
)

BERTH = record_type(
    "length depth position",
)

# A berth that a vessel may use, with its crane-hours there, or with its hours if it takes no cranes.
LISTED = record_type("work", "berth")


class ModeRules(NamedTuple):
    """All that is needed to make any vessel's modes.

    Attributes:
        calls: A CALL record for each vessel.
        berths: A BERTH record for each berth.
        listed: LISTED records, by vessel and then berth.
        pinned: The MODE records of the vessels that have a pinned start, finished but for `first_tide`.
        closures: The berths' closures, which tighten the modes' time windows. They are laid out as in `Problem`.
        step_hours: The length of a time step.
        interference: The exponent by which a number of cranes gives their speed.
        base_cost: A cost that is added to every mode.
        last_deadline: No mode's deadline is later.
        horizon: Every mode's `latest_end`.
    """

    calls: Annotated[Records, CALL]
    berths: Annotated[Records, BERTH]
    listed: Annotated[Records, LISTED]
    pinned: Annotated[Records, MODE]
    closures: Annotated[Records, SPAN]
    first_closure: Ints
    step_hours: float
    interference: float
    base_cost: float
    last_deadline: int
    horizon: int


@kernel
def mode_table(rules: ModeRules) -> Records:
    """Return the modes of all the rules' vessels, by vessel, then berth, then rising crane count."""
    count = 0
    for call in rules.calls:
        count += call.mode_count
    modes, row = np.empty(count, MODE), 0
    for call in rules.calls:
        for index in range(call.first_pinned, call.end_pinned):
            _copy_pinned(rules, call, index, modes, row)
            row += 1
        for choice in range(0 if call.end_pinned > call.first_pinned else _berth_choices(rules, call)):
            berth, work = _berth_choice(rules, call, choice)
            for cranes in range(call.fewest_cranes, call.most_cranes + 1 if berth >= 0 else 0):
                _set_mode(rules, call, berth, cranes, work, modes[row])
                row += 1
    return modes


@kernel
def nearest_modes(rules: ModeRules, berths: Ints, cranes: Ints) -> Records:
    """Return one mode for each vessel: that at the given berth whose crane count is nearest to the given one.

    A vessel that may not use its given berth gets a mode whose `berth` is -1.
    """
    modes = np.zeros(len(berths), MODE)
    for row, call in enumerate(rules.calls):
        modes[row].berth = -1
        count = min(max(cranes[row], call.fewest_cranes), call.most_cranes)
        if call.end_pinned > call.first_pinned:
            for index in range(call.first_pinned, call.end_pinned):
                # Crane counts rise, so the last match is the nearest. A fully fixed vessel's mode counts no cranes.
                if rules.pinned[index].berth == berths[row] and rules.pinned[index].cranes <= count:
                    _copy_pinned(rules, call, index, modes, row)
        elif berths[row] >= 0:
            is_listed = call.end_listed > call.first_listed
            for choice in range(0 if is_listed else berths[row], _berth_choices(rules, call)):
                berth, work = _berth_choice(rules, call, choice)
                if berth == berths[row]:
                    _set_mode(rules, call, berth, count, work, modes[row])
                if berth == berths[row] or not is_listed:
                    break
    return modes


@kernel
def berth_counts(rules: ModeRules) -> Ints:
    """Return how many berths each vessel may use."""
    counts = np.zeros(len(rules.calls), np.int32)
    for row, call in enumerate(rules.calls):
        for choice in range(_berth_choices(rules, call)):
            counts[row] += _berth_choice(rules, call, choice)[0] >= 0
    return counts


@inner
def _berth_choices(rules: ModeRules, call: Record) -> int:
    listed: int = call.end_listed - call.first_listed
    return listed if listed else len(rules.berths)


@inner
def _berth_choice(rules: ModeRules, call: Record, choice: int) -> tuple[int, float]:
    """Return the berth of one of a vessel's choices, or -1 if the vessel does not fit it, and its work there."""
    if call.end_listed > call.first_listed:
        listed = rules.listed[call.first_listed + choice]
        return listed.berth, listed.work
    berth = rules.berths[choice]
    return choice if call.length <= berth.length and call.draft <= berth.depth else -1, call.work


@inner
def _set_mode(rules: ModeRules, call: Record, berth: int, cranes: int, work: float, mode: Record) -> None:
    steps = max(1.0, np.ceil((work / max(cranes, 1) ** rules.interference - ON_GRID) / rules.step_hours))
    hours, distance = steps * rules.step_hours, abs(rules.berths[berth].position - call.preferred)
    billed = cranes * hours if np.isnan(call.billed_work) else call.billed_work * cranes ** (1 - rules.interference)
    deviation = 0.0 if np.isnan(distance) else call.deviation_rate * distance
    mode.fixed_cost = deviation + (call.crane_rate * billed + call.port_rate * hours) + rules.base_cost
    mode.fixed_cost += call.berth_change if berth != call.usual_berth else 0.0
    mode.berth, mode.cranes, mode.duration = berth, cranes, int(steps)
    mode.earliest, mode.deadline, mode.latest_end = call.earliest, call.deadline, rules.horizon
    mode.pinned_start, mode.first_tide = NEVER, call.first_tide
    fold_closures(rules.closures, rules.first_closure[berth], rules.first_closure[berth + 1], mode)
    mode.deadline = min(mode.deadline, rules.last_deadline)


@inner
def _copy_pinned(rules: ModeRules, call: Record, index: int, modes: Records, row: int) -> None:
    modes[row] = rules.pinned[index]
    modes[row].first_tide = call.first_tide
