"""The calls of a new weekly service."""

from typing import Any

from bapga.errors import field_error
from bapga.experiments.studies.study_file import NewService
from bapga.formats.validation import validate
from bapga.model.instance import Instance, Shift, Vessel
from bapga.model.timetable import Timetable

_DAY_HOURS = 24


def service_calls(instance: Instance, service: NewService, name: str, window: str) -> tuple[Vessel, ...]:
    """Return a call for each week of the instance's days. Raises InputError unless the terminal can serve it.

    A call has the same id in every window, so that it has the same delays.
    """
    calendar, (day, time) = instance.calendar, window.split()
    arrivals = [calendar.hours(call.arrival) for call in instance.vessels]
    # A timetable keeps to the local clock through its changes.
    weekly = Timetable((Shift.model_validate({"from": time, "to": time, "days": [day]}),), 1, calendar)
    first, end = min(arrivals) - _DAY_HOURS, max(arrivals) + _DAY_HOURS
    if not (hours := [one.begin for one in weekly.between(first, end) if one.begin >= first]):
        raise field_error("service.windows", f"{window} lies on none of the days of the calls")
    keys = {"service": name, **_vessel_keys(instance, service)}

    def call(hour: float) -> dict[str, Any]:
        due = service.stay_hours and calendar.time(hour + service.stay_hours)
        week = 1 + int((hour - first) // (7 * _DAY_HOURS))
        return {"id": f"{name}, week {week}", "arrival": calendar.time(hour), "due": due, **keys}

    calls = [call(hour) for hour in hours]
    validate(Instance, dict(instance) | {"vessels": calls[:1]}, "service")
    return tuple(Vessel(**one) for one in calls)


def _vessel_keys(instance: Instance, service: NewService) -> dict[str, Any]:
    """Without a crane range, it has that of the call that is nearest to it in length."""
    keys: dict[str, Any] = service.model_dump(exclude={"windows", "moves", "stay_hours"}, exclude_none=True)
    if service.moves:
        if not (rate := service.moves_per_crane_hour or instance.provenance.moves_per_crane_hour):
            raise field_error("service.moves", "needs moves_per_crane_hour beside it, since the terminal has none")
        keys["crane_hours"] = service.moves / rate
    worked = [call for call in instance.vessels if call.handling_hours is None]
    if worked and "crane_hours" in keys:
        like = min(worked, key=lambda call: abs((call.length or 0) - service.length))
        keys.setdefault("min_cranes", min(like.min_cranes or 1, keys.get("max_cranes", like.min_cranes or 1)))
        keys.setdefault("max_cranes", max(like.max_cranes or 1, keys["min_cranes"]))
    return keys
