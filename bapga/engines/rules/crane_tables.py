"""Builds the CraneRules for an instance whose times are in hours."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats, Records
from bapga.engines.rules.crane_rules import BERTH, JOB, NOISE, PIN, SHIFT, STAND, STEP, CraneRules
from bapga.engines.rules.tariff import Tariff
from bapga.engines.rules.time_grid import TimeGrid, closed_steps, outage_steps, spells_left
from bapga.errors import TooLargeError
from bapga.model.checker.gangs import gang_orders
from bapga.model.instance import Instance, Vessel
from bapga.model.plan import Assignment
from bapga.model.reach import INSET, Quayside
from bapga.model.replan import Replan
from bapga.model.stay import crane_range, last_crew, least_rate, spells_of, work_rate
from bapga.model.timetable import DatedShift
from bapga.model.vessel import NO_PIN

# The most vessels times steps of the longest work.
MOST_ROSTER_STEPS = 20_000_000

# Where a vessel may be short of cranes, its work may take half as long again, and this much more.
SHORT_HOURS = 8

# No vessel at work waits longer than this for a crane.
LONGEST_PAUSE_HOURS = 366 * 24


def longest_work(instance: Instance, grid: TimeGrid, replan: Replan) -> Floats:
    """Return, per vessel, the most steps that a search lets its work take. Raises TooLargeError."""
    week, timetable = math.ceil(168 / grid.step_hours), instance.timetable
    shifts = list(timetable.between(*grid.time([0, 3 * week]).tolist())) if instance.shifts else []
    worked = np.append(0, np.cumsum(_working_shares(instance, grid, shifts, 3 * week, None)[0]))
    gangs = min((shift.gangs for shift in shifts if shift.work), default=instance.cranes or 0)
    is_variable, at_work = (
        instance.crane_assignment == "variable",
        [c for c in instance.vessels if c.id in replan.at_work],
    )

    @functools.cache
    def with_pauses(steps: int) -> int:
        if not shifts:
            return steps
        weeks, rest = divmod(steps, worked[week])
        return int(weeks * (week + 1) + (worked.searchsorted(worked[:week] + rest) - np.arange(week)).max() + 2)

    def longest(call: Vessel) -> float:
        if call.handling_hours is not None:
            return float(grid.duration(max(call.handling_hours.values())))
        pins = (call.pinned or NO_PIN).cranes_from or ()
        fewest = min([crane_range(instance, call)[0], *(count for _, count in pins if count)])
        hours = (call.crane_hours or 0) / work_rate(instance, max(1, min(fewest, gangs) if is_variable else fewest))
        if call.id in replan.at_work:
            hours = sum(one.crane_hours or 0 for one in at_work)
        if is_variable and (instance.crane_outages or gangs < timetable.most_gangs):
            hours = 1.5 * hours + SHORT_HOURS
        steps = with_pauses(int(grid.duration(hours)))
        resumes = max([call.arrival, *(time for time, _ in pins), _return_of_cranes(instance, replan, call)])
        return steps + float(grid.step_after(resumes) - grid.step_after(call.arrival)) + (call.id in replan.at_work)

    steps = np.array([longest(call) for call in instance.vessels])
    if steps.max() * len(steps) > MOST_ROSTER_STEPS:
        raise TooLargeError(
            f"vessel {instance.vessels[steps.argmax()].id}: its work may take {steps.max():,.0f} time steps, and for "
            f"{len(steps):,} vessels the limit is {MOST_ROSTER_STEPS // len(steps):,}; raise time_step_minutes"
        )
    return steps


def _return_of_cranes(instance: Instance, replan: Replan, call: Vessel) -> float:
    """Return when the outages end that may leave no crane to a vessel which cannot start later."""
    if not call.pinned or call.pinned.start is None or not instance.crane_outages:
        return -math.inf
    ahead = [one for one in instance.crane_outages if 0 < one.end - call.pinned.start < LONGEST_PAUSE_HOURS]
    out = {one.crane for one in instance.crane_outages if one.end > call.pinned.start}
    may_lack = instance.crane_reach or instance.crane_width or len(out) >= (instance.cranes or 0)
    return max((one.end for one in ahead), default=-math.inf) if may_lack else -math.inf


def crane_rules_of(instance: Instance, replan: Replan, longest: Floats, horizon: int) -> CraneRules:
    grid, quayside, cranes = TimeGrid.of(instance), Quayside(instance), instance.cranes or 0
    steps, shifts = _steps_and_shifts(instance, grid, replan, horizon)
    stands = _stands(instance, grid, replan, quayside, steps)
    sizes = sorted({one.max_vessel_length or math.inf for one in instance.crane_reach} | {math.inf})
    jobs, pins, named = _jobs(instance, grid, replan, sizes)
    jobs["longest"], jobs["last_end"], is_variable = longest, NEVER, instance.crane_assignment == "variable"
    berths = [
        (*quayside.origins[row : row + 2], quayside.step) if berth.continuous else (*quayside.hull(row, None, 0), 0)
        for row, berth in enumerate(instance.berths)
    ]
    has_claims = bool(quayside.reach or stands["is_out"].any() or len(named))
    rates = [shift.rate for shift in instance.shifts] or [1.0]
    return CraneRules(
        jobs=jobs,
        pins=np.array(pins, PIN),
        named=np.array([[crane + 1 in ids for crane in range(cranes)] for ids in named], bool).reshape(-1, cranes),
        steps=steps,
        shifts=shifts,
        stands=stands,
        may_work=np.array([quayside.may_work(berth, size) for size in sizes for berth in range(len(berths))]),
        berths=np.array(berths, BERTH),
        speed=np.array([work_rate(instance, count) for count in range(cranes + 1)]),
        width=float(quayside.width),
        rate_spread=max(rates) / max(min(rates), 1e-9),
        is_variable=is_variable,
        is_rail=quayside.is_rail,
        bills_work=instance.crane_billing == "work",
        has_limits=quayside.has_limits or (quayside.is_rail and has_claims),
        has_shifts=bool(instance.shifts),
        may_slide=quayside.is_rail or not any(one.from_metre or one.to_metre for one in quayside.reach),
        has_claims=has_claims and not quayside.is_rail,
        may_be_short=is_variable and bool(steps["is_reduced"].any()),
        is_sparing=False,
        begin=0,
        end=NEVER,
    )


def _jobs(
    instance: Instance, grid: TimeGrid, replan: Replan, sizes: list[float]
) -> tuple[Records, list[tuple[int, int]], list[tuple[int, ...]]]:
    """Return the JOB records, and the PIN records and sets of cranes to which they point."""
    jobs, rates, pins, named = np.zeros(len(instance.vessels), JOB), Tariff.of(instance).rates, list[Any](), list[Any]()
    is_variable, is_steady = instance.crane_assignment == "variable", not instance.shifts
    for job, call in zip(jobs, instance.vessels, strict=True):
        pin, earlier, job["had"], job["named"] = call.pinned or NO_PIN, replan.earlier.get(call.id), -1, -1
        job["work"], job["length"] = (
            0 if call.handling_hours else (call.crane_hours or 0) / grid.step_hours,
            call.length or 0,
        )
        job["fewest"], job["most"] = crane_range(instance, call)
        job["usual_crane"] = min(earlier.crane_ids) - 1 if earlier and earlier.crane_ids else -1
        job["first_pin"], ids = len(pins), pin.crane_ids
        pins += ((np.clip(grid.step_after(time), 0, NEVER), count) for time, count in pin.cranes_from or ())
        if (so_far := replan.at_work.get(call.id)) is not None:
            crew, metre = last_crew(instance, so_far), so_far.metre or 0
            job["had"], ids = (crew.cranes, crew.crane_ids) if crew else (-1, None)
            job["has_begun"], job["usual_crane"] = True, min(ids or [0]) - 1
            job["beyond"] = (
                metre - math.floor(max(0, metre) / instance.quay_step_metres + 1e-7) * instance.quay_step_metres
            )
        job["end_pin"], job["named"] = len(pins), len(named) if ids else -1
        named += [ids] * bool(ids)
    jobs["size"], jobs["change_rate"] = np.searchsorted(sizes, jobs["length"]), rates["crane_change"] * is_variable
    is_exact = instance.crane_billing == "work" and instance.crane_interference == 1
    if not (is_steady and (is_exact or not is_variable)):
        jobs["bill_rate"] = rates["crane"] * grid.step_hours
        jobs["prepaid"] = jobs["bill_rate"] * jobs["work"] * least_rate(instance)
    return jobs, pins, named


def _working_shares(
    instance: Instance, grid: TimeGrid, shifts: list[DatedShift], steps: int, now: float | None
) -> tuple[Floats, Floats]:
    """Return the share of each step that is working time after now, and that share times the shifts' rates."""
    lines = np.maximum(grid.time(np.arange(steps + 1)), -math.inf if now is None else now)
    if not instance.shifts:
        return (np.round(np.diff(lines) / grid.step_hours, 9),) * 2
    spans = np.array([(*span, shift.rate) for shift in shifts for span in shift.work] or [(0, 0, 0)])

    def shares(weights: Any) -> Floats:
        sums = np.append(0, np.cumsum((spans[:, 1] - spans[:, 0]) * weights)).repeat(2)[1:-1]
        return np.asarray(np.diff(np.interp(lines, spans[:, :2].ravel(), sums)) / grid.step_hours).round(9)

    return shares(1), shares(spans[:, 2])


