"""The stays up to now: as the instance reports them, else as the earlier plan has them, else as near as can be."""

import math
from collections import defaultdict
from dataclasses import replace

from bapga.model.cost import first_departure
from bapga.model.instance import Instance, Vessel
from bapga.model.past.begun_stay import BegunStay, steady_work_end, with_change
from bapga.model.past.crane_history import CraneHistory
from bapga.model.past.evidence import Evidence, Phase, gather_evidence, is_on_record
from bapga.model.past.intervals import SLACK, next_grid_line
from bapga.model.past.places import Mooring, Places
from bapga.model.plan import Assignment, place_text
from bapga.model.ships import successive_calls
from bapga.model.text import some_of

MOST_NAMED = 30


class History:
    """`departed` are the whole stays of the vessels that have left, and `at_berth` the others that have begun.
    Those `on_record` are not as an earlier plan had planned them, and the `guessed` are at a place that nobody has
    reported.
    `notices` say what was taken to have happened, and why."""

    def __init__(self, instance: Instance, earlier: dict[str, Assignment], now: float) -> None:
        self._instance, self._show, self._now = instance.in_hours(), instance.calendar.show, now
        self._step, self._places = instance.time_step_minutes / 60, Places(self._instance, now)
        self._earlier, self._evidence = earlier, gather_evidence(self._instance, earlier, now)
        self._previous = {later.id: call.id for call, later in successive_calls(self._instance.vessels)}
        self.cranes = CraneHistory(self._instance, now)
        self._ends: dict[str, float] = {}
        self.guessed: set[str] = set()
        self._names_by_remark: dict[str, list[str]] = defaultdict(list)
        self.departed: dict[str, Assignment] = {}
        self.at_berth: list[BegunStay] = []
        self.on_record = {name for name, stay in earlier.items() if is_on_record(stay, now)}
        self.notices: list[str] = []
        for call in sorted(self._instance.vessels, key=self._priority):
            self._reconstruct(call, self._evidence[call.id], earlier.get(call.id))
        self._rearrange_guessed()
        remarks = (f"{remark}: {some_of(names, MOST_NAMED)}." for remark, names in self._names_by_remark.items())
        self.notices = [*remarks, *self.notices]

    def _rearrange_guessed(self) -> None:
        guessed = (stay for stay in self.at_berth if stay.call.id in self.guessed and stay.metre is not None)
        ended = (replace(stay, known_work_end=self._ends[stay.call.id], stays_until=None) for stay in guessed)
        metres = self._places.rearrange([stay.assignment(self._instance) for stay in ended])
        self.at_berth = [replace(stay, metre=metres.get(stay.call.id, stay.metre)) for stay in self.at_berth]

    def _priority(self, call: Vessel) -> tuple[bool, bool, float]:
        """Return the sort key that puts reported stays first, so that guessed ones fit in around them."""
        evidence, planned = self._evidence[call.id], self._earlier.get(call.id)
        start = self._likely_start(call, planned) if evidence.start is None else evidence.start
        return evidence.phase is Phase.UNKNOWN, not self._places.is_complete(self._places.known(call, planned)), start

    def _likely_start(self, call: Vessel, planned: Assignment | None) -> float:
        arrival = call.actual.arrival if call.actual and call.actual.arrival is not None else call.arrival
        if planned is None:
            return float(arrival)
        return float(planned.start if planned.actual_until is not None else max(arrival, planned.start))

    def _reconstruct(self, call: Vessel, evidence: Evidence, planned: Assignment | None) -> None:
        was_to_begin = planned is not None and (planned.start < self._now - SLACK or is_on_record(planned, self._now))
        if evidence.phase is Phase.DEPARTED:
            self._record_departure(call, evidence, planned)
        elif evidence.phase in (Phase.BEGUN, Phase.AT_BERTH):
            start = self._likely_start(call, planned if was_to_begin else None)
            start = min(self._now, start) if evidence.start is None else evidence.start
            ship_free = self._end_of_inbound_work(call)
            if ship_free > self._now + SLACK:
                self._remark("Planned after the same ship's call before, which is still at work", call)
            else:
                self._begin(call, evidence, planned, max(start, ship_free))
        elif planned and was_to_begin and evidence.phase is Phase.UNKNOWN:
            if (possible := self._possible_start(call, planned)) is not None:
                self._begin(call, evidence, planned, possible)
        elif was_to_begin and not (call.pinned and call.pinned.start is not None):
            self._remark("Planned anew, since they were to have begun but are reported not to have", call)
        elif planned is None and evidence.phase is Phase.UNKNOWN and call.arrival < self._now - SLACK:
            self._remark("Arrived before now, and planned from now on, since nothing says that they have berthed", call)

    def _end_of_inbound_work(self, call: Vessel) -> float:
        """When the same ship's call before ends, if the two are worked in one stay."""
        previous = self._previous.get(call.id)
        is_one_stay = previous is not None and self._evidence[previous].phase is Phase.BEGUN
        return self._ends.get(previous or "", -math.inf) if is_one_stay else -math.inf

    def _remark(self, remark: str, call: Vessel) -> None:
        self._names_by_remark[remark].append(call.id)

    def _record_departure(self, call: Vessel, evidence: Evidence, planned: Assignment | None) -> None:
        self._remark(f"Taken to have left by {self._show(self._now)}, from {evidence.source}", call)
        if planned and self._is_as_reported(call, evidence, planned):
            self._enter_departed(planned.model_copy(update={"vessel": call.id}))
            return
        self.on_record.add(call.id)
        latest = min(self._now, evidence.left_by)
        start = min(latest, self._likely_start(call, None)) if evidence.start is None else evidence.start
        scheduled = call.due if self._instance.due_is_departure and call.due is not None and call.due > start else None
        fastest = steady_work_end(self._instance, call, start, self.cranes.range_of(call)[1])
        end = min(latest, fastest if scheduled is None else scheduled) if evidence.end is None else evidence.end
        if start >= end and evidence.start is None:
            start = end - (fastest - start)
        start = min(start, end)
        berth, metre = self._place(call, planned, start, end)
        cranes = self.cranes.count_to_finish(call, end - start)
        self._enter_departed(Assignment(vessel=call.id, berth=berth, metre=metre, start=start, end=end, cranes=cranes))

    def _is_as_reported(self, call: Vessel, evidence: Evidence, planned: Assignment) -> bool:
        times = (evidence.start, planned.start), (evidence.end, planned.end)
        return (
            planned.end <= min(self._now, evidence.left_by) + SLACK
            and self._likely_start(call, planned) <= planned.start + SLACK
            and self._places.is_complete(place := self._places.known(call, planned))
            and place == (planned.berth, planned.metre)
            and all(reported is None or abs(reported - own) <= SLACK for reported, own in times)
        )

    def _enter_departed(self, stay: Assignment) -> None:
        self.departed[stay.vessel] = stay
        self._occupy(stay, stay.end)

    def _occupy(self, stay: Assignment, end: float) -> None:
        self._ends[stay.vessel] = end
        self._places.enter(stay, end)
        self.cranes.enter(stay)

    def _possible_start(self, call: Vessel, planned: Assignment) -> float | None:
        """The first start from the planned one on that the news allows, or None if that is not past."""
        start, place = self._likely_start(call, planned), self._places.known(call, planned)
        cause = "arrives later" if start > planned.start + SLACK else ""
        if (previous := self._previous.get(call.id)) and self._ends.get(previous, math.inf) > start + SLACK:
            start, cause = self._ends.get(previous, self._now), f"the ship had not left its call {previous}"
        hours = max(self._step, self._roughly_planned_hours(call, planned))
        while start < self._now - SLACK:
            start = tried = next_grid_line(start, self._step)
            # A stay that is over may have run into a reported one. One that lasts must have the berth to itself.
            until = start + (hours if start + hours > self._now + SLACK else self._step)
            if others := self._places.holders(call, place, start, until):
                _, start, holder = max(others, key=lambda other: other.end)
                cause = f"{holder} still had {place_text(place.berth or '', place.metre)}"
            if place.berth and cause:
                start = self._next_opening(call, place, start)
            if start == tried:
                break
        has_begun, was_to = start < self._now - SLACK or not cause, f"Vessel {call.id} was to start at"
        if cause:
            outcome = f"is taken to have begun at {self._show(start)}" if has_begun else "is planned anew"
            comma = "" if cause == "arrives later" else ","
            self.notices.append(f"{was_to} {self._show(planned.start)}{comma} but {cause}, so it {outcome}.")
        elif start > planned.start + SLACK:
            self.notices.append(
                f"Vessel {call.id} began at {self._show(planned.start)}, which counts as the next time step."
            )
        return start if has_begun else None

    def _roughly_planned_hours(self, call: Vessel, planned: Assignment) -> float:
        hours = steady_work_end(self._instance, call, 0.0, self.cranes.meant_count(call, planned, None), planned.berth)
        return min(hours, float(planned.end - planned.start))

    def _next_opening(self, call: Vessel, place: Mooring, start: float) -> float:
        """A start that is only inferred heeds closures and tides."""
        closures = self._places.closures(call, place)
        start = max([start, *(one.end for one in closures if one.begin <= start + SLACK < one.end)])
        tide = first_departure(self._instance, call, start)
        return math.inf if tide is None else tide

    def _begin(self, call: Vessel, evidence: Evidence, planned: Assignment | None, start: float) -> None:
        cranes = self.cranes.meant_count(call, planned, None if evidence.end is None else evidence.end - start)
        done = steady_work_end(self._instance, call, start, cranes)
        until = max(start + self._step, max(self._now, done) if evidence.end is None else evidence.end)
        berth, metre = self._place(call, planned, start, until)
        # A vessel that lies elsewhere than planned is in front of other cranes.
        shift = abs((metre or 0) - (planned.metre or 0)) if planned else 0
        planned_here = planned if planned and planned.berth == berth and shift <= (call.length or 0) / 2 else None
        stay = BegunStay(
            call, berth, start, cranes, self.cranes.meant_roster(call, planned, planned_here, start), metre=metre
        )
        stay = replace(stay, roster=self.cranes.real_roster(stay))
        if planned is None or (planned.berth, planned.metre) != (berth, metre) or abs(planned.start - start) > SLACK:
            self.on_record.add(call.id)
        # Cranes that were lost before now may return, so this is only the earliest that it can be done.
        done = replace(stay, roster=with_change(stay.roster, self._now, (0,) * max(1, cranes))).work_end(self._instance)
        leaves = first_departure(self._instance, call, done) or done
        if leaves <= self._now + SLACK and (evidence.phase is Phase.AT_BERTH or evidence.has_not_left):
            leaves = next_grid_line(max(self._now + 2 * SLACK, evidence.end or -math.inf), self._step)
            stay = replace(stay, known_work_end=done, stays_until=leaves)
            leaves = first_departure(self._instance, call, leaves) or leaves
        if leaves <= self._now + SLACK:
            self._enter_departed(stay.assignment(self._instance))
        else:
            self.at_berth.append(stay)
            self._occupy(replace(stay, known_work_end=done).assignment(self._instance), leaves)
        self._add_notice(stay, evidence, planned, leaves)

    def _add_notice(self, stay: BegunStay, evidence: Evidence, planned: Assignment | None, leaves: float) -> None:
        name, show = stay.call.id, self._show
        place = place_text(stay.berth, None if name in self.guessed else stay.metre)
        if evidence.phase is not Phase.UNKNOWN and leaves <= self._now + SLACK:
            self._remark(f"Taken to have left by {show(self._now)}, from its berthing time and its work", stay.call)
        elif stay.stays_until is not None:
            self.notices.append(
                f"Vessel {name} has not left {place}, where it is taken to lie since {show(stay.start)}. "
                f"Its work should be done by now, so it keeps its berth until {show(leaves)}, but no cranes. "
                "If it is still being worked, raise its work."
            )
        elif evidence.phase is not Phase.UNKNOWN:
            self.notices.append(
                f"Vessel {name} is taken to lie at {place} since {show(stay.start)}, from {evidence.source}."
            )
        elif (
            planned
            and len(stay.roster) == 1
            and abs(leaves - stay.start - planned.end + planned.start) > self._step / 2
        ):
            self.notices.append(
                f"Vessel {name} ends at {show(leaves)} by its work and cranes, and not at {show(planned.end)} as "
                "the earlier plan says. To record another end, give its actual departure, or change its work."
            )

    def _place(self, call: Vessel, planned: Assignment | None, start: float, end: float) -> tuple[str, float | None]:
        """The berth and metre as far as they are known, and a guess for the rest."""
        known = self._places.known(call, planned)
        if known.berth and self._places.is_complete(known):
            return known.berth, known.metre
        berth, metre = self._places.guess(call, known.berth, start, end)
        has_choice = known.berth is None and len(self._instance.berths) > 1
        if has_choice and berth != call.preferred_berth:
            self._remark("Shown at a berth that is only a guess, since none is reported", call)
        elif metre is not None:
            self._remark("Shown at a metre that is only a guess, since none is reported", call)
        if has_choice or metre is not None:
            self.guessed.add(call.id)
        return berth, metre
