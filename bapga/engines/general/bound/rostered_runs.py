"""Finds the runs of vessels whose stays have rosters.

Such a run also has a length, and the mix of two rosters that is cheapest at the present prices. Other prices would
favour other rosters, so the runs that the ascent has been using are kept beside the new ones.
"""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats, Ints, Record, Records
from bapga.engines.base.jit import inner, inner_called, inner_copied, rostered_kernel, unsigned, wide
from bapga.engines.base.reference import by_reference
from bapga.engines.general.bound.runs import (
    RUN,
    Pricer,
    Runs,
    near_plain_runs,
    new_pricer,
    priced_costs,
    set_place_costs,
    trim_runs,
)
from bapga.engines.rules.crane_rules import NOISE, CraneRules, crane_range
from bapga.engines.rules.prices import Prices, priced_cell
from bapga.engines.rules.quay import open_run
from bapga.engines.rules.roster import Chooser, Terms, cheapest_mix, new_chooser
from bapga.engines.rules.stay import Times, next_tide, time_cost, times_for, times_of
from bapga.engines.rules.tables import Problem

# A run is kept if the ascent last put this much of its vessel there.
KEPT_SHARE = 0.003

# Of longer work, only every second or further start and length is among the runs, apart from the cheapest.
FINEST_STEPS = 16

# The entries of `_Scan.marks`: the runs and the counts in use, and where the vessel's kept runs begin and end.
_RUNS, _COUNTS, _FIRST_KEPT, _END_KEPT = range(4)


class _Scan(NamedTuple):
    """The runs so far. `least` has one entry: the least priced cost of the vessel that is being scanned."""

    pricer: Pricer
    chooser: Chooser
    runs: Records
    marks: Ints
    least: Floats
    margin: float


def near_runs(problem: Problem, sums: Prices, margin: float, earlier: Runs | None = None) -> Runs:
    """Return the stays whose priced cost is within the margin of their vessel's least."""
    if (rules := problem.crane_rules) is None:
        return near_plain_runs(problem, sums, margin)
    if earlier is None or not rules.is_variable:
        first = np.zeros(len(problem.vessels) + 1, np.int32)
        earlier = Runs(np.empty(0, RUN), first, np.empty(0), margin, np.empty(0))
    return _near_rostered_runs(problem, rules, new_chooser(rules), sums, margin, earlier)


def least_rostered_costs(problem: Problem) -> Floats:
    """Return a lower bound on what each vessel costs with no other in its way, or infinity if it has no stay."""
    modes, cells = np.arange(len(problem.modes) + 1, dtype=np.int32), np.zeros((1, problem.first_cell[-1] + 1))
    free = Prices(cells, np.zeros(len(problem.cranes) + 1), np.zeros(len(modes)), modes, np.zeros_like(modes), 1)
    return near_runs(problem, free, -NOISE).least


@rostered_kernel
def _near_rostered_runs(
    problem: Problem, rules: CraneRules, chooser: Chooser, sums: Prices, margin: float, earlier: Runs
) -> Runs:
    problem, rules = by_reference(problem), by_reference(rules)
    vessels, index = len(problem.vessels), 0
    runs, counts, marks = np.empty(64 * vessels, RUN), np.empty(512 * vessels), np.zeros(4, np.int32)
    first, least = np.zeros(vessels + 1, np.int32), np.empty(vessels)
    while index < vessels:
        used, least[index] = marks[_COUNTS], np.inf
        scan = _Scan(new_pricer(sums, 0, counts), chooser, runs, marks, least[index : index + 1], margin)
        marks[_RUNS] = marks[_FIRST_KEPT] = first[index]
        _keep(problem, scan, earlier, index)
        _scan_vessel(problem, rules, scan, problem.vessels[index])
        if marks[_RUNS] >= len(runs):
            runs, marks[_COUNTS] = np.concatenate((runs, runs)), used
        elif marks[_COUNTS] > len(counts):
            counts, marks[_COUNTS] = np.concatenate((counts, counts)), used
        else:
            first[index + 1] = trim_runs(problem, scan.pricer, least[index] + margin, runs, first[index], marks[_RUNS])
            index += 1
    return Runs(runs[: first[-1]], first, least, margin, counts)


@inner
def _is_full(scan: _Scan) -> bool:
    return bool(scan.marks[_RUNS] >= len(scan.runs) or scan.marks[_COUNTS] > len(scan.pricer.counts))


@inner
def _new_counts(scan: _Scan, steps: int) -> int:
    """Return where so many counts may be written, unless the scan is then full."""
    scan.marks[_COUNTS] += steps
    return int(scan.marks[_COUNTS] - steps)