def _steps_and_shifts(instance: Instance, grid: TimeGrid, replan: Replan, horizon: int) -> tuple[Records, Records]:
    """Return the STEP records, with the shifts' gangs as `free`, and the SHIFT records."""
    steps, timetable, (first, last) = np.zeros(horizon, STEP), instance.timetable, grid.time([0, horizon]).tolist()
    first = max(first, -math.inf if replan.now is None else replan.now)
    shifts = [one for one in timetable.between(first, last) if instance.shifts and one.work]
    steps["hours"], steps["pay"] = _working_shares(instance, grid, shifts, horizon, replan.now)
    spans = [
        [(max(begin, first), end) for begin, end in one.work if end > first + NOISE and begin < last - NOISE]
        for one in shifts
    ]
    shifts, edges = list(itertools.compress(shifts, spans)), np.array([(own[0][0], own[-1][1]) for own in spans if own])
    table = np.zeros(len(shifts), SHIFT)
    if shifts:
        table["begin"], table["end"] = grid.step_before(edges[:, 0]), np.minimum(grid.step_after(edges[:, 1]), horizon)
    gangs = steps["free"]
    gangs[:] = instance.cranes
    for shift, (begin, end) in zip(shifts, table[["begin", "end"]].tolist(), strict=True):
        gangs[begin:end] = np.minimum(gangs[begin:end], shift.gangs)
    gangs[steps["hours"] == 0] = instance.cranes
    if not instance.costs.gang:
        return steps, table[:0]
    paid = {order.shift: order.gangs for order in gang_orders(instance.part(replan.past_calls), replan.past_stays())}
    table["rate"], table["paid"] = (
        [instance.costs.gang * one.rate for one in shifts],
        [paid.get(one, 0) for one in shifts],
    )
    for name, edge in (("first_shift", "end"), ("end_shift", "begin")):
        steps[name] = table[edge].searchsorted(np.arange(horizon), "right")
    return steps, table


