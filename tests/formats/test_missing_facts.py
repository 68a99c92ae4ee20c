"""`default_call`, and calls that need no cranes."""

from datetime import timedelta
from pathlib import Path

import pytest
from lists import case, listed, refusal, terminal_with
from support import solve_here

import bapga


def test_calls_with_only_an_eta_are_refused_until_there_is_a_default_call():
    assert "default_call" in refusal(case, "no-work.csv")
    vessels = case("no-work.csv", "default_call = { stay_hours = 20 }")
    assert [(one.due - one.arrival) / timedelta(hours=1) for one in vessels] == [12, 20, 20, 20]
    assert [one.crane_hours for one in vessels] == [36, 60, 60, 30]
    vessels = case("no-work.csv", "default_call = { moves = 500 }")
    assert [(one.crane_hours, one.due is None) for one in vessels] == [(20, False), (20, True), (20, True), (20, True)]


def test_a_calls_own_figures_go_before_the_default():
    keys = "default_call = { length = 350, crane_hours = 7, moves = 500, stay_hours = 9 }"
    vessels = listed("Vessel,ETA,ETD,LOA,Moves | A,0,30,180,100 | B,1,,,", keys)
    assert [(one.length, one.crane_hours, one.due, one.min_cranes, one.max_cranes) for one in vessels] == [
        (180, 4, 30, 1, 2),
        (350, 7, 10, 1, 6),
    ]
    assert "default_call: unknown key 'stay'; did you mean 'stay_hours'" in refusal(
        case, "no-work.csv", "default_call.stay = 3"
    )


def test_a_default_stay_lasts_its_hours_when_the_clocks_change():
    keys = "default_call = { stay_hours = 12 }", 'time_zone = "Europe/Paris"'
    assert listed("Vessel,ETA | A,2027-03-27 20:00", *keys)[0].due.isoformat() == "2027-03-28T09:00:00+02:00"


def test_a_column_of_stays_stands_in_for_the_departure():
    assert [(one.due, one.crane_hours) for one in listed("Vessel,ETA,LOA,Stay (h) | A,2,250,10:30")] == [(12.5, 31.5)]


@pytest.mark.parametrize(
    ("columns", "cells", "keys"),
    [
        ("LOA,Cranes", "200,0", []),
        ("LOA,Type", "200,Oil tanker", []),
        ("LOA,Tipo de buque", "200,Crucero", []),
        ("LOA,Moves", "28,0", []),
        ("LOA,Moves", "200,0", ["no_cranes = { Moves = 0 }"]),
        ("LOA,Moves,Line", "200,40,Geared", ['no_cranes = { Line = ["geared"] }']),
        ("LOA", "200", ["default_call = { moves = 0 }"]),
        ("LOA,Moves", "200,500", ["cranes = 0"]),
    ],
)
def test_a_call_that_needs_no_cranes_holds_its_place_for_its_stay(columns, cells, keys, caplog):
    [vessel] = listed(f"Vessel,ETA,ETD,{columns} | A,2,12,{cells}", *keys)
    assert (vessel.handling_hours, vessel.crane_hours) == ({"1": 10, "2": 10}, None)
    assert "just holds its place" in caplog.text


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("Moves", "0"),
        ("Moves,Cranes", "500,0"),
        ("Moves,Type", "500,Ro-Ro"),
        ("Type", "Container/Ro-Ro"),
        ("Type", "General cargo"),
        ("Type", "Short distance"),
        ("Type", "Ro-Ro/Cont."),
    ],
)
def test_a_call_that_may_need_cranes_gets_them(columns, cells):
    [vessel] = listed(f"Vessel,ETA,ETD,LOA,{columns} | A,2,12,200,{cells}")
    assert (vessel.handling_hours, vessel.max_cranes) == (None, 2)


def test_a_crane_range_of_nothing_is_for_short_vessels_only():
    text = Path(terminal_with()).read_text()
    Path("tugs.toml").write_text(
        text.replace("crane_ranges = [", "crane_ranges = [{ up_to_length = 60, min_cranes = 0, max_cranes = 0 },")
    )
    Path("calls.csv").write_text("Vessel,ETA,ETD,LOA\nTug,0,5,50\nShip,0,5,\n")
    ship, tug = bapga.read("calls.csv", terminal="tugs.toml").vessels
    assert (tug.handling_hours, ship.min_cranes) == ({"1": 5, "2": 5}, 1)


def test_a_ferry_keeps_a_ship_from_its_berth_but_not_from_the_cranes():
    rows = "Ferry,0,10,150,,Ferry,1 | Amber,0,4,350,600,Container,2 | Birch,0,9,150,100,Container,1"
    listed(f"Vessel,ETA,ETD,LOA,Moves,Type,Pinned berth | {rows}", "cranes = 8")
    stays = {
        stay.vessel: stay for stay in solve_here(bapga.read("calls.csv", terminal="terminal.toml")).plan.assignments
    }
    assert (stays["Ferry"].cranes, stays["Ferry"].end - stays["Ferry"].start) == (0, 10)
    assert (stays["Amber"].cranes, stays["Birch"].end) == (6, stays["Ferry"].start)
    assert "default_call" in refusal(listed, "Vessel,ETA,Type | Tug,0,Tug")


def test_a_plan_that_gives_a_ferry_cranes_fails_under_either_billing():
    listed("Vessel,ETA,ETD,LOA,Type | Ferry,0,10,150,Ferry")
    stay = {"vessel": "Ferry", "berth": "1", "start": 0, "end": 8, "cranes": 2}
    instance = bapga.read("calls.csv", terminal="terminal.toml")
    for billing in ("steps", "work"):
        violations = bapga.check(instance, bapga.Plan(assignments=[stay], crane_billing=billing))
        assert "crane_range" in {one.rule for one in violations}