@inner
def _keep(problem: Problem, scan: _Scan, earlier: Runs, index: int) -> None:
    for given in earlier.runs[earlier.first[index] : earlier.first[index + 1]]:
        if given.share >= KEPT_SHARE and given.roster >= 0:
            roster = _new_counts(scan, given.work_end - given.work_start)
            if _is_full(scan):
                break
            scan.runs[scan.marks[_RUNS]] = given
            run, scan.marks[_RUNS] = scan.runs[scan.marks[_RUNS]], scan.marks[_RUNS] + 1
            for turn in range(given.work_end - given.work_start):
                scan.pricer.counts[roster + turn] = earlier.counts[given.roster + turn]
            set_place_costs(scan.pricer, problem.modes[run.mode])
            run.roster = roster
            run.least = priced_costs(problem, scan.pricer, run, 0)
            scan.least[0] = min(scan.least[0], run.least)
    scan.marks[_END_KEPT] = scan.marks[_RUNS]


@inner_copied
def _scan_vessel(problem: Problem, rules: CraneRules, scan: _Scan, vessel: Record) -> None:
    """From the last priced step on, a later start is never cheaper, so one run that heeds no limit stands for all."""
    first, modes, job, last_priced = (
        wide(vessel.first_mode),
        problem.modes,
        rules.jobs[vessel.job],
        len(scan.pricer.sums.cranes) - 1,
    )
    while first < vessel.end_mode:
        mode, end, least_place = modes[first], first, np.inf
        while end < vessel.end_mode and (modes[end].cranes, modes[end].duration) == (mode.cranes, mode.duration):
            end, least_place = end + 1, min(least_place, modes[end].fixed_cost + modes[end].least_place_cost)
        set_place_costs(scan.pricer, mode)
        start = next_tide(problem, vessel, vessel.earliest)
        while start <= vessel.latest_start and not _is_full(scan):
            times = times_of(problem, vessel, mode, start)
            if times.leaves > vessel.deadline or least_place + time_cost(vessel, start, times.leaves) > _limit(scan):
                break
            if start >= last_priced or not job.work:
                _add_runs(problem, rules, scan, vessel, (first, end, times), -np.inf)
            else:
                _scan_lengths(problem, rules, scan, vessel, (first, end, times), least_place)
            start = next_tide(problem, vessel, start + 1) if start < last_priced else NEVER
        first = end


@inner
def _limit(scan: _Scan) -> float:
    return float(scan.least[0] + scan.margin)


@inner_copied
def _scan_lengths(
    problem: Problem, rules: CraneRules, scan: _Scan, vessel: Record, stays: tuple[int, int, Times], least_place: float
) -> None:
    """Add the runs of some modes with one start. A vessel may have no crane in any step that could excuse it."""
    (first, end, fastest), job, sums = stays, rules.jobs[vessel.job], scan.pricer.sums.cranes
    mode, at_floors, at_caps, base, cheapest = problem.modes[first], 0.0, 0.0, -job.prepaid, np.inf
    for turn in range(min(job.longest, len(problem.cranes) - fastest.work_start)):
        step = fastest.work_start + turn
        slot, own, (fewest, most) = (
            scan.chooser.slots[turn],
            rules.steps[unsigned(step)],
            crane_range(rules, job, mode, step),
        )
        slot.floor = 0 if rules.is_variable and (own.is_reduced or job.has_begun) else fewest
        slot.cap, slot.price = (
            min(most, problem.cranes[step]),
            sums[step + 1] - sums[step] if step + 1 < len(sums) else 0.0,
        )
        slot.hours, slot.bill, slot.surcharge, slot.gratis = own.hours, job.bill_rate * own.pay, 0.0, 0
        if slot.floor > slot.cap or at_floors >= job.work - NOISE or step >= job.last_end:
            return
        at_floors, at_caps = (
            at_floors + rules.speed[slot.floor] * slot.hours,
            at_caps + rules.speed[slot.cap] * slot.hours,
        )
        base += (slot.price + slot.bill) * slot.floor - slot.price * mode.cranes
        cheapest = min(cheapest, (slot.price + slot.bill) / slot.hours) if slot.hours else cheapest
        if at_caps < job.work - NOISE or not (slot.hours and slot.cap) or step + 1 < job.first_end:
            continue
        times = times_for(problem, vessel, mode, fastest.start, turn + 1)
        if times.leaves > vessel.deadline or least_place + time_cost(vessel, times.start, times.leaves) > _limit(scan):
            return
        roster = base + max(0.0, job.work - at_floors) * cheapest - rules.bills_work * slot.bill * slot.floor
        _add_runs(problem, rules, scan, vessel, (first, end, times), roster)
    if at_floors < job.work - NOISE and (rules.is_variable or rules.has_shifts):
        # The search lets no work take longer, but a plan may.
        times = times_for(problem, vessel, mode, fastest.start, job.longest + 1)
        if times.leaves <= vessel.deadline:
            _add_runs(problem, rules, scan, vessel, (first, end, times), np.nan)


