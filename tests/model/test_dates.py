import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from support import call, restricted_instance, solve_here, terminal

import bapga
from bapga import Instance


def dated(*vessels, **more):
    return Instance(**terminal(list(vessels), berths=1, **more))


def test_a_plan_answers_in_dates_and_costs_count_from_the_times_as_given():
    result = solve_here(dated(call("A", "2027-03-12T22:20", 4, 2, due="2027-03-13 00:45")), out="out")
    [stay] = json.loads(Path("out/plan.json").read_text())["assignments"]
    assert (stay["start"], stay["end"]) == ("2027-03-12T23:00:00", "2027-03-13T01:00:00")
    assert result.plan.assignments[0].start == datetime(2027, 3, 12, 23)
    assert (result.plan.cost.waiting, result.plan.cost.delay, result.cost) == (100, 50, 750)
    assert bapga.read_plan("out/plan.json") == result.plan


@pytest.mark.parametrize("suffix", [".json", ".toml", ".yaml"])
@pytest.mark.parametrize("seed", range(3))
def test_dates_give_the_plan_that_hours_give(seed, suffix):
    hours, midnight = restricted_instance(seed, 8, whole_hours=True, strictness=0), datetime(2027, 3, 12, tzinfo=UTC)
    bapga.write_instance(hours.with_times(lambda time, _: midnight + timedelta(hours=time)), f"dated{suffix}")
    by_date, by_hour = (solve_here(instance, generations=2) for instance in (f"dated{suffix}", hours))
    assert by_date.cost == by_hour.cost
    assert [stay.end for stay in by_date.plan.assignments] == [
        midnight + timedelta(hours=stay.end) for stay in by_hour.plan.assignments
    ]


def test_the_night_the_clocks_go_forward_is_an_hour_shorter():
    vessel = call("A", "2027-03-28T00:00", 8, 2, due="2027-03-28T04:00")
    result = solve_here(dated(vessel, time_zone="Europe/Paris"))
    assert (result.plan.assignments[0].end.isoformat(), result.plan.cost.delay) == ("2027-03-28T05:00:00+02:00", 200)
    offsets = vessel | {"arrival": "2027-03-28T00:00+01:00", "due": "2027-03-28T04:00+02:00"}
    assert solve_here(dated(offsets)).cost == result.cost == solve_here(dated(vessel)).cost + 200


def test_the_grid_follows_the_local_clock():
    [stay] = solve_here(dated(call("A", "2027-03-12T10:00+05:30", 4, 2))).plan.assignments
    assert stay.start.isoformat() == "2027-03-12T10:00:00+05:30"


@pytest.mark.parametrize(
    ("due", "more", "cause"),
    [
        (5, {}, "vessel A, due: 5 is a number of hours, but the instance's times are date-times"),
        ("2027-03-13T00:00Z", {}, "has an offset from UTC"),
        ("13/03/2027 10:00", {}, "must be a number of hours or a date-time such as"),
        ("2027-03-28T02:30", {"time_zone": "Europe/Paris"}, "does not exist in Europe/Paris"),
        ("2027-10-31T02:30", {"time_zone": "Europe/Paris"}, r"comes twice.*02:30\+02:00 or .*02:30\+01:00"),
        (None, {"time_zone": "Europe/Pariss"}, "did you mean 'Europe/Paris'"),
    ],
)
def test_times_that_cannot_be_read_for_sure_are_refused(due, more, cause):
    with pytest.raises(ValueError, match=cause):
        dated(call("A", "2027-03-12T22:00", 4, 2, due=due), **more)


def test_the_checker_speaks_in_dates_and_refuses_a_plan_in_hours():
    instance, stay = dated(call("A", "2027-03-12T22:00", 4, 2)), {"vessel": "A", "berth": "B1", "cranes": 2}
    [violation] = bapga.check(
        instance, bapga.Plan(assignments=[stay | {"start": "2027-03-12T21:00", "end": "2027-03-12T23:00"}])
    )
    assert violation.message == "vessel A starts at 2027-03-12 21:00, before it arrives at 2027-03-12 22:00"
    with pytest.raises(bapga.InputError, match="the instance's times are date-times"):
        bapga.check(instance, bapga.Plan(assignments=[stay | {"start": 22, "end": 24}]))
