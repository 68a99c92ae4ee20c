"""DCSA's Operational Vessel Schedules 3 and Port Call 2."""

import json
from pathlib import Path

import pytest
from lists import case, ids, listed, refusal

import bapga


def at(day_and_hour):
    return f"2027-04-{day_and_hour.replace(' ', 'T')}:00:00+02:00"


def shown(time):
    return time and f"{time:%d %H}"


def transport_call(port, facility, *stamps, **more):
    """A stamp is a text such as "PLN ARRI 14 06", which may end in the kind of facility."""
    keys = ("eventClassifierCode", "eventTypeCode", "eventDateTime", "facilityTypeCode")
    parts = (stamp.split() for stamp in stamps)
    return {
        "transportCallReference": f"{port}-1",
        "carrierImportVoyageNumber": "9999R",
        "location": {"locationType": "FACS", "UNLocationCode": port, "facilitySMDGCode": facility},
        "timestamps": [
            dict(zip(keys, (a, b, at(f"{day} {hour}"), *rest), strict=False)) for a, b, day, hour, *rest in parts
        ],
    } | more


def schedules(**calls_by_vessel):
    vessels = [
        {"vesselName": name, "isDummyVessel": False, "transportCalls": calls} for name, calls in calls_by_vessel.items()
    ]
    return json.dumps([{"carrierServiceCode": "L1", "carrierServiceName": "Loop", "vesselSchedules": vessels}])


ROTATIONS = schedules(
    A=[
        transport_call("BEANR", "APM", "PLN ARRI 10 06", "PLN DEPA 10 20"),
        transport_call("NLRTM", "APM", "EST ARRI 14 09", "PLN ARRI 14 06", "EST ARRI 14 07 PBPL", "PLN DEPA 14 20"),
        transport_call("DEKEL", None, "PLN ARRI 16 06", location={"locationType": "WWAY", "UNLocationCode": "DEKEL"}),
    ],
    B=[transport_call("NLRTM", "APM", "PLN ARRI 13 06", "ACT ARRI 13 05 PBPL", "ACT ARRI 13 08", "ACT DEPA 13 22")],
    C=[transport_call("NLRTM", "APM", "PLN ARRI 15 06", "PLN DEPA 15 20", statusCodes=["ROTC", "OMIT"])],
    D=[transport_call("NLRTM", "APM", statusCode="BLNK")],
    E=[transport_call("NLRTM", "RWG", "PLN ARRI 15 06", "PLN DEPA 15 20", carrierImportVoyageNumber="12N")],
)


def test_a_schedule_gives_the_estimated_else_the_planned_times_and_the_actual_ones(caplog):
    b, a = listed(ROTATIONS, name="ovs.json", only={"Port": "NLRTM", "Facility": "APM"})
    assert (a.id, shown(a.arrival), shown(a.due), a.actual.status) == ("A", "14 09", "14 20", "expected")
    assert list(map(shown, (b.arrival, b.actual.arrival, b.actual.start, b.actual.end))) == [
        "13 06",
        "13 05",
        "13 08",
        "13 22",
    ]
    assert "(C), 5 (D): cancelled or omitted" in caplog.text
    assert "1 passage of a waterway" in caplog.text


def test_several_ports_are_refused_until_one_is_chosen_and_init_chooses():
    assert "choose one, as with --only Port=NLRTM" in refusal(listed, ROTATIONS, name="ovs.json")
    assert ids(listed(ROTATIONS, name="ovs.json", only={"Port": "NLRTM"})) == ["B", "A", "E 12N"]
    assert ids(bapga.draft_terminal("ovs.json", "draft.toml").vessels) == ["B", "A"]
    assert ids(bapga.draft_terminal("ovs.json", "other.toml", only={"Facility": "RWG"}).vessels) == ["E 12N"]


def test_a_schedule_is_a_history_of_delays_too():
    Path("ovs.json").write_text(ROTATIONS)
    assert bapga.read_delays("ovs.json").history == (2,)


