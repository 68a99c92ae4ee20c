"""The tables of a problem whose stays have rosters: variable cranes, shifts, room on the rail or limits of reach.

A roster says how many cranes a stay has in each step of its work. Work is counted in crane-steps. In a step that has
no working time, variable cranes are at no vessel, and fixed ones need no gang.

Parameters named `job` of type Record are JOB records.
"""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import TWO_AXES, BoolTable, Floats, Record, Records, record_type
from bapga.engines.base.jit import inner

# A vessel's work.
# - bill_rate: per crane and step, or 0 if the bill does not depend on the roster. Its modes' costs include `prepaid`.
# - length, beyond: in metres, its length and how far it lies beyond its mark.
# - fewest, most: its range of variable cranes, until the first of its `pins`, which are `first_pin` up to `end_pin`.
# - had: the cranes that it had before a replan, or -1 if its work has not begun.
# - named: the row of `CraneRules.named` with those cranes, or else with the pinned ones; or -1.
# - size: times the berths, and plus its berth, this is its row of `may_work`.
# - usual_crane: its first crane in the earlier plan, or -1.
# - first_end, last_end: the bound may leave out the rosters that end before the one step, or after the other.
JOB = record_type(
    "work bill_rate prepaid change_rate length beyond",
    "fewest most first_pin end_pin had named size usual_crane longest has_begun first_end last_end",
)

# From this step on, a vessel has this many cranes.
PIN = record_type(ints="step cranes")

# - hours: the share of the step in which cranes work. `pay` is that share times the shifts' rates.
# - free: the cranes that could work, apart from those `held` by the vessels that are no part of the search.
# - spare: as `free`, but with every crane in service and the fullest shift. `is_reduced` says whether it lacks either,
#   and `has_outage` whether it lacks a crane.
# - stand: its row of `stands`.
# - first_shift, end_shift: the shifts that have working time in it.
STEP = record_type("hours pay", "free held spare is_reduced has_outage stand first_shift end_shift")

# A shift whose gangs have a price: `rate` for each beyond those that are `paid` for already.
SHIFT = record_type("rate", "begin end paid")

# The metres between which a crane's middle can stand. It can work from the step `out_from` on no more, or at once.
STAND = record_type("low high", "is_out out_from")

# Where a berth begins and ends in metres, and the metres per cell, which are 0 at a discrete berth.
BERTH = record_type("low high cell")

# Crane-steps of work, and metres, that are binary noise.
NOISE = 1e-6


class CraneRules(NamedTuple):
    """The tables. Windows share them, and differ only in `begin` and `end`.

    Attributes:
        named: Sets of cranes, as a flag for each.
        stands: A row for each period in which the same cranes are out of service or held, and a column per crane.
        may_work: Per size of vessel and berth, a flag for each crane.
        speed: Per number of cranes, the work that they do in a whole step.
        width: The metres that a crane needs of the rail.
        rate_spread: How many times the dearest shift pays the cheapest one's rate.
        bills_work: Whether a stay's last step is billed only as far as its work goes.
        has_limits: Whether a vessel's place may keep it from cranes that are free.
        may_slide: Whether a stay that slides along its berth is sure to be judged by the cranes that reach it there.
        has_claims: Whether some cranes of a pool cannot stand in for others.
        may_be_short: Whether a step may leave a vessel fewer than its fewest cranes.
        is_sparing: Whether a vessel takes no more than its fewest in such a step.
        begin: The first step at which the problem has all the stays that are at work.
        end: The step after the last such step.
    """

    jobs: Annotated[Records, JOB]
    pins: Annotated[Records, PIN]
    named: BoolTable
    steps: Annotated[Records, STEP]
    shifts: Annotated[Records, SHIFT]
    stands: Annotated[Records, STAND, TWO_AXES]
    may_work: BoolTable
    berths: Annotated[Records, BERTH]
    speed: Floats
    width: float
    rate_spread: float
    is_variable: bool
    is_rail: bool
    bills_work: bool
    has_shifts: bool
    has_limits: bool
    may_slide: bool
    has_claims: bool
    may_be_short: bool
    is_sparing: bool
    begin: int
    end: int


@inner
def crane_range(rules: CraneRules, job: Record, mode: Record, step: int) -> tuple[int, int]:
    """Return the fewest and the most cranes that a stay takes at a step."""
    if not rules.is_variable:
        return int(mode.cranes), int(mode.cranes)
    if not rules.steps[step].hours:
        return 0, 0
    for pin in range(job.end_pin - 1, job.first_pin - 1, -1):
        if rules.pins[pin].step <= step:
            return int(rules.pins[pin].cranes), int(rules.pins[pin].cranes)
    return int(job.fewest), int(job.most)


def dearest_rosters(rules: CraneRules) -> float:
    """Return an upper bound on what the rosters of any plan cost."""
    jobs, cranes = rules.jobs, len(rules.speed) - 1
    each = jobs["bill_rate"] * rules.steps["pay"].max() + jobs["change_rate"]
    return float(cranes * (each @ jobs["longest"] + rules.shifts["rate"].sum()))


def least_gang_cost(rules: CraneRules) -> float:
    """Return what the gangs would cost if all the work were done in the cheapest shifts, with none ever idle."""
    shifts, worked = rules.shifts, np.append(0, np.cumsum(rules.steps["hours"]))
    if not len(shifts):
        return 0.0
    rate = (shifts["rate"] / (worked[shifts["end"]] - worked[shifts["begin"]])).min()
    return max(0.0, float(rate * rules.jobs["work"].sum() - shifts["rate"] @ shifts["paid"]))
