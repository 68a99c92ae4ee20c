"""The stays up to now: as reported, else as the earlier plan has them, else as the list's schedule does.

Each reported call first takes the time in which it was surely at its berth. Whatever is inferred fits in around those.
"""

import math
from collections import defaultdict
from dataclasses import replace

from bapga.model.instance import Actual, Instance, Vessel
from bapga.model.past.begun_stay import BegunStay, steady_work, with_change
from bapga.model.past.crane_history import CraneHistory
from bapga.model.past.intervals import SLACK
from bapga.model.past.places import Location, Places, Span
from bapga.model.past.reports import reports_by
from bapga.model.plan import Assignment, place_text
from bapga.model.ships import successive_calls
from bapga.model.stay import idle_hours, next_tide, on_grid, work_span, worked_between
from bapga.model.text import some_of
from bapga.model.vessel import NO_PIN

MOST_NAMED = 30

# Hours. A vessel that is reported to berth, to lie or to leave at some time holds its place at least this long.
MOMENT = 1 / 60


class History:
    """`departed` are the whole stays of the vessels that have left, and `at_berth` the others that have begun.

    Those `on_record` are not as the earlier plan had planned them, and the `guessed` are at a place that is neither
    reported nor planned. `notices` say what was taken to have happened, and why.
    """

    def __init__(self, instance: Instance, earlier: dict[str, Assignment], now: float) -> None:
        self._instance, self._show, self._now = instance.in_hours(), instance.calendar.show, now
        self._earlier, self._reports, calls = earlier, reports_by(self._instance, now), self._instance.vessels
        self._step, self._places = instance.time_step_minutes / 60, Places(self._instance, earlier, now)
        self._previous = {later.id: call for call, later in successive_calls(calls)}
        self._ends: dict[str, float] = {}
        self._names_by_remark: dict[str, list[str]] = defaultdict(list)
        self.cranes, self.guessed, self.notices = CraneHistory(self._instance, now), set[str](), list[str]()
        self.departed: dict[str, Assignment] = {}
        self.at_berth: list[BegunStay] = []
        self.on_record = {name for name, stay in earlier.items() if stay.actual_until is not None}
        in_order = sorted(calls, key=self._rank)
        self._places.moor([(call, span, self._likely(call)) for call in in_order if (span := self._certain(call))])
        for call in in_order:
            unsettled = [call] * (call.id not in self._ends)
            while unsettled and (before := self._previous.get(unsettled[-1].id)) and before.id not in self._ends:
                unsettled.append(before)
            for one in reversed(unsettled):
                self._ends[one.id] = math.inf
                (self._take_as_reported if self._reports[one.id].has_berthed else self._infer)(one)
        remarks = (f"{remark}: {some_of(names, MOST_NAMED)}." for remark, names in self._names_by_remark.items())
        self.notices = [*remarks, *self.notices]
        self.at_berth = [replace(one, free_cranes=self.cranes.free_since(one.work_start)) for one in self.at_berth]

    def _rank(self, call: Vessel) -> tuple[int, float]:
        """Return the sort key that puts the better known stays first."""
        report, start = self._reports[call.id], self._likely_start(call)
        if report.has_berthed:
            return 0 if (report.start, report.end) != (None, None) else 1 if report.has_left else 2, start
        if self._planned_start(call) is None:
            return 5, call.due or 0
        return 3 if (call.pinned or NO_PIN).start is not None else 4, start

    def _planned_start(self, call: Vessel) -> float | None:
        """Return when the call was to begin, by its pin or else by the earlier plan, if that is past."""
        pinned, planned = (call.pinned or NO_PIN).start, self._earlier.get(call.id)
        if pinned is not None and not (planned and planned.actual_until is not None):
            return pinned if pinned < self._now - SLACK else None
        is_record = planned and planned.actual_until is not None and planned.actual_until <= self._now + SLACK
        return planned.start if planned and (is_record or planned.start < self._now - SLACK) else None

    def _likely_start(self, call: Vessel) -> float:
        report, start = self._reports[call.id], self._planned_start(call)
        if report.start is not None or start is None:
            return float(call.arrival if report.start is None else report.start)
        has_come_early = report.has_berthed and call.id in self.on_record and (call.actual or Actual()).arrival is None
        return start if has_come_early else float(max(start, call.arrival))

    def _likely(self, call: Vessel) -> Span:
        """Return the stay as it would be if no other vessel were in its way."""
        start, planned, report = self._likely_start(call), self._earlier.get(call.id), self._reports[call.id]
        count = self.cranes.meant_count(call, planned, None)
        line = on_grid(self._instance, start) if self._instance.shifts else 0.0
        hours = steady_work(self._instance, call, line, count, planned.berth if planned else "")[1] - line
        hours += idle_hours(self._instance, call)[1]
        if planned and (planned.actual_until is not None or self._instance.crane_assignment == "variable"):
            hours = max(MOMENT, planned.end - planned.start)
        elif not planned and (end := self._departure(call, start)) is not None and end > start:
            hours = end - start
        latest = min(self._now, report.left_by) if report.end is None else report.end
        if report.has_left and report.start is None and start >= latest:
            start = max(latest - hours, call.arrival if call.arrival < latest else -math.inf)
        return (start, start + hours) if report.end is None else (start, report.end)

    def _certain(self, call: Vessel) -> Span | None:
        """Return the time in which the reports have the call at its berth."""
        report, now = self._reports[call.id], self._now
        if report.end is not None:
            return report.end - MOMENT if report.start is None else report.start, report.end
        if report.has_berthed and report.has_left is False:
            return min(now, report.berthed_by) if report.start is None else report.start, now + MOMENT
        return None if report.start is None else (report.start, report.start + MOMENT)

    def _departure(self, call: Vessel, start: float) -> float | None:
        """Return the time until which the call keeps its berth, even if its work is done sooner."""
        report, planned = self._reports[call.id], self._earlier.get(call.id)
        if report.coming_end is not None or report.is_inbound:
            return report.coming_end
        if self._is_revised(call):
            return self._listed_departure(call)
        idle = planned.end - work_span(planned)[1] if planned and planned.actual_until is not None else 0
        was_held = idle > idle_hours(self._instance, call)[1] + SLACK
        held = planned.end if planned and was_held and abs(planned.start - start) <= SLACK else None
        if (call.actual or Actual()).crane_hours_left is not None and not report.has_left:
            return held if planned and planned.crane_hours_left is not None else None
        if planned is None or (planned.listed_departure is None and report.has_berthed and report.has_left is False):
            return self._listed_departure(call)
        return held

    def _is_revised(self, call: Vessel) -> bool:
        before = planned.listed_departure if (planned := self._earlier.get(call.id)) else None
        listed = self._listed_departure(call)
        return listed is not None and before is not None and abs(listed - before) > SLACK

    def _listed_departure(self, call: Vessel) -> float | None:
        return call.due if self._instance.due_is_departure else None

    def _ship_free(self, call: Vessel) -> float:
        return self._ends[before.id] if (before := self._previous.get(call.id)) else -math.inf

    def _remark(self, remark: str, call: Vessel) -> None:
        self._names_by_remark[remark].append(call.id)

    def _take_as_reported(self, call: Vessel) -> None:
        report, (start, end), free = self._reports[call.id], self._likely(call), self._ship_free(call)
        last, firsts = (
            min(self._now, report.left_by, report.berthed_by),
            [max(start, free), *[free] * math.isfinite(free)],
        )
        if (before := self._previous.get(call.id)) and self._reports[before.id].is_inbound:
            if free > self._now + SLACK:
                self._remark("Planned after the same ship's call before, which is still at work", call)
            else:
                self._begin(call, self._places.of[before.id], max(start, free))
        elif certain := self._certain(call):
            holders = self._places.holders(call, place := self._places.of[call.id], start, certain[0])
            self._begin(call, place, min(certain[0], max(start, free, *(one.end for one in holders))))
        elif room := next(filter(None, (self._room(call, (at, at + end - start), last) for at in firsts)), None):
            self._begin(call, *room)
        else:
            # It has had the berth, so it came before the vessels that have it from then on.
            place = next(self._places.choices(call, (start, end), (start, end)))
            while holders := self._places.holders(call, place, last - MOMENT, last):
                last = min(one.begin for one in holders)
            holders = self._places.holders(call, place, first := last - (end - start), last)
            self._begin(call, place, max([first, *(one.end for one in holders)]))

    def _room(self, call: Vessel, span: Span, latest: float) -> tuple[Location, float] | None:
        """Return a place and a start before `latest`: with room for half of the span if possible, else for a moment."""
        half = (span[1] - span[0]) / 2
        for hours, until in ((half, min(latest, span[1])), (MOMENT, latest)):
            for place in self._places.choices(call, (span[0], span[0] + half), span):
                start = span[0]
                while start < until - SLACK and (holders := self._places.holders(call, place, start, start + hours)):
                    start = max(one.end for one in holders)
                if start < until - SLACK:
                    return place, start
        return None

    def _infer(self, call: Vessel) -> None:
        report, planned_start = self._reports[call.id], self._planned_start(call)
        if planned_start is not None and report.has_berthed is False:
            self._remark("Planned anew, since they were to have begun but are reported not to have", call)
        elif planned_start is not None:
            self._follow_plan(call, planned_start)
        elif report.has_berthed is None and call.id not in self._earlier and (call.pinned or NO_PIN).start is None:
            (start, end), departure = self._likely(call), self._departure(call, call.arrival)
            if report.has_left is None and departure is not None and departure <= self._now + SLACK:
                begin = max(start, self._ship_free(call))
                if room := self._room(call, (begin, begin + end - start), self._now):
                    self._begin(call, *room, end=min(self._now, end if end > room[1] else room[1] + end - start))
                    return
            if call.arrival < self._now - SLACK:
                self._remark("Planned from now on, since nothing says that they have berthed", call)

    def _follow_plan(self, call: Vessel, planned_start: float) -> None:
        """Begin at the first start from the planned one on that the news allows, unless that is not past."""
        (start, end), is_record = self._likely(call), call.id in self.on_record
        place = self._places.known(call) or next(self._places.choices(call, (start, end), (start, end)))
        cause = " but arrives later" * (start > planned_start + SLACK)
        # A stay that is half done gives way to the next by leaving. One that has not left needs the berth until now.
        hours = math.inf if self._reports[call.id].has_left is False else (end - start) / 2
        if self._ship_free(call) > start + SLACK:
            start, cause = self._ship_free(call), f", but the ship had not left its call {self._previous[call.id].id}"
        while start < self._now + SLACK:
            start = tried = start if is_record and not cause else on_grid(self._instance, start)
            buffer = self._instance.buffer_hours * bool(cause or not is_record)
            if holders := self._places.holders(call, place, start - buffer, start + hours):
                last = max(holders, key=lambda one: one.end)
                start, cause = last.end + buffer, f", but {last.holder} still had {place_text(*place)}"
            if cause:
                closed = (one.end for one in self._places.closures(call, place) if one.begin <= start + SLACK < one.end)
                tide = next_tide(self._instance, call, max([start, *closed]))
                start = math.inf if tide is None else tide
            if start == tried:
                break
        has_begun = start < self._now - SLACK or (is_record and not cause)
        if cause or start > planned_start + SLACK:
            outcome = f"is taken to have begun at {self._show(start)}" if has_begun else "is planned anew"
            was_to = f"Vessel {call.id} was to start at {self._show(planned_start)}"
            self.notices.append(f"{was_to}{cause or ', which is off the time grid'}, so it {outcome}.")
        if has_begun:
            self._begin(call, place, start)

    def _begin(self, call: Vessel, place: Location, start: float, end: float | None = None) -> None:
        """Enter a stay with this start. It lasts to `end` if that is given, or until the next vessel's start."""
        instance, now, report, planned = self._instance, self._now, self._reports[call.id], self._earlier.get(call.id)
        departure, is_scheduled = self._departure(call, start), end is not None
        is_as_planned = planned is not None and abs(planned.start - start) <= SLACK
        recorded = -math.inf if planned is None or planned.actual_until is None else min(now, planned.actual_until)
        if report.end is not None or report.has_left is False:
            end = report.end
        elif planned and is_as_planned and not self._is_revised(call) and planned.end <= recorded + SLACK:
            end = planned.end
        elif report.has_left and departure is not None and departure > start:
            end = departure
        stay = self._worked(call, place, start, departure if end is None else end)
        # Cranes that were lost before now may return, so this is only the earliest that it can be done.
        done = replace(stay, roster=with_change(stay.roster, now, (0,) * max(1, stay.cranes))).work_end(instance)
        ready = done + (unmooring := idle_hours(instance, call)[1])
        held = ready if departure is None else max(ready, on_grid(instance, departure))
        if report.has_left is False and (next_tide(instance, call, held) or held) <= now + SLACK:
            held = on_grid(instance, max(now + 2 * SLACK, (not stay.left and self._listed_departure(call)) or now))
        leaves = natural_end = (next_tide(instance, call, held) or held) if end is None else end
        if report.end is None and report.has_left is not False:
            later = (one.begin for one in self._places.holders(call, place, start, leaves) if one.begin > start)
            leaves = min([leaves, report.left_by, now if report.has_left else math.inf, *later])
        if leaves <= now + SLACK:
            if report.end is not None and leaves < ready - SLACK:
                stay, unmooring = _hurried(stay, unmooring, leaves)
            work_end = min(done, max(start, leaves - unmooring))
            whole = (
                replace(stay, known_work_end=work_end, left=None)
                .assignment(instance)
                .model_copy(update={"end": leaves})
            )
            self.departed[call.id] = whole = worked_between(whole, stay.work_start, work_end)
        else:
            stay = replace(stay, known_work_end=done if done <= now + SLACK else None)
            self.at_berth.append(stay := replace(stay, stays_until=held if held > ready + SLACK else None))
            whole = replace(stay, known_work_end=done).assignment(instance)
        self._ends[call.id] = leaves
        self._places.enter(call, place, start, leaves)
        self.cranes.enter(whole)
        if not (planned and is_as_planned and place == (planned.berth, planned.metre)) or stay.left:
            self.on_record.add(call.id)
        if place != self._places.known(call):
            self.guessed.add(call.id)
            if place.metre is not None or place.berth != call.preferred_berth:
                self._remark(f"Shown at a {'berth' if place.metre is None else 'metre'} that is only a guess", call)
        if leaves <= now + SLACK and (report.has_berthed or is_scheduled or leaves < natural_end):
            source = report.source + " and its work" * (report.has_left is None and leaves == natural_end)
            source = source if report.has_berthed else "its schedule" if is_scheduled else "the next call at its berth"
            self._remark(f"Taken to have left by {self._show(now)}, from {source}", call)
        else:
            self._explain(stay, done, leaves)

    def _worked(self, call: Vessel, place: Location, start: float, end: float | None) -> BegunStay:
        """Return the stay with its cranes up to now, and with the work that it has left if that was counted."""
        planned, actual, now = self._earlier.get(call.id), call.actual or Actual(), self._now
        cranes = self.cranes.meant_count(call, planned, None if end is None else end - start)
        # A vessel that lies elsewhere than planned is in front of other cranes.
        shift = abs((place.metre or 0) - (planned.metre or 0)) if planned else 0
        here = planned if planned and planned.berth == place.berth and shift <= (call.length or 0) / 2 else None
        counted, left = now if actual.as_of is None else actual.as_of, None
        if actual.crane_hours_left is not None and start - SLACK <= counted <= now + SLACK:
            if not actual.crane_hours_left and planned and planned.crane_hours_left is not None:
                # That nothing is left does not say since when, which an earlier count does.
                counted = max(start, min(counted, work_span(planned)[1]))
            left = counted, actual.crane_hours_left
        elif planned and (hours := planned.crane_hours_left) is not None and (then := planned.actual_until) is not None:
            left = (then if hours else planned.work_end or now, hours) if start <= then <= now + SLACK else None
        roster = self.cranes.meant_roster(call, planned, here, start)
        stay = BegunStay(call, place.berth, start, cranes, roster, metre=place.metre, left=left if cranes else None)
        return replace(stay, roster=self.cranes.real_roster(stay))

    def _explain(self, stay: BegunStay, done: float, leaves: float) -> None:
        call, show, planned = stay.call, self._show, self._earlier.get(stay.call.id)
        report, place = self._reports[call.id], place_text(stay.berth, None if call.id in self.guessed else stay.metre)
        revised, say = self._listed_departure(call) if self._is_revised(call) else None, self.notices.append
        is_off_plan = planned and abs(leaves - stay.start - planned.end + planned.start) > self._step / 2
        if report.has_berthed:
            say(f"Vessel {call.id} is taken to lie at {place} since {show(stay.start)}, from {report.source}.")
        if stay.stays_until is not None or (revised and report.has_berthed and leaves > revised + self._step):
            news = f"Its departure is revised to {show(revised)}. " if revised else ""
            say(
                f"Vessel {call.id} keeps {place} until {show(leaves)}. {news}Its work should be done by "
                f"{'now' if done <= self._now + SLACK else show(done)}, and it has no cranes after that."
                + " If that is wrong, report the work that it has left."
                * (not stay.left)
            )
        elif planned and is_off_plan and not report.has_berthed and len(stay.roster) == 1:
            say(
                f"Vessel {call.id} ends at {show(leaves)} by its work and cranes, and not at {show(planned.end)} "
                "as the earlier plan says. To record another end, give its actual departure, or change its work."
            )


def _hurried(stay: BegunStay, unmooring: float, leaves: float) -> tuple[BegunStay, float]:
    """Shorten the mooring and the unmooring of a vessel that left early, so that they take at most half its stay."""
    (work_start, cranes), *later = stay.roster
    mooring, half = work_start - stay.start, (leaves - stay.start) / 2
    share = half / (mooring + unmooring) if mooring + unmooring > half > 0 else 1
    return replace(stay, roster=[(stay.start + mooring * share, cranes), *later]), unmooring * share
