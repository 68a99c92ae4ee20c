"""A checked plan in hours, split into the stays that have begun and those that delays can still change."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from bapga.model.checker import as_planned, refuse_invalid
from bapga.model.checker.cost import cost_of
from bapga.model.instance import Instance, Vessel
from bapga.model.plan import Assignment, Plan, begun_by, now_of, stays_in_hours
from bapga.model.stay import spells_of, with_work_times
from bapga.pipeline.going_on import shown_past


class PlannedCalls(NamedTuple):
    """The `whole` instance with all its `stays` by vessel. `left` has the vessels that are not `begun` by `now`."""

    whole: Instance
    left: Instance
    stays: dict[str, Assignment]
    begun: dict[str, Assignment]
    now: float | None

    @classmethod
    def of(cls, instance: Instance, plan: Plan, now: Any = None) -> "PlannedCalls":
        """`now` is by default the plan's own. Raises InputError if the plan breaks a rule."""
        refuse_invalid(instance, plan, "simulated")
        instance, now = as_planned(instance, plan), now_of(plan) if now is None else now
        whole = instance.in_hours()
        given = {stay.vessel: stay for stay in stays_in_hours(plan.assignments, instance.calendar)}
        stays = {call.id: with_work_times(whole, call, given[call.id]) for call in whole.vessels}
        hour = None if now is None else instance.calendar.hours(now)
        names = begun_by(plan.assignments, now, instance.calendar)
        begun = {name: stay for name, stay in stays.items() if name in names}
        # The other vessels can be fitted around those at work only if their cranes have numbers.
        if any(
            spell.crane_ids is None and spell.cranes and spell.end > (hour or 0)
            for stay in begun.values()
            for spell in spells_of(stay)
        ):
            named = shown_past(instance, given, hour or 0.0).begun
            begun = {name: named.get(name, stay) for name, stay in begun.items()}
        return cls(
            whole, whole.part(call for call in whole.vessels if call.id not in begun), stays | begun, begun, hour
        )

    @property
    def horizon(self) -> float:
        return float(max(stay.end for stay in self.stays.values()))

    @property
    def step_hours(self) -> float:
        return self.whole.time_step_minutes / 60

    @property
    def begun_cost(self) -> float:
        return cost_of(self.whole, self.begun.values()).total

    def delayed(self, calls: Iterable[Vessel], steps: Iterable[Any]) -> list[Vessel]:
        """Return the calls as they arrive with these delays. A late vessel's due time moves with it."""
        return [_delayed(call, int(delay) * self.step_hours) for call, delay in zip(calls, steps, strict=True)]


def _delayed(call: Vessel, hours: float) -> Vessel:
    if not hours:
        return call
    due = None if call.due is None else call.due + max(0, hours)
    return call.model_copy(update={"arrival": call.arrival + hours, "due": due})
