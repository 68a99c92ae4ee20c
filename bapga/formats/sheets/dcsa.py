"""Reads DCSA's Operational Vessel Schedules 3 and Port Call 2 as a sheet with one row for each call at a terminal."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from bapga.errors import file_error
from bapga.formats.sheets.sheet import Row, Sheet, filled_rows
from bapga.model.text import counted, log_notice

Json = dict[str, Any]

# A call's times by (BRTH or PBPL, for the berth or the pilot's boarding place; ARRI or DEPA; PLN, EST, REQ or ACT).
Timestamps = dict[tuple[str, str, str], Any]

_NO_VOYAGE = "9999R"
_METRES_IN_A_FOOT = 0.3048
_SHIP_TYPES = {"CONT": "container", "GCGO": "general cargo", "CARC": "car carrier", "PASS": "passenger"}
_SHIP_TYPES |= {"FERY": "ferry", "LGTK": "gas tanker", "TANK": "tanker", "ASSI": "tug", "PILO": "pilot boat"}

# Events that name neither their call nor a voyage are of one call if their times are this close.
_SAME_CALL = timedelta(days=4)


def dcsa_sheet(records: list[Any], path: Path) -> Sheet | None:
    """Return the calls in service schedules, vessel schedules or events, or None for other records."""
    entries = [entry for entry in records if isinstance(entry, dict)]
    schedules = [one for entry in entries for one in _objects(entry, "vesselSchedules") or [entry]]
    if any("timestamps" in call for one in schedules for call in _objects(one, "transportCalls")):
        calls = list(_scheduled_calls(schedules, path))
    elif any(_at(entry, "portCallService", "portCallServiceTypeCode") for entry in entries):
        calls = list(map(_call_of_events, _events_by_call(entries)))
    else:
        return None
    header = [key for key in (calls[0] if calls else ()) if any(call[key] is not None for call in calls)]
    if {"ETB", "ATB"}.isdisjoint(header):
        raise file_error(path, "is in a DCSA format, but has no time of arrival at a berth or a pilot boarding place")
    rows = filled_rows(([call[key] for key in header] for call in calls), path)
    return Sheet(None, [Row(0, header), *rows], has_rotations=True)


def _at(value: Any, *keys: str) -> Any:
    """Return the text, number or truth value under these nested keys, or None."""
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return None if isinstance(value, dict | list) else value


def _objects(parent: Json, key: str) -> list[Json]:
    return [one for one in value if isinstance(one, dict)] if isinstance(value := parent.get(key), list) else []


def _times(stamps: Timestamps, forecast: Timestamps) -> Json:
    """Return a call's columns of times. `forecast` is by place, event and "", and has the current expectations."""
    pilot, left = stamps.get(("PBPL", "ARRI", "ACT")), stamps.get(("BRTH", "DEPA", "ACT"))
    berthed = stamps.get(("BRTH", "ARRI", "ACT"))
    at_pilot = None if berthed else pilot or forecast.get(("PBPL", "ARRI", ""))
    comes, leaves = (forecast.get(("BRTH", event, "")) for event in ("ARRI", "DEPA"))
    planned = [stamps.get(("BRTH", event, "PLN")) for event in ("ARRI", "DEPA")]
    begin, end, late = map(_moment, (*planned, comes))
    # A departure that nobody has updated leaves a late ship no time for its work.
    if (
        leaves == planned[1]
        and begin
        and end
        and late
        and timedelta() < (end - begin) / 2 < late - begin < timedelta(days=366)
    ):
        leaves = (late + (end - begin)).isoformat()
    return {
        "ETB": comes or at_pilot,
        "ETD": leaves or left,
        "Proforma berthing": planned[0],
        "Proforma departure": planned[1],
        "Actual pilot arrival": pilot,
        "ATB": berthed,
        "ATD": left,
    }


