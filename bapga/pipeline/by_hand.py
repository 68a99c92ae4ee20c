"""Completes the stays that a planner places by hand. Whether they are valid is for the checker to say."""

import contextlib
import math
from collections.abc import Collection, Iterable

from bapga.engines.rules.crane_names import CraneShortageError
from bapga.engines.rules.plans import plan_from, planned_berthings
from bapga.engines.rules.rail import AT_BERTH
from bapga.model.checker import check
from bapga.model.fit import usable_berths
from bapga.model.instance import Instance, Vessel
from bapga.model.plan import Assignment, Plan, stays_in_hours
from bapga.model.positions import berth_of_metre, mark_ranges
from bapga.model.replan import past_of
from bapga.model.stay import crane_range, has_rosters, spells_of, timed, work_span
from bapga.model.vessel import NO_PIN
from bapga.pipeline.hand_rosters import Stays, with_rosters

_NUMBERING_RULES = ("crane_ids", "crane_overlap", "crane_outage", "rail")
_CLASHES = ("berth_overlap", "crane_capacity", "rail")


def stay_at(instance: Instance, call: Vessel, berth: str, metre: float | None, hour: float, cranes: int) -> Assignment:
    """Return a stay at the nearest mark and step, which lasts as long as its work takes. It names no cranes."""
    calendar, step, marks = instance.calendar, instance.time_step_minutes / 60, instance.quay_step_metres
    call, start = call.with_times(lambda time, _: calendar.hours(time)), round(hour / step) * step
    is_continuous = any(one.continuous for one in instance.berths if one.id == berth)
    metre = round(round((metre or 0) / marks) * marks, 9) if is_continuous else None
    stay = Assignment(vessel=call.id, berth=berth, metre=metre, start=start, end=start, cranes=cranes)
    return timed(instance, call, stay).with_times(calendar.time)


def with_first_stays(instance: Instance, stays: Stays, now: float | None) -> Stays:
    """Add a stay for each vessel without one: on arrival, with its most cranes, where it overlaps the others least."""
    if len(stays) == len(instance.vessels):
        return stays
    stays, calendar, step = dict(stays), instance.calendar, instance.time_step_minutes / 60
    lengths, others = {call.id: call.length or 0 for call in instance.vessels}, stays_in_hours(stays.values(), calendar)

    def overlap(stay: Assignment, near: list[Assignment]) -> float:
        low, high = stay.metre or 0, (stay.metre or 0) + lengths[stay.vessel] + instance.clearance_metres
        there = (one for one in near if one.berth == stay.berth)
        in_way = (
            one
            for one in there
            if one.metre is None or low - lengths[one.vessel] - instance.clearance_metres < one.metre < high
        )
        return float(sum(max(0, min(one.end, stay.end) - max(one.start, stay.start)) for one in in_way))

    for call in (call for call in instance.vessels if call.id not in stays):
        pin = call.pinned or NO_PIN
        ready = max(calendar.hours(call.arrival if pin.start is None else pin.start), -math.inf if now is None else now)
        cranes = 0 if call.handling_hours else max(1, crane_range(instance, call)[1])
        hour, near = math.ceil(ready / step - 1e-7) * step, [one for one in others if one.end > ready]
        choices = [stay_at(instance, call, *place, hour, cranes) for place in _places(instance, call)]
        best = min(stays_in_hours(choices, calendar), key=lambda stay: overlap(stay, near))
        others.append(best)
        stays[call.id] = best.with_times(calendar.time)
    return stays


