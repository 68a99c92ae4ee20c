"""The cranes that the vessels were meant to have, and those that they can have had up to now."""

import math
from collections import defaultdict
from dataclasses import replace

from bapga.model.instance import Instance, Vessel
from bapga.model.past.begun_stay import BegunStay, Cranes, Roster, with_change
from bapga.model.past.intervals import SLACK, Intervals
from bapga.model.plan import Assignment
from bapga.model.stay import idle_hours, most_cranes, on_grid, spells_of, work_rate
from bapga.model.vessel import NO_PIN

_OUTAGE = ""


class CraneHistory:
    """Stays that are entered first have the first claim on their cranes. `instance` is in hours."""

    def __init__(self, instance: Instance, now: float) -> None:
        self._now, self._step, self._is_pool = now, instance.time_step_minutes / 60, instance.crane_layout == "pool"
        self._instance, self._cranes = instance, range(1, (instance.cranes or 0) + 1)
        self._taken: dict[int, Intervals] = defaultdict(Intervals)
        for outage in instance.crane_outages:
            self._taken[outage.crane].add(outage.begin, outage.end, _OUTAGE)

    def enter(self, stay: Assignment) -> None:
        for spell in spells_of(stay):
            for crane in spell.crane_ids or ():
                self._taken[crane].add(spell.begin, min(spell.end, self._now), stay.vessel)

    def free_since(self, begin: float) -> frozenset[int]:
        """Return the cranes that nothing is known to have held from then until now."""
        return frozenset(crane for crane in self._cranes if not self._taken[crane].meeting(begin, self._now))

    def range_of(self, call: Vessel) -> tuple[int, int]:
        if call.handling_hours is not None:
            return 0, 0
        most = max(1, min(call.max_cranes or 1, self._instance.timetable.most_gangs))
        return min(most, call.min_cranes or 1), most

    def count_to_finish(self, call: Vessel, hours: float | None) -> int:
        """The fewest in its range that do its work in this time, or else its most."""
        fewest, most = self.range_of(call)
        needed = (call.crane_hours or 0) / hours if hours and hours > 0 else math.inf
        return next((count for count in range(fewest, most) if work_rate(self._instance, count) >= needed - 1e-9), most)

    def meant_count(self, call: Vessel, planned: Assignment | None, hours: float | None) -> int:
        """By its pin, else by the earlier plan, else by the `hours` that it is expected to stay."""
        hours = None if hours is None else hours - sum(idle_hours(self._instance, call))
        count = (call.pinned or NO_PIN).crane_count
        if not count and planned:
            count = most_cranes(planned)
            count = planned.cranes if planned.cranes >= self.range_of(call)[0] else count
        return min(count, self.range_of(call)[1]) if count and count > 0 else self.count_to_finish(call, hours)

    def meant_roster(
        self, call: Vessel, planned: Assignment | None, planned_here: Assignment | None, start: float
    ) -> Roster:
        """The cranes of its pin or of the earlier plan, where those still suit it.

        `planned_here` is the planned stay if the vessel lies where that has it.
        """
        is_as_planned = planned_here and abs(planned_here.start - start) <= SLACK
        start += idle_hours(self._instance, call)[0]
        # Gangs are counted by whole steps.
        start = on_grid(self._instance, start) if self._instance.shifts and start > self._now else start
        pin, (_, most), unnamed = call.pinned or NO_PIN, self.range_of(call), Roster([(start, None)])
        if most == 0:
            return [(start, ())]
        roster: Roster = [(start, pin.crane_ids or (planned_here.crane_ids if planned_here else None))]
        is_kept = is_as_planned and self._instance.crane_assignment == "variable"
        if planned_here and is_kept:
            roster = [(start, planned_here.crane_ids)]
        if planned_here and planned_here.crane_changes and is_as_planned:
            later = sorted((one.at, one.crane_ids) for one in planned_here.crane_changes if one.at > start)
            roster = [(start, roster[0][1] if planned_here.cranes else ()), *later]
        if any(ids is not None and not len(ids) == len(set(self._cranes) & set(ids)) <= most for _, ids in roster):
            return unnamed
        if roster[1:] or pin.crane_ids or is_kept or (first := roster[0][1]) is None:
            return roster
        # In a pool, an outage within a stay's first step rounds to its start, and then other cranes stand in.
        at_first = (
            one for crane in first for one in self._taken[crane].meeting(start, min(self._now, start + self._step))
        )
        is_out = self._is_pool and any(one.holder == _OUTAGE for one in at_first)
        return unnamed if is_out or len(first) != self.meant_count(call, planned, None) else roster

    def real_roster(self, stay: BegunStay) -> Roster:
        """Its roster, but up to now without the cranes that were out of service or at another vessel."""
        real, time = replace(stay, roster=stay.roster[:1]), stay.work_start
        while time < min(self._now, real.work_end(self._instance)) - SLACK:
            edges = [min(self._now, time + 24 * self._step), *(at for at, _ in stay.roster)]
            if (meant := stay.cranes_at(time)) is not None:
                taken = {crane: self._taken[crane].meeting(time, edges[0]) for crane in self._cranes}
                free = [crane for crane, spans in taken.items() if all(one.begin > time + SLACK for one in spans)]
                cranes = self._in_place_of(meant, free, real.cranes_at(time) or ())
                real = replace(real, roster=with_change(real.roster, time, cranes))
                edges += (edge for spans in taken.values() for one in spans for edge in (one.begin, one.end))
            time = min(edge for edge in edges if edge > time + SLACK)
        roster = real.roster
        for at in (self._now, *(at for at, _ in stay.roster if at > self._now + SLACK)):
            if (meant := stay.cranes_at(at)) is not None:
                roster = with_change(roster, at, meant)
        return roster

    def _in_place_of(self, meant: Cranes, free: list[int], had: Cranes) -> Cranes:
        """Only in a pool are others taken to have stood in."""
        kept = [crane for crane in meant if crane in free]
        spare = sorted((crane for crane in free if crane not in meant), key=lambda crane: crane not in had)
        return meant if len(kept) == len(meant) else tuple(sorted((kept + spare * self._is_pool)[: len(meant)]))