def _scheduled_calls(schedules: list[Json], path: Path) -> Iterator[Json]:
    waterways = 0
    for vessel, call in ((one, call) for one in schedules for call in _objects(one, "transportCalls")):
        if _at(call, "location", "locationType") == "WWAY":
            waterways += 1
            continue
        stamps = {
            (_at(one, "facilityTypeCode") or "BRTH", _at(one, "eventTypeCode"), _at(one, "eventClassifierCode")): time
            for one in _objects(call, "timestamps")
            if (time := _at(one, "eventDateTime"))
        }
        # A planned time is from the long-term schedule, which an estimate updates.
        forecast = {(*key[:2], ""): stamps[key] for kind in ("PLN", "EST") for key in stamps if key[2] == kind}
        codes = codes if isinstance(codes := call.get("statusCodes"), list) else [call.get("statusCode")]
        voyage = _at(call, "carrierImportVoyageNumber")
        yield {
            "Vessel": _at(vessel, "vesselName") or _at(vessel, "vesselIMONumber") or _at(vessel, "MMSINumber"),
            "Voyage": None if voyage == _NO_VOYAGE else voyage,
            "Operator": _at(vessel, "vesselOperatorSMDGLinerCode"),
            "Port": _at(call, "location", "UNLocationCode") or _at(call, "location", "locationName"),
            "Facility": _at(call, "location", "facilitySMDGCode"),
            **_times(stamps, forecast),
            "Status": next((code for code in codes if code in ("OMIT", "BLNK")), None),
        }
    if waterways:
        log_notice(f"{path}: {counted(waterways, 'passage')} of a waterway, at which no ship berths, passed over.")


def _moment(text: Any) -> datetime | None:
    with contextlib.suppress(ValueError, TypeError):
        return (time := datetime.fromisoformat(text)).replace(tzinfo=time.tzinfo or UTC)
    return None


def _events_by_call(events: list[Json]) -> Iterator[list[Json]]:
    """Group the events by terminal call, each in the order of their updates. A port call's own count for each."""
    never = datetime.min.replace(tzinfo=UTC)
    ports: dict[Any, list[Json]] = defaultdict(list)
    port_of = {_terminal_call(event): key for event in events if (key := _port_call(event))} | {None: None}
    unnamed: dict[Any, list[datetime]] = defaultdict(list)
    for event in sorted(events, key=lambda event: _moment(_at(event, "eventUpdatedDateTime")) or never):
        if not (key := port_of.get(_terminal_call(event)) or _port_call(event) or _terminal_call(event)):
            key = _at(event, "vessel", "vesselName") or _at(event, "vessel", "vesselIMONumber"), _voyage(event)
            key, time = (*key, _at(event, "portCall", "UNLocationCode")), _moment(_time(event))
            firsts = unnamed[key]
            firsts += (
                [time] if time and not _voyage(event) and all(abs(time - at) > _SAME_CALL for at in firsts) else []
            )
            key = key, min(range(len(firsts)), key=lambda n: abs(time - firsts[n]) if time else -n, default=0)
        ports[key].append(event)
    for own in ports.values():
        for name in dict.fromkeys(filter(None, map(_terminal_call, own))) or [None]:
            yield [event for event in own if _terminal_call(event) in (name, None)]


def _port_call(event: Json) -> Any:
    return _at(event, "portCall", "portCallID") or _at(event, "portCall", "portVisitReference")


def _terminal_call(event: Json) -> Any:
    return _at(event, "terminalCall", "terminalCallID") or _at(event, "terminalCall", "terminalCallReference")


def _voyage(event: Json) -> Any:
    nested = _at(event, "terminalCall", "importVoyageNumberOrReference", "carrierVoyageNumber")
    return _at(event, "terminalCall", "carrierImportVoyageNumber") or nested


def _time(event: Json) -> Any:
    return _at(event, "timestamp", "serviceDateTime")


def _service(event: Json, *keys: str) -> Any:
    return _at(event, "portCallService", *keys)


def _latest(events: list[Json], *keys: str) -> Any:
    return next((value for event in reversed(events) if (value := _at(event, *keys)) is not None), None)


