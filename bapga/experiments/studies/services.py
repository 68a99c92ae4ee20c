"""The calls of a new weekly service."""

from typing import Any

from bapga.errors import field_error
from bapga.experiments.studies.study_file import NewService
from bapga.formats.validation import validate
from bapga.model.instance import Instance, Shift, Vessel
from bapga.model.timetable import Timetable

_WEEK_HOURS = 7 * 24


def service_calls(
    instance: Instance, service: NewService, name: str, window: str, span: tuple[Any, Any]
) -> tuple[Vessel, ...]:
    """Return a call for each whole week between two times. Raises InputError unless the terminal can serve it.

    So every window has equally many calls. Each has the same id in all windows, and with that the same delays.
    """
    calendar, (day, time), (first, end) = instance.calendar, window.split(), map(instance.calendar.hours, span)
    # A timetable keeps to the local clock through its changes.
    weekly = Timetable((Shift.model_validate({"from": time, "to": time, "days": [day]}),), 1, calendar)
    hours = [one.begin for one in weekly.between(first, end) if one.begin >= first]
    if not (hours := hours[: max(1, int((end - first + 1) // _WEEK_HOURS))]):
        raise field_error("service.windows", f"{window} lies on none of the days of the calls")
    keys = {"service": name, **_vessel_keys(instance, service)}

    def call(week: int, hour: float) -> dict[str, Any]:
        due = service.stay_hours and calendar.time(hour + service.stay_hours)
        return {"id": f"{name}, week {week}", "arrival": calendar.time(hour), "due": due, **keys}

    calls = [call(week, hour) for week, hour in enumerate(hours, 1)]
    validate(Instance, dict(instance) | {"vessels": calls[:1]}, "service")
    return tuple(Vessel(**one) for one in calls)


def _vessel_keys(instance: Instance, service: NewService) -> dict[str, Any]:
    """Without a crane range, it has that of the call that is nearest to it in length."""
    keys: dict[str, Any] = service.model_dump(exclude={"windows", "moves", "stay_hours"}, exclude_none=True)
    if service.moves:
        if not (rate := service.moves_per_crane_hour or instance.provenance.moves_per_crane_hour):
            raise field_error("service.moves", "needs moves_per_crane_hour beside it, since the terminal has none")
        keys["crane_hours"] = service.moves / rate
    for berth in (berth for berth in instance.berths if service.preferred_berth in (berth.sections or ())):
        low = min((berth.sections or {})[service.preferred_berth][0], (berth.length or 0) - (service.length or 0))
        keys = {"preferred_metre": max(0.0, low), **keys, "preferred_berth": berth.id}
    worked = [call for call in instance.vessels if call.handling_hours is None]
    if worked and "crane_hours" in keys:
        like = min(worked, key=lambda call: abs((call.length or 0) - service.length))
        keys.setdefault("min_cranes", min(like.min_cranes or 1, keys.get("max_cranes", like.min_cranes or 1)))
        keys.setdefault("max_cranes", max(like.max_cranes or 1, keys["min_cranes"]))
    return keys
