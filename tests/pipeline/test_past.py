"""What a replan takes from a call list about the past."""

from datetime import datetime
from pathlib import Path

import pytest
from support import CASES, call, command, read_case, solve_here, terminal

import bapga
from bapga import Instance

NOW = "2027-03-15T12:00"


def listed(header, *lines, **options):
    """A cell such as @15 06:00 is that day and time in March 2027."""
    Path("calls.csv").write_text("\n".join([header, *lines]).replace("@", "2027-03-"))
    return bapga.read("calls.csv", terminal=CASES / "terminal.toml", **options)


def spans(result):
    return [f"{stay.start:%d %H:%M}-{stay.end:%d %H:%M}" for stay in result.plan.assignments]


@pytest.mark.parametrize("starts_from_plan", [False, True])
def test_ships_that_have_sailed_stay_in_the_past(starts_from_plan):
    solve_here(read_case("departed-before"), out="before")
    files = CASES / "departed.csv", "--terminal", CASES / "terminal.toml"
    flags = "--now", "2027-03-18T08:00", "--backend", "local", "--no-tracking", "--out", "out"
    run = command("solve", *files, *flags, *("--start-from", "before/plan.json") * starts_from_plan)
    assert "Taken to have left by 2027-03-18 08:00, from the status: Amber Tern, Birch Gull." in run.stderr
    plan = bapga.read_plan("out/plan.json")
    assert [stay.start for stay in plan.assignments] == [
        datetime(2027, 3, 15, 7, 10),
        datetime(2027, 3, 16, 6, 20),
        datetime(2027, 3, 18, 9),
    ]
    assert plan.cost.total == 150 * (700 + 900 + 800) / 25
    assert [command("check", files[0], f"out/plan.{kind}", *files[1:]).returncode for kind in ("json", "csv")] == [0, 0]


@pytest.mark.parametrize(
    ("columns", "cells", "stay", "source"),
    [
        ("Status", "Sailed 11:20", "15 02:00-15 11:00", "from the status"),
        ("Etat", "Appareillé", "15 02:00-15 11:00", "from the status"),
        ("상태", "출항", "15 02:00-15 11:00", "from the status"),
        ("ATB,ATD", "@15 01:40,@15 10:05", "15 01:40-15 10:05", "from the actual departure"),
        ("ATD Date,ATD Time", "15/03/2027,10:05", "15 02:00-15 10:05", "from the actual departure"),
        ("ATB", "@15 01:40", "15 01:40-15 12:00", "from its berthing time and its work"),
        # 40 crane-hours from 05:30 on, with its most cranes since the time to its ETD is short.
        ("ATB", "@15 05:30", "15 05:30-15 16:00", "since 2027-03-15 05:30, from its berthing time"),
        # Three cranes would finish at that ATD, which has not come yet. From now on it has four.
        ("ATB,ATD", "@15 05:30,@15 19:00", "15 05:30-15 18:00", "from its berthing time"),
        ("Status", "Working", "15 02:00-15 13:00", "Its work should be done by now"),
        ("Status", "At anchor", "15 12:00-15 22:00", ""),
        ("Remark", "none", "15 02:00-15 11:00", "from its schedule: A."),
    ],
)
def test_each_way_to_report_the_past(columns, cells, stay, source):
    result = solve_here(
        listed(f"Vessel,ETA,ETD,LOA,Moves,{columns}", f"A,@15 02:00,@15 11:00,250,1000,{cells}"), now=NOW
    )
    assert spans(result) == [stay]
    assert source in " ".join(result.plan.changes.notes)


def test_a_departure_long_before_now_is_past_unless_the_list_says_that_the_ship_still_waits():
    lines = "A,@13 02:00,@13 11:00,250,1000,", "B,@14 02:00,@14 11:00,250,1000,Waiting"
    result = solve_here(listed("Vessel,ETA,ETD,LOA,Moves,Status", *lines), now=NOW)
    assert spans(result) == ["13 02:00-13 11:00", "15 12:00-15 22:00"]
    # In an instance file, a due time is only a wish.
    assert solve_here(Instance(**terminal([call("A", 0, 4, 2, due=3)])), now=99).plan.assignments[0].start == 99


def test_a_ship_that_came_a_little_late_is_at_work_unless_the_list_says_otherwise():
    header, other = "Vessel,ETB,ETD,LOA,Moves,Status", "Z,@14 06:00,@14 18:00,250,1000,"
    old = solve_here(listed(header, f"{other}Planned", "A,@15 06:00,@15 18:00,250,1000,Planned")).plan
    for state, stay in (("Planned", "15 07:00-15 17:00"), ("Departed", "15 12:00-15 22:00")):
        news = listed(header, other + state, "A,@15 06:20,@15 18:00,250,1000,Planned")
        assert spans(solve_here(news, start_from=old, now=NOW))[1] == stay