def _call_of_events(events: list[Json]) -> Json:
    def service_of(event: Json) -> Any:
        return _service(event, "portCallServiceID") or _service(event, "portCallServiceTypeCode")

    is_off = {service_of(one): _service(one, "isCanceled") or _service(one, "isDeclined") for one in events}
    standing = [event for event in events if not is_off[service_of(event)]]
    at_berth, asked = (
        [event for event in some if _service(event, "portCallServiceTypeCode") == "BERTH"]
        for some in (standing, events)
    )
    is_omitted = _latest(events, "portCall", "isOmitted") or _latest(events, "terminalCall", "isOmitted")
    is_cancelled = bool(asked and not at_berth)
    # A cancelled call keeps its times, so that it is named only in its own period.
    stamps, forecast = _timestamps(events if is_cancelled else standing)
    place = "portCallService", "serviceLocation"
    return {
        "Vessel": _latest(events, "vessel", "vesselName") or _latest(events, "vessel", "vesselIMONumber"),
        "Voyage": next((one for one in map(_voyage, reversed(events)) if one not in (None, _NO_VOYAGE)), None),
        "Ship type": _SHIP_TYPES.get(code := _latest(events, "vessel", "vesselTypeCode"), code),
        "Port": _latest(events, "portCall", "UNLocationCode") or _latest(asked, *place, "UNLocationCode"),
        "Facility": _latest(at_berth or asked, *place, "facility", "facilityCode"),
        "Berth location": _latest(at_berth, *place, "locationName"),
        **_times(stamps, forecast),
        "LOA": _metres(events, "vesselSizeUnit", "lengthOverall"),
        "Draft": _metres(events, "draftUnit", "draft") or _metres(events, "draftUnit", "aftDraft", "forwardDraft"),
        "Moves": _moves(standing) or None,
        "Status": "Omitted" if is_omitted else "Cancelled" if is_cancelled else None,
    }


def _timestamps(events: list[Json]) -> tuple[Timestamps, Timestamps]:
    """Return the latest time of each kind, and the current expectations. A request counts only on its own."""
    places = {"BERTH": "BRTH", "ALL_FAST": "BRTH", "PILOT_BOARDING_PLACE": "PBPL"}
    stamps, forecast, requests = Timestamps(), Timestamps(), Timestamps()
    for event in events:
        if (place := places.get(_service(event, "portCallServiceTypeCode"))) and (time := _time(event)):
            key, kind = (
                (place, _service(event, "portCallServiceEventTypeCode")),
                _at(event, "timestamp", "classifierCode"),
            )
            stamps[*key, kind] = time
            if kind != "ACT":
                (requests if kind == "REQ" else forecast)[*key, ""] = time
    return stamps, requests | forecast


def _metres(events: list[Json], unit_key: str, *keys: str) -> Any:
    """Return the greatest of a vessel's figures in the last event that has any."""
    for event in reversed(events):
        if figures := [value for key in keys if (value := _at(event, "vessel", key)) is not None]:
            if isinstance(figure := max(figures, key=lambda one: 0 if isinstance(one, str) else one), str):
                return f"{figure} ft" if _at(event, "vessel", unit_key) == "FOT" else figure
            return round(figure * _METRES_IN_A_FOOT, 6) if _at(event, "vessel", unit_key) == "FOT" else figure
    return None


def _moves(events: list[Json]) -> float:
    """Sum each carrier's latest forecast."""
    latest = {_at(one, "carrierCode"): one for event in events for one in _objects(event, "movesForecasts")}
    return sum(
        _units(one.get(key)) for one in latest.values() for key in ("dischargeUnits", "loadUnits", "restowUnits")
    )


def _units(count: Any) -> float:
    """Return a number of boxes, which may be given as a total, or by type and by size."""
    if not isinstance(count, dict):
        return count if isinstance(count, int | float) else 0
    return max(_units(count.get("totalUnits")), sum(_units(one) for key, one in count.items() if key != "totalUnits"))
