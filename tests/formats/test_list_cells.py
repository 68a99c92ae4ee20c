"""Cells that hold more, or less, than one plain value."""

import shlex

import pytest
from lists import case, ids, listed, refusal
from support import CASES

import bapga


def times(calls, field="arrival"):
    return [f"{getattr(one, field):%Y-%m-%d %H:%M%z}" for one in calls]


def test_a_window_is_no_time_zone():
    assert times(case("lists/window.csv")) == ["2027-03-12 08:00", "2027-03-13 09:00"]


@pytest.mark.parametrize("window", ["22:00-02:00", "22:00 - 02:00", "22:00~02:00", "2200-0200", "22h00/02h00"])
def test_an_arrival_is_its_windows_start_and_a_departure_its_end(window):
    calls = listed(f"Vessel,ETA,ETD | A,12.03.2027 {window},14.03.2027 {window} | B,15.03.2027 06:00,15.03.2027 20:00")
    assert (times(calls)[0], times(calls, "due")[0]) == ("2027-03-12 22:00", "2027-03-15 02:00")


def test_a_window_may_stand_beside_its_date():
    assert times(listed("Vessel,Arrival date,Arrival time,Moves | A,2027-03-12,08:00-10:00,90")) == ["2027-03-12 08:00"]


@pytest.mark.parametrize(
    "clocks", [("03:00-05:00", "14:00-05:00"), ("01:00-05:00", "03:00-05:00"), ("01:00:00-05:00",)]
)
def test_an_offset_west_of_greenwich_is_no_window(clocks):
    rows = " | ".join(f"V{n},2027-03-1{n} {clock},90" for n, clock in enumerate(clocks))
    assert {time[-5:] for time in times(listed(f"Vessel,ETA,Moves | {rows}"))} == {"-0500"}


@pytest.mark.parametrize(("name", "moves"), [("ko-quantities.csv", [250, 2500]), ("moves-in-one-cell.csv", [500, 650])])
def test_the_kinds_of_moves_add_up(name, moves):
    assert [25 * one.crane_hours for one in case(f"lists/{name}", "berth_names = { B1 = '1', B2 = '2' }")] == moves


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        ("Disch/Load", "300/200", "crane_hours", 20),
        ("Moves", "D 300 + L 200", "crane_hours", 20),
        ("Moves", "300 / -", "crane_hours", 12),
        ("Moves (Disch/Load/Total)", "300/200/500", "crane_hours", 20),
        ("Moves", "300/200/500", "crane_hours", 20),
        ("Moves", "500 (300/200)", "crane_hours", 20),
        ("Disch/Load/Shift", "100/100/200", "crane_hours", 16),
        ("Draft", "8.6/10.4", "draft", 10.4),
        ("Draft", "F 8.6 A 10.4 m", "draft", 10.4),
        ("Draft", "30/25 ft", "draft", 9.144),
        ("LOA", "294 x 32", "length", 294),
    ],
)
def test_several_figures_in_one_cell(header, cell, field, value):
    [call] = listed(f"Vessel,ETA,ETD,{header} | A,1,9,{cell}")
    assert getattr(call, field) == value


@pytest.mark.parametrize(
    "title", ["Arrivals on 14 April 2027", "Terminal 2: Wed 14/04/2027", "2027年4月14日 靠泊计划", '"April 14, 2027"']
)
def test_times_of_day_take_the_titles_date_and_a_departure_may_be_on_the_next(title):
    calls = listed(f"{title} | Vessel,ETA,ETD | A,01:30,20:00 | B,22:00,06:00")
    assert times(calls) + times(calls, "due") == [
        f"2027-04-{one}" for one in ("14 01:30", "14 22:00", "14 20:00", "15 06:00")
    ]


def test_each_day_may_have_a_title_of_its_own():
    expected = ["2027-04-14 06:00", "2027-04-15 05:00"]
    assert times(listed("Vessel,ETA,Moves | 14 April 2027 | A,0600,90 | 15 April 2027 | B,0500,90")) == expected
    table = "<h2>{} April 2027</h2><table><tr><th>Vessel<th>ETA<th>Moves<tr><td>{}<td>{}<td>90</table>"
    assert times(listed(table.format(14, "A", "06:00") + table.format(15, "B", "05:00"), name="a.html")) == expected