def test_what_has_happened_is_never_refused():
    instance = listed(
        "Vessel,ETA,ETD,LOA,Draft,Moves,Berth,ATB,ATD",
        "Too long and deep,@14 06:00,@14 18:00,420,17,3000,1,@14 05:10,@14 07:00",
        "Alongside,@15 06:00,@15 20:00,380,15,2100,1,@15 06:05,",
        "Also alongside,@15 08:00,@15 22:00,380,15,2100,1,@15 08:15,",
        "Next,@15 13:00,@16 20:00,180,9,200,1,,",
    )
    result = solve_here(instance, now=NOW, out="out")
    gone, first, second, coming = result.plan.assignments
    assert (gone.berth, first.berth, second.berth, gone.start) == ("1", "1", "1", datetime(2027, 3, 14, 5, 10))
    assert (coming.berth, coming.start) == ("2", datetime(2027, 3, 15, 13))
    assert result.plan.cost.waiting >= 0
    assert any("both have berth 1" in note for note in result.plan.changes.notes)
    assert bapga.check(instance, bapga.read_plan("out/plan.csv", instance)) == []
    with pytest.raises(bapga.InputError, match=r"give a --now after they berthed(.|\n)*420 m fits no berth"):
        solve_here(instance)


def test_a_list_from_after_now_is_read_as_it_stood_then():
    lines = (f"{name},@{eta},@{etd},250,1000,Departed" for name, eta, etd in HINDSIGHT)
    result = solve_here(listed("Vessel,ETB,ETD,LOA,Moves,Status", *lines), now=NOW)
    assert spans(result) == ["14 06:00-14 18:00", "15 06:00-15 20:00", "16 06:00-16 16:00"]
    assert result.plan.changes.kept == ("A", "B")


HINDSIGHT = ("A", "14 06:00", "14 18:00"), ("B", "15 06:00", "15 20:00"), ("C", "16 06:00", "16 18:00")


def test_odd_cells_about_the_past_refuse_no_list_and_other_headers_can_be_mapped(caplog):
    line = "A,@15 02:00,@15 11:00,250,1000,Gate open,1900-01-01 00:00,@15 10:00"
    instance = listed("Vessel,ETA,ETD,LOA,Moves,Status,ATB,Weg", line, columns={"actual_end": "Weg"})
    assert instance.vessels[0].actual == bapga.Actual(end="2027-03-15T10:00")
    assert "the status 'Gate open' is not known" in caplog.text
    assert "'ATB' is no time near the arrival" in caplog.text
    bapga.write_instance(instance, "made.yaml")
    assert bapga.read("made.yaml") == instance


def test_a_blank_departure_holds_the_berth_and_a_blank_arrival_has_not_come():
    calls = "Z,1,@14 00:00,@14 12:00,250,500", "A,1,@15 00:00,@15 20:00,250,800", "B,1,@15 09:00,@16 06:00,250,800"
    header = "Vessel,Berth,ETA,ETD,LOA,Moves"
    old = solve_here(listed(header, *calls)).plan
    assert old.assignments[2].start < datetime.fromisoformat(NOW)
    news = listed(f"{header},ATA,ATD", f"{calls[0]},@14 00:00,@14 08:00", f"{calls[1]},@15 00:00,", f"{calls[2]},,")
    for _ in range(2):
        result = solve_here(news, start_from=old, now=NOW)
        old = result.plan
        assert spans(result)[1] == "15 00:00-15 20:00"
        assert result.plan.changes.kept == ("Z", "A")


def test_a_ship_whose_work_should_be_done_keeps_its_berth_but_not_its_cranes():
    lines = "A,1,@15 00:00,@15 22:00,250,400,Working", "B,2,@15 12:00,@15 22:00,250,800,Planned"
    instance = listed("Vessel,Berth,ETB,ETD,LOA,Moves,Status", *lines).model_copy(update={"cranes": 4})
    result = solve_here(instance, now=NOW, out="out")
    assert spans(result) == ["15 00:00-15 22:00", "15 12:00-15 20:00"]
    assert result.plan.assignments[0].work_end == datetime(2027, 3, 15, 8)
    assert bapga.check(instance, bapga.read_plan("out/plan.csv", instance)) == []
    assert spans(solve_here(instance, start_from="out/plan.csv", now="2027-03-15T14:00"))[0] == spans(result)[0]