def _stands(instance: Instance, grid: TimeGrid, replan: Replan, quayside: Quayside, steps: Records) -> Records:
    """Return the STAND table, and take the cranes that are out of service or held off the STEP records."""
    outages = [(crane, begin, end, None) for crane, begin, end in outage_steps(instance, grid, Replan())]
    taken, usual = [*outages, *_held(instance, grid, replan, quayside)], instance.timetable.most_gangs
    edges = sorted({0, *(edge for _, *span, _ in taken for edge in span if 0 < edge < len(steps))})
    stands, free = np.zeros((len(edges), quayside.cranes), STAND), np.array(quayside.stands())
    for row, (begin, end) in enumerate(itertools.pairwise([*edges, len(steps)])):
        present = [(crane, hull) for crane, first, last, hull in taken if first <= begin < last]
        out, held = {crane for crane, hull in present if not hull}, {crane: hull for crane, hull in present if hull}
        stands["low"][row], stands["high"][row] = (np.array(quayside.stands(held)) if held else free).T
        stands["is_out"][row, [*out, *held]], own = True, steps[begin:end]
        own["is_reduced"], own["stand"], own["held"] = bool(out) | (own["free"] < usual), row, len(held.keys() - out)
        own["has_outage"] = bool(out)
        own["free"] = np.maximum(0, np.minimum(own["free"], quayside.cranes - len(out)) - own["held"])
    steps["spare"] = usual - steps["held"]
    for call, stay in zip(replan.at_berth, replan.stays_at_berth(), strict=True):
        for spell in spells_of(stay) if stay.actual_until is None else ():
            for begin, end in closed_steps(((spell.begin, spell.end),), grid):
                steps["spare"][max(0, begin) : end] -= max(0, crane_range(instance, call)[0] - spell.cranes)
    steps["spare"] = np.maximum(0, steps["spare"])
    out_from = np.where(stands["is_out"], np.array(edges)[:, None], NEVER)
    stands["out_from"] = np.minimum.accumulate(out_from[::-1])[::-1]
    return stands


def _held(
    instance: Instance, grid: TimeGrid, replan: Replan, quayside: Quayside
) -> Iterator[tuple[int, int, int, tuple[float, float]]]:
    """Yield each crane that a vessel outside the search holds, with the steps and the stretch in which it does."""
    index, lengths = (
        {berth.id: row for row, berth in enumerate(instance.berths)},
        {c.id: c.length for c in replan.at_berth},
    )

    def hull(name: str, stay: Assignment) -> tuple[float, float]:
        low, high = quayside.hull(index[stay.berth], stay.metre, lengths[name] or 0)
        # Without a width, only this keeps the cranes of two vessels that touch in their order.
        return (low, high) if quayside.width else (low + INSET, high - INSET)

    for stay, spell in spells_left(replan):
        for begin, end in closed_steps(((spell.begin, spell.end),), grid):
            yield from ((crane - 1, max(0, begin), end, hull(stay.vessel, stay)) for crane in spell.crane_ids or ())