def event(call, text="", updated="01 00", service=None, **more):
    """`text` is such as "BERTH EST ARRI 14 06"."""
    kind, classifier, happening, *time = (text or "MOVES - ARRI").split()
    return {
        "eventUpdatedDateTime": at(updated),
        "portCall": {"portCallID": f"port {call}", "UNLocationCode": "NLRTM"},
        "terminalCall": {"terminalCallID": call},
        "portCallService": {"portCallServiceTypeCode": kind, "portCallServiceEventTypeCode": happening}
        | (service or {}),
        **({"timestamp": {"classifierCode": classifier, "serviceDateTime": at(" ".join(time))}} if time else {}),
    } | more


def events(*some, **options):
    return listed(json.dumps({"events": some}), name="events.json", **options)


def test_the_events_of_a_call_make_one_row_in_which_the_latest_counts():
    ship = {"vesselName": "A", "lengthOverall": 1000, "vesselSizeUnit": "FOT", "aftDraft": 12, "forwardDraft": 11}
    boxes = {"ladenUnits": {"size20Units": 100, "size40Units": 150}, "emptyUnits": {"totalUnits": 50}}
    [call] = events(
        event("1", "BERTH PLN ARRI 14 09", "03 00"),
        event("1", "BERTH EST ARRI 14 06", "02 00", vessel=ship),
        event("1", "BERTH REQ ARRI 14 12", "04 00"),
        event("1", "BERTH REQ DEPA 14 23"),
        event("1", "PILOTAGE EST STRT 14 01"),
        event("1", "PILOT_BOARDING_PLACE ACT ARRI 14 07", terminalCall=None),
        event("1", movesForecasts=[{"carrierCode": "X", "loadUnits": {"totalUnits": {"totalUnits": 999}}}]),
        event(
            "1",
            "",
            "02 00",
            movesForecasts=[{"carrierCode": "X", "loadUnits": boxes}, {"restowUnits": {"totalUnits": 25}}],
        ),
    )
    assert (call.id, call.length, call.draft, 25 * call.crane_hours) == ("A", 304.8, 12, 325)
    assert list(map(shown, (call.arrival, call.due, call.actual.arrival))) == ["14 09", "14 23", "14 07"]


@pytest.mark.parametrize(
    "news",
    [
        event("1", "", "02 00", terminalCall={"terminalCallID": "1", "isOmitted": True}),
        event("1", "", "02 00", terminalCall=None, portCall={"portCallID": "port 1", "isOmitted": True}),
        event("1", "BERTH EST ARRI 14 06", "02 00", {"isCanceled": True}),
    ],
)
def test_a_call_that_an_event_takes_back_is_not_planned(news):
    stays = (
        event(number, f"BERTH EST {what}", vessel={"vesselName": name})
        for number, name in ("1A", "2B")
        for what in ("ARRI 14 06", "DEPA 14 20")
    )
    assert ids(events(news, *stays)) == ["B"]


def test_events_without_ids_are_matched_by_their_vessel_and_time():
    assert [(shown(one.arrival), shown(one.due)) for one in case("lists/events.json")] == [("14 06", "14 20")]
    bare = {"vessel": {"vesselName": "A"}, "portCall": None, "terminalCall": None}
    texts = ("ARRI 14 06", "ARRI 21 06", "DEPA 14 20", "DEPA 21 22")
    calls = events(*(event("", f"BERTH EST {text}", **bare) for text in texts))
    assert [(shown(one.arrival), shown(one.due)) for one in calls] == [("14 06", "14 20"), ("21 06", "21 22")]


def test_a_fault_is_named():
    placeholder = ROTATIONS.replace(at("14 20"), "0001-01-01T00:00:00+14:00")
    assert "the year 1 cannot be meant" in refusal(listed, placeholder, name="ovs.json", only={"Port": "NLRTM"})
    assert "no time of arrival" in refusal(events, event("1", "PILOTAGE EST STRT 14 01"))
    assert "column 'ETB': 'soon' is not a date" in refusal(
        listed, ROTATIONS.replace(at("14 09"), "soon"), name="ovs.json", only={"Port": "NLRTM"}
    )


def test_a_very_late_ship_keeps_its_planned_stay_until_its_departure_is_updated():
    late = transport_call("NLRTM", "APM", "PLN ARRI 14 06", "PLN DEPA 14 20", "EST ARRI 16 06")
    assert [shown(one.due) for one in listed(schedules(A=[late]), name="ovs.json")] == ["16 20"]