def _places(instance: Instance, call: Vessel) -> list[tuple[str, float | None]]:
    """Return some places that a vessel fits, its preferred one first, or else the first berth."""
    step, places = instance.quay_step_metres, list[tuple[str, float | None]]()
    usable = (berth for _, berth in usable_berths(instance.berths, call, step))
    for berth in sorted(usable, key=lambda berth: berth.id != call.preferred_berth):
        if not berth.continuous or (call.pinned and call.pinned.metre is not None):
            places.append((berth.id, call.pinned.metre if call.pinned else None))
            continue
        wanted = call.preferred_metre or 0 if berth.id == berth_of_metre(instance.berths, call.preferred_berth) else 0
        runs = mark_ranges(berth, call, step)
        marks = (mark for first, last in runs for mark in range(first, last + 1, 1 + (last - first) // 40))
        places += ((berth.id, mark * step) for mark in sorted(marks, key=lambda mark: abs(mark * step - wanted)))
    return places or [(instance.berths[0].id, 0)]


def with_crane_numbers(instance: Instance, stays: Stays, begun: Collection[str], now: float | None) -> Stays:
    """Name the cranes of the stays that name none, if there are enough. Other stays change theirs only if need be."""
    unnamed = [name for name, stay in stays.items() if stay.cranes > 0 and stay.crane_ids is None and name not in begun]
    if not unnamed:
        return stays
    if has_rosters(instance):
        return with_rosters(instance, stays, unnamed, begun)
    hourly = instance.in_hours()
    in_hours = {stay.vessel: stay for stay in stays_in_hours(stays.values(), instance.calendar)}
    stays, pins = dict(stays), {call.id: call.pinned.crane_ids for call in instance.vessels if call.pinned}
    for name in unnamed if instance.crane_layout == "pool" and len(unnamed) <= 50 else ():
        if ids := pins.get(name) or _free_cranes(hourly, in_hours[name], in_hours.values()):
            stays[name], in_hours[name] = (one[name].model_copy(update={"crane_ids": ids}) for one in (stays, in_hours))
    if all(stays[name].crane_ids for name in unnamed):
        return stays
    lacking = {name for name in unnamed if not stays[name].crane_ids}
    # Mostly their own neighbours show that no numbering would do, which is much quicker to check.
    spans = [(in_hours[name].start, in_hours[name].end) for name in lacking]
    near = (name for name, one in in_hours.items() if any(one.start < end and begin < one.end for begin, end in spans))
    if lacking.isdisjoint(_without_clashes(instance, {name: stays[name] for name in near}, begun, lacking)):
        return stays
    fitting = _without_clashes(instance, stays, begun, lacking)
    if lacking.isdisjoint(fitting):
        return stays
    part = instance.part(call for call in instance.vessels if call.id in fitting)
    left = part.part(call for call in part.vessels if call.id not in begun)
    berthings, past = planned_berthings(left, in_hours), past_of(hourly, now, {name: in_hours[name] for name in begun})
    if instance.crane_layout == "pool":
        berthings["first_crane"] = AT_BERTH
    with contextlib.suppress(CraneShortageError):
        renumbered = {name: stays[name] for name in fitting}
        for stay in plan_from(left, berthings, 0.0, None, past).assignments:
            renumbered[stay.vessel] = stays[stay.vessel].model_copy(
                update={"crane_ids": stay.crane_ids, "crane_changes": stay.crane_changes}
            )
        plan = Plan(crane_billing=instance.crane_billing, assignments=tuple(renumbered.values()))
        if not any(one.rule in _NUMBERING_RULES for one in check(part, plan)):
            return stays | renumbered
    return stays


def _without_clashes(instance: Instance, stays: Stays, begun: Collection[str], unnamed: set[str]) -> set[str]:
    """Return the vessels that are left once those are set aside for which no numbering would do.

    Otherwise one real problem would keep all other stays from being numbered. The `unnamed` are set aside first.
    """
    hours, blank = instance.calendar.hours, {"crane_ids": None, "crane_changes": None}
    free = {name: stay if name in begun else stay.model_copy(update=blank) for name, stay in stays.items()}
    while True:
        part, aside = instance.part(call for call in instance.vessels if call.id in free), set[str]()
        for clash in check(part, Plan(crane_billing=instance.crane_billing, assignments=tuple(free.values()))):
            if clash.rule in _CLASHES and aside.isdisjoint(clash.vessels):
                assert clash.start is not None and clash.end is not None
                begin, end = hours(clash.start), hours(clash.end)
                near = (
                    name
                    for name in unnamed & free.keys()
                    if hours(free[name].start) < end and hours(free[name].end) > begin
                )
                suspects = (
                    [*unnamed.intersection(clash.vessels)]
                    or [*near]
                    or [name for name in clash.vessels if name not in begun]
                )
                aside.update(sorted(suspects)[:1])
        if not aside:
            return set(free)
        free = {name: stay for name, stay in free.items() if name not in aside}


def _free_cranes(hourly: Instance, stay: Assignment, others: Iterable[Assignment]) -> tuple[int, ...] | None:
    """Return the closest group of cranes that are free throughout a stay's work, or None."""
    begin, end = work_span(stay)
    near = (one for one in others if one.start < end and one.end > begin)
    spells = (spell for one in near for spell in spells_of(one))
    taken = {crane for spell in spells if spell.begin < end and spell.end > begin for crane in spell.crane_ids or ()}
    taken |= {outage.crane for outage in hourly.crane_outages if outage.begin < end and outage.end > begin}
    free = [crane for crane in range(1, (hourly.cranes or 0) + 1) if crane not in taken]
    groups = (tuple(free[first : first + stay.cranes]) for first in range(len(free) - stay.cranes + 1))
    return min(groups, key=lambda group: group[-1] - group[0], default=None)
