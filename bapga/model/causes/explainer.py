"""Finds the causes of a vessel's waiting, of its lateness, and of its lying off its preferred place."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

from bapga.model.causes.places import Obstacle, Place
from bapga.model.causes.trials import Option, Trials
from bapga.model.causes.wording import moment, obstacle_causes, option_cause
from bapga.model.checker.context import SLACK, CheckContext
from bapga.model.explanation import Cause, Effect, Explanation
from bapga.model.instance import Berth, Instance, Vessel
from bapga.model.performance import hours_late
from bapga.model.plan import Assignment, Plan, now_of, place_text
from bapga.model.ships import successive_calls
from bapga.model.stay import idle_hours, next_tide, on_grid, with_work_times, work_span
from bapga.model.text import amount, duration
from bapga.model.vessel import NO_PIN

# In a long queue, so many starts are tried from the arrival on, and then only the last.
MOST_STARTS = 6

# Of the other places that are free, so many are tried.
MOST_PLACES = 2


class Explainer:
    """Explains the stays of a plan. `instance` is `as_planned`."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        context = self._context = CheckContext(instance, plan, now_of(plan))
        self._instance, self._calendar, self._trials = context.instance, context.calendar, Trials(context)
        self._stays, self._is_replan = {stay.vessel: stay for stay in context.stays}, plan.changes is not None
        self._previous = {later.id: call.id for call, later in successive_calls(self._instance.vessels)}
        self._step = instance.time_step_minutes / 60

    def explanations(self) -> dict[str, Explanation]:
        """Return those that have a cause, by vessel and in order of start."""
        found = map(self.explanation, sorted(self._stays, key=lambda name: self._stays[name].start))
        return {one.vessel: one for one in found if one.causes}

    def explanation(self, name: str) -> Explanation:
        call = self._context.vessels[name]
        stay = with_work_times(self._instance, call, self._stays[name])
        waiting, late, off = (
            max(0.0, round(stay.start - call.arrival, 6)),
            hours_late(call, stay),
            self._off(call, stay),
        )
        causes = [
            *(self._why_waits(call, stay) if waiting else ()),
            *(self._why_late(call, stay) if late else ()),
            *(self._why_displaced(call, stay) if off else ()),
        ]
        return Explanation(name, waiting, round(late, 6), off, tuple(causes))

    def _has_begun(self, stay: Assignment) -> bool:
        return stay.actual_until is not None or stay.vessel in self._context.kept

    def _at(self, hour: float) -> str:
        return moment(self._calendar, hour)

    def _outcome(self, effect: Effect, outcome: Option | list[Obstacle], action: str) -> Iterator[Cause]:
        if isinstance(outcome, Option):
            yield option_cause(effect, outcome, action, is_replan=self._is_replan)
        else:
            yield from obstacle_causes(effect, outcome, self._calendar)

    def _why_waits(self, call: Vessel, stay: Assignment) -> Iterator[Cause]:
        hour, now = on_grid(self._instance, call.arrival), self._context.now
        if stay.start < hour + SLACK:
            yield Cause("waits", "time_step", f"ships berth only every {self._instance.time_step_minutes:g} minutes")
        elif self._has_begun(stay):
            yield Cause("waits", "past", "it berthed before now")
        elif call.pinned and call.pinned.start is not None:
            yield Cause("waits", "pin", "its start is pinned")
        else:
            if now is not None and hour < now - SLACK:
                hour = on_grid(self._instance, now)
                yield Cause(
                    "waits", "past", f"it had not berthed by now, {self._at(now)}", until=self._calendar.time(now)
                )
            if (before := self._stays.get(self._previous.get(call.id, ""))) and hour < before.end - SLACK:
                hour, text = (
                    on_grid(self._instance, before.end),
                    f"its call {before.vessel} lasts until {self._at(before.end)}",
                )
                yield Cause("waits", "ship", text, (before.vessel,), self._calendar.time(before.end))
            yield from self._why_not_sooner(call, stay, hour)

    def _why_not_sooner(self, call: Vessel, stay: Assignment, hour: float) -> Iterator[Cause]:
        """Try its own place from this hour on, each time once the obstacles have cleared; and other places at first."""
        place, obstacles, tried, option = Place(stay.berth, stay.metre), list[Obstacle](), list[float](), None
        while hour < stay.start - SLACK and not option:
            if (tide := next_tide(self._instance, call, hour) or hour) > hour + SLACK:
                obstacles.append(Obstacle("tide", hour := tide))
                continue
            tried.append(hour)
            if isinstance(outcome := self._trials.attempt(stay, place, hour), Option):
                option = outcome
                continue
            obstacles += outcome
            in_way = [one.until for one in outcome if one.kind in ("ship", "closure")]
            clears = (
                max(in_way) if len(in_way) == len(outcome) > 0 else min((one.until for one in outcome), default=hour)
            )
            hour = max(hour + self._step, on_grid(self._instance, clears))
            hour = max(hour, stay.start - self._step) if len(tried) >= MOST_STARTS else hour
        is_blocked = bool(tried) and bool(self._trials.places.obstacles(self._trials.fastest(call, place, tried[0])))
        others = self._other_places(call, stay, tried[0]) if is_blocked else []
        choices = [one for one in others if isinstance(one, Option)]
        obstacles += (
            one
            for outcome in others
            if not (choices or isinstance(outcome, Option))
            for one in outcome
            if one.kind in ("cranes", "gangs")
        )
        for cause in obstacle_causes("waits", obstacles, self._calendar, stay.start):
            is_full = (
                is_blocked
                and not others
                and cause.kind == "ship"
                and len(self._instance.berths) + bool(stay.metre is not None) > 1
            )
            yield (
                replace(cause, text=f"{cause.text}, and no other place is free when it is ready") if is_full else cause
            )
        if best := min(filter(None, [*choices, option]), key=lambda one: one.extra_cost, default=None):
            where = f" at {place_text(best.stay.berth, best.stay.metre)}" * (best is not option)
            yield from self._outcome(
                "waits", best, f"berth{where} {'from' if where else 'at'} {self._at(best.stay.start)}"
            )

    def _other_places(self, call: Vessel, stay: Assignment, hour: float) -> list[Option | list[Obstacle]]:
        free = (self._free_place(call, berth, hour) for berth in self._trials.places.usable(call))
        return [self._trials.attempt(stay, place, hour) for place in itertools.islice(filter(None, free), MOST_PLACES)]

    def _free_place(self, call: Vessel, berth: Berth, hour: float) -> Place | None:
        return self._trials.places.free_place(call, self._trials.fastest(call, Place(berth.id, None), hour))

    def _why_late(self, call: Vessel, stay: Assignment) -> Iterator[Cause]:
        place, places, unmooring = (
            Place(stay.berth, stay.metre),
            self._trials.places,
            idle_hours(self._instance, call)[1],
        )
        if hours := call.handling_hours:
            quickest = min(places.usable(call), key=lambda berth: hours[berth.id], default=None)
            if quickest and hours[quickest.id] < hours.get(stay.berth, 0):
                place = self._free_place(call, quickest, stay.start) or places.best_place(call, quickest)
        alone, done = self._trials.fastest(call, place, on_grid(self._instance, call.arrival)), work_span(stay)[1]
        causes = []
        if (soonest := work_span(alone)[1] + unmooring) > (call.due or 0) + SLACK:
            begin, end = work_span(alone)
            pause = end - begin - sum(last - first for first, last, _ in self._instance.timetable.working(begin, end))
            pauses = f", with {duration(pause)} of breaks or without a shift" * (
                pause > SLACK and not call.handling_hours
            )
            text = f"even on arrival and at full speed, it needs until {self._at(soonest)}{pauses}"
            causes.append(Cause("late", "work", text))
        if stay.start > alone.start + SLACK:
            causes.append(Cause("late", "waiting", "it berths late"))
        if done > work_span(self._trials.fastest(call, place, stay.start))[1] + SLACK:
            causes += self._why_slow(stay, place)
        if call.tide_windows and (idle := stay.end - done - unmooring) > SLACK:
            causes.append(Cause("late", "tide", f"it waits {duration(idle)} for the tide to leave"))
        yield from causes or [Cause("late", "past", "it berthed before now")] * self._has_begun(stay)

    def _why_slow(self, stay: Assignment, place: Place) -> Iterator[Cause]:
        if (self._context.vessels[stay.vessel].pinned or NO_PIN).cranes_from:
            yield Cause("late", "pin", "its cranes are pinned")
        elif self._has_begun(stay):
            yield Cause("late", "past", "it began before now, and is worked below full speed")
        else:
            outcome = self._trials.attempt(stay, place, stay.start, stay.end)
            end = outcome.stay.end if isinstance(outcome, Option) else stay.end
            how = "with other cranes" if place.berth == stay.berth else f"from berth {place.berth}"
            yield from self._outcome("late", outcome, f"leave at {self._at(end)} {how}")

    def _off(self, call: Vessel, stay: Assignment) -> str:
        """Say where a vessel lies, unless that is its preferred place to within a quay step."""
        if call.preferred_berth not in (None, stay.berth):
            return f"at berth {stay.berth} and not at {call.preferred_berth}"
        wanted = self._trials.places.preferred_metre(call, stay.berth)
        metres = 0 if wanted is None or stay.metre is None else abs(stay.metre - wanted)
        return f"{amount(metres)} m from its preferred place" * (metres > self._instance.quay_step_metres - SLACK)

    def _why_displaced(self, call: Vessel, stay: Assignment) -> Iterator[Cause]:
        places, pin, name = self._trials.places, call.pinned or NO_PIN, call.preferred_berth or stay.berth
        if self._has_begun(stay):
            yield Cause("displaced", "past", "it berthed before now")
        elif pin.metre is not None or pin.berth not in (None, name):
            yield Cause("displaced", "pin", "its place is pinned")
        elif (berth := self._context.berths[name]) not in places.usable(call):
            yield Cause("displaced", "limit", "it does not fit that berth, or may not use it")
        elif (best := places.best_place(call, berth)) == (stay.berth, stay.metre):
            yield Cause("displaced", "limit", "it does not fit any nearer, or may not lie there")
        else:
            if places.preferred_metre(call, name) is None:
                best = self._free_place(call, berth, stay.start) or best
            yield from self._outcome("displaced", self._trials.attempt(stay, best, stay.start), "lie there")