def test_dates_without_a_year_take_the_one_nearest_to_the_title():
    calls = listed("Line-up of 30 Dec 2027 | Vessel,ETA,Moves | A,31/12 06:00,90 | B,02/01 05:00,90")
    assert times(calls) == ["2027-12-31 06:00", "2028-01-02 05:00"]


@pytest.mark.parametrize(
    ("title", "advice"),
    [
        ("14 - 20 April 2027", "row above the header"),
        ("01-07 April 2027", "row above the header"),
        ("Arrivals", "row above the header"),
        ("04/05/2027", "--date-order"),
    ],
)
def test_a_title_that_does_not_settle_the_day_is_not_guessed_at(title, advice):
    assert advice in refusal(listed, f"{title} | Vessel,ETA,Moves | A,01:30,90")


def test_a_value_that_stands_once_for_a_group_counts_in_all_its_rows():
    north = case("lists/terminal-once.csv", only={"Terminal": "North"}, columns={"preferred_berth": ""})
    assert ids(north) == ["AMBER FINCH", "BIRCH POINT", "CEDAR SOUND"]
    calls = listed("Berth,Date,Time,Vessel,Moves | 1,2027-04-14,06:00,A,90 | ,,09:00,B,90 | 2,2027-04-15,05:00,C,90")
    assert [(one.preferred_berth, f"{one.arrival:%d %H}") for one in calls] == [
        ("1", "14 06"),
        ("1", "14 09"),
        ("2", "15 05"),
    ]


@pytest.mark.parametrize("berths", [["1", "2", ""], ["1", "", "1"], ["", "1", ""]])
def test_a_berth_that_is_merely_not_chosen_yet_stays_blank(berths):
    rows = " | ".join(f"{berth},V{n},{n},90" for n, berth in enumerate(berths))
    assert [one.preferred_berth or "" for one in listed(f"Berth,Vessel,ETA,Moves | {rows}")] == berths


@pytest.mark.parametrize("header", ["berth_hours", "Berth occupancy"])
def test_hours_are_no_berths(header):
    calls = listed(f"Vessel,ETA,ETD,{header} | A,0,9,14.5 | B,1,9,18.25 | C,2,9,2 | D,3,9,12.75")
    assert {one.preferred_berth for one in calls} == {None}


def test_numbers_that_went_unread_are_named_if_the_work_was_guessed(caplog):
    text = "Vessel,IMO,ETA,ETD,Agent,Xin,Xout | A,9321483,0,9,Z,300,200"
    listed(text)
    assert "these columns of numbers were not read: 'Xin', 'Xout'." in caplog.text
    caplog.clear()
    assert listed(text, columns={"moves": "Xin+Xout"})[0].crane_hours == 20
    assert "columns of numbers" not in caplog.text


def test_the_advice_for_a_pilots_list_keeps_the_rows_with_no_movement(caplog):
    read = "lists/mostly-blank-movement.csv", "default_call = { stay_hours = 12 }"
    case(*read)
    flags = shlex.split(caplog.text.partition("planned as arrivals; add ")[2].partition(".\n")[0])
    assert len(case(*read, only=flags[1::2])) == len(bapga.draft_terminal(CASES / read[0], "draft.toml").vessels) == 4


@pytest.mark.parametrize("name", ["dst-step.toml", "dst-step-swapped.toml"])
def test_a_step_that_a_change_of_the_clocks_would_shift_is_refused_in_any_order(name):
    assert "time_step_minutes: the clocks change by 60 minutes" in refusal(bapga.read, CASES / "lists" / name)


@pytest.mark.parametrize(
    "cell", ["13.03.2027 PM", "13.03.2027/1200", "令和9年3月13日 12:00", "116/03/13 12:00", "27年3月13日 12:00"]
)
def test_other_ways_to_write_noon(cell):
    assert times(listed(f"Vessel,ETA,Moves | A,{cell},90")) == ["2027-03-13 12:00"]


@pytest.mark.parametrize("rows", ["A,06:00,90,Sun", "Sunday 14th | A,06:00,90,"])
def test_a_titles_day_does_not_overrule_a_weekday(rows):
    assert "time of day with no date" in refusal(listed, f"10 March 2027 | Vessel,ETA,Moves,Weekday | {rows}")


def test_a_call_with_a_date_of_its_own_is_no_title():
    calls = listed("14 April 2027 | Vessel,ETA,Moves | A,06:00,90 | B,2027-04-16 05:00,90 | C,07:00,90")
    assert times(calls) == ["2027-04-14 06:00", "2027-04-14 07:00", "2027-04-16 05:00"]