def test_a_row_that_updates_a_call_keeps_what_has_happened():
    lines = "A,1,@15 00:00,@15 20:00,250,900,@15 00:30,@15 10:00", "A,,@15 01:00,@15 21:00,250,900,,"
    [vessel] = listed("Vessel,Berth,ETA,ETD,LOA,Moves,ATB,ATD", *lines).vessels
    assert vessel.actual == bapga.Actual(berth="1", start="2027-03-15T00:30", end="2027-03-15T10:00")


@pytest.mark.parametrize(
    ("header", "cells", "moves"),
    [
        ("Discharge,Load", ("900,", ",100"), 1000),
        ("Discharge,Load", ("900,0", "0,100", ",200"), 1100),
        ("Discharge,Load", ("900,50", ",", "800,"), 850),
        ("Moves,Discharge,Load", (",900,", "500,,"), 500),
        ("Moves,Discharge,Load", ("500,,", ",900,", ",,100"), 1000),
    ],
)
def test_rows_for_a_calls_discharge_and_load_add_up(header, cells, moves):
    [vessel] = listed(f"Vessel,ETA,ETD,LOA,{header}", *(f"A,@15 00:00,@15 20:00,250,{one}" for one in cells)).vessels
    assert vessel.crane_hours == moves / 25


def test_an_unknown_berth_refuses_the_list_unless_its_ship_has_left(caplog):
    header, line = "Vessel,Berth,ETA,ETD,LOA,Moves,ATD", "A,9,@14 00:00,@14 20:00,250,900,"
    assert spans(solve_here(listed(header, f"{line}@14 14:00"), now=NOW)) == ["14 00:00-14 14:00"]
    assert "row 2: the ship has left, so this was passed over: there is no berth '9'" in caplog.text
    with pytest.raises(bapga.InputError, match="row 2, column 'Berth': there is no berth '9'"):
        listed(header, line)


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("Discharge completed", "berthed"),
        ("Cargo ops finished 10:40", "berthed"),
        ("Sailed, cargo complete", "departed"),
        ("Completed", "departed"),
        ("Departure 14:20", "departed"),
        ("Departure delayed", "open"),
        ("Awaiting departure", "open"),
        ("Waiting for discharge", "waiting"),
    ],
)
def test_a_status_of_several_words(text, status):
    [vessel] = listed("Vessel,ETA,ETD,LOA,Moves,Status", f'A,@15 00:00,@15 20:00,250,900,"{text}"').vessels
    assert vessel.actual.status == status


@pytest.mark.parametrize("hour", [4, 12])
def test_two_voyages_that_are_worked_in_one_stay_both_get_their_work(hour):
    lines = (f"A,{voyage},1,@15 00:00,@15 20:00,250,{moves},Working" for voyage, moves in (("41E", 900), ("41W", 1100)))
    instance = listed("Vessel,Voyage,Berth,ETA,ETD,LOA,Moves,Status", *lines)
    result = solve_here(instance, now=datetime(2027, 3, 15, hour))
    assert spans(result) == ["15 00:00-15 09:00", "15 09:00-15 20:00"]
    assert [stay.berth for stay in result.plan.assignments] == ["1", "1"]


def test_a_departure_with_a_mistyped_month_does_not_block_a_berth_that_another_ship_has_had_since():
    lines = "A,1,@13 01:00,@13 20:00,250,900,@13 01:30,2027-04-13 19:00", "C,1,@15 18:00,@16 17:00,250,900,,"
    header, between = "Vessel,Berth,ETA,ETD,LOA,Moves,ATB,ATD", "B,1,@14 01:00,@14 17:00,250,900,@14 01:30,@14 13:00"
    result = solve_here(listed(header, *lines, between), now=NOW)
    assert spans(result) == ["13 01:30-13 20:00", "14 01:30-14 13:00", "15 18:00-16 03:00"]
    assert "against its reported departure: A." in " ".join(result.plan.changes.notes)
    assert solve_here(listed(header, *lines), now=NOW).plan.assignments[0].end == datetime(2027, 4, 13, 19)


def test_a_ships_next_call_waits_for_the_one_at_work_and_not_for_an_earlier_one():
    calls = [call(name, arrival, work, 1, ship="S") for name, arrival, work in (("B", 1, 8), ("A", 0, 2), ("C", 2, 2))]
    instance = bapga.Instance(**terminal(calls, berths=3, buffer_hours=3))
    plan = solve_here(instance, start_from=solve_here(instance).plan, now=3).plan
    assert [stay.start for stay in plan.assignments] == [2, 0, 10]