@inner_called
def _add_runs(
    problem: Problem, rules: CraneRules, scan: _Scan, vessel: Record, stays: tuple[int, int, Times], at_least: float
) -> None:
    """Add the runs of some modes at these times. Their roster costs `at_least` this much beyond their modes.

    If that is minus infinity, they have no roster. If it is NaN, they pay for no crane at all.
    """
    (first, end, times), pricer, job, marks = stays, scan.pricer, rules.jobs[vessel.job], scan.marks
    steps, is_last = times.work_end - times.work_start, times.start >= len(pricer.sums.cranes) - 1
    cost, stride = time_cost(vessel, times.start, times.leaves), max(1, problem.modes[first].duration // FINEST_STEPS)
    if times.start != vessel.usual_start and not (is_last and times.start < vessel.usual_start):
        cost += vessel.start_change
    is_coarse = not rules.is_variable or (times.start % stride == 0 and steps % stride == 0)
    roster, added, unpriced, tried = -1, 0.0, 0.0, -np.inf
    for row in range(first, end):
        mode = problem.modes[row]
        low, high = (wide(mode.low), wide(mode.high)) if is_last else open_run(problem, vessel, mode, times, mode.low)
        if end - first > 1:
            set_place_costs(pricer, mode)
        while low <= high and not _is_full(scan):
            run = scan.runs[marks[_RUNS]]
            run.cost, run.mode, run.start, run.release = cost + mode.fixed_cost, row, times.start, times.release
            run.work_start, run.work_end = times.work_start, times.work_end
            run.roster, run.share, run.block = -1, 0.0, 0
            run.low, run.high = priced_cell(pricer.sums.stride, low), priced_cell(pricer.sums.stride, high)
            run.least = priced_costs(problem, pricer, run, 0)
            room = scan.least[0] + scan.margin * is_coarse - run.least
            if roster < 0 and at_least != -np.inf and room > tried and (np.isnan(at_least) or at_least <= room):
                tried = room
                roster, added, unpriced = _priced_roster(
                    rules, scan, job, mode, times, np.nan if np.isnan(at_least) else room
                )
            if (roster >= 0 or at_least == -np.inf) and added <= room and not _is_full(scan):
                run.roster, run.cost, run.least = roster, run.cost + unpriced, run.least + added
                scan.least[0], marks[_RUNS] = min(scan.least[0], run.least), marks[_RUNS] + 1
                for kept in scan.runs[marks[_FIRST_KEPT] : marks[_END_KEPT]]:
                    if (kept.mode, kept.start, kept.work_end) == (row, run.start, run.work_end) and abs(
                        kept.cost - run.cost
                    ) + abs(kept.least - run.least) < NOISE:
                        kept.least = np.inf
            low, high = (1, 0) if is_last else open_run(problem, vessel, mode, times, high + 1)


@inner
def _priced_roster(
    rules: CraneRules, scan: _Scan, job: Record, mode: Record, times: Times, room: float
) -> tuple[int, float, float]:
    """Write the counts of the cheapest mix, less the mode's. With NaN for `room`, it has no cranes.

    Returns where they are, or -1 if they add more than `room` to the priced cost; what they add; and that unpriced.
    """
    steps, sums, last = times.work_end - times.work_start, scan.pricer.sums.cranes, len(scan.pricer.sums.cranes) - 1
    slots, share = scan.chooser.slots[:steps], 0.0
    in_mode = mode.cranes * (sums[min(times.work_end, last)] - sums[min(times.work_start, last)])
    added, unpriced = -in_mode, 0.0
    if not np.isnan(room):
        share, price = cheapest_mix(rules, scan.chooser, slots, Terms(job, 0.0, True), room + in_mode + job.prepaid)
        added, unpriced = price - job.prepaid - in_mode, price - job.prepaid
    if added == np.inf:
        return -1, 0.0, 0.0
    roster = _new_counts(scan, steps)
    for turn in range(0 if _is_full(scan) else steps):
        count = 0.0 if np.isnan(room) else share * slots[turn].over + (1 - share) * slots[turn].under
        scan.pricer.counts[roster + turn] = count - mode.cranes
        unpriced -= count * slots[turn].price if count else 0.0
    return roster, added, unpriced
