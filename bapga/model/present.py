"""An instance as it stands at the time of a replan."""

from collections.abc import Container
from dataclasses import replace

from bapga.model.instance import Instance, Vessel
from bapga.model.vessel import without_pinned_start

_SLACK = 1e-6


def with_earlier_calls(instance: Instance, names: Container[str]) -> Instance:
    """Add these of the calls that arrive before the list's chosen period, and forget the others."""
    if not (earlier := instance.provenance.earlier_calls):
        return instance
    whole = instance.part([*(call for call in earlier if call.id in names), *instance.vessels])
    return whole.with_provenance(replace(whole.provenance, earlier_calls=()))


def with_actual_arrivals(instance: Instance, now: float) -> Instance:
    """Let each vessel that has come by the hour `now` arrive when it did, or by now if that is not reported."""
    calendar = instance.calendar

    def arrived(call: Vessel) -> Vessel:
        if call.actual is None:
            return call
        if call.actual.arrival is not None and calendar.hours(call.actual.arrival) <= now + _SLACK:
            return call.model_copy(update={"arrival": call.actual.arrival})
        is_early = (
            call.actual.status == "waiting" and call.actual.arrival is None and calendar.hours(call.arrival) > now
        )
        return call.model_copy(update={"arrival": calendar.time(now)}) if is_early else call

    return instance.part(map(arrived, instance.vessels)) if any(call.actual for call in instance.vessels) else instance


def with_missed_pins_freed(instance: Instance, now: float, begun: Container[str]) -> Instance:
    """Free each pinned start that has passed by the hour `now`, unless its vessel has begun."""
    hours = instance.calendar.hours
    pinned = ((call.id, call.pinned.start) for call in instance.vessels if call.pinned and call.id not in begun)
    if not (missed := {name for name, start in pinned if start is not None and hours(start) < now - _SLACK}):
        return instance
    return instance.part(without_pinned_start(call) if call.id in missed else call for call in instance.vessels)
