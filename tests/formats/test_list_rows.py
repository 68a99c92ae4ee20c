"""Rows that are no call, or only a part of one."""

from datetime import datetime

import pytest
from lists import case, ids, listed, terminal_with
from support import CASES

import bapga


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *(("Status", word) for word in ("Cancelled", "Omitted", "OMIT", "BLNK", "Cancelled by the line", "취소")),
        ("Remark", "Call omitted"),
        ("Cancelled", "Yes"),
    ],
)
def test_a_call_that_is_off_is_named_and_not_planned(header, cell, caplog):
    assert ids(listed(f"Vessel,ETA,Moves,{header} | A,1,90,{cell} | B,2,90,")) == ["B"]
    assert "row 2 (A): cancelled or omitted, and not planned" in caplog.text


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Remark", "Omit Busan"),
        ("Tug", "Cancelled"),
        ("Status", "Pilot cancelled"),
        ("Status", "Confirmed - omit Busan"),
    ],
)
def test_a_call_of_which_something_else_is_off_is_named_and_planned(header, cell, caplog):
    assert ids(listed(f"Vessel,ETA,Moves,{header} | A,1,90,{cell}")) == ["A"]
    assert "row 2 (A): speaks of cancelling, but is planned" in caplog.text


def test_a_remark_in_a_name_cancels_but_the_name_itself_does_not():
    assert ids(listed("Vessel,ETA,Moves | ALBA (OMIT),1,90 | VOID STAR,2,90")) == ["VOID STAR"]


@pytest.mark.parametrize("period", [{}, {"from_time": "2027-04-17"}])
def test_works_close_their_berth(period, caplog):
    terminal = terminal_with("berth_names = { B1 = '1', B2 = '2' }")
    instance = bapga.read(CASES / "lists/works-row.csv", terminal=terminal, **period)
    assert "DREDGING" not in ids(instance.vessels)
    assert [berth.closed for berth in instance.berths] == [(), ((datetime(2027, 4, 14), datetime(2027, 4, 18)),)]
    assert ("works that began before" if period else "row 3 (DREDGING): works, for which the berth is") in caplog.text


def test_works_with_no_berth_are_named_and_a_ship_with_moves_is_no_works(caplog):
    assert ids(listed("Vessel,ETA,ETD,Moves | Fender repair,1,9, | REPAIR STAR,1,9,90")) == ["REPAIR STAR"]
    assert "row 2 (Fender repair): works that lack a berth or an end" in caplog.text


def test_a_discharge_row_and_a_load_row_are_one_call(caplog):
    assert [one.crane_hours for one in case("lists/two-calls.csv")] == [40]
    assert "their moves were added up" in caplog.text
    [call] = listed("Vessel,ETA,ETD,Moves,Op | A,8,14,900,D | A,14,20,100,L")
    assert (call.arrival, call.due, call.crane_hours) == (8, 20, 40)


def test_a_voyage_that_was_put_off_is_one_call_if_the_rows_say_when_they_were_written(caplog):
    assert [(one.id, one.arrival.day) for one in case("lists/same-voyage.csv")] == [
        ("BIRCH POINT 203S", 15),
        ("AMBER FINCH 017N", 16),
    ]
    assert len(listed("Vessel,Voyage,ETA,ETD | A,1N,6,20 | A,1N,57,71")) == 2
    assert "rows 2 and 3 have A 1N on one voyage, and both are planned" in caplog.text


def test_of_two_rows_for_one_call_the_one_written_later_counts_wherever_it_stands():
    rows = "A,2027-04-14 09:00,90,2027-04-12 | A,2027-04-14 06:00,90,2027-04-10"
    assert [one.arrival.hour for one in listed(f"Vessel,ETA,Moves,Last updated | {rows}")] == [9]


def test_beside_container_ships_and_tankers_other_trades_need_no_cranes_either():
    assert [bool(one.max_cranes) for one in case("lists/chemical.csv")] == [True, False, False]
    rows = " | ".join(f"V{n},{n},9,{kind}" for n, kind in enumerate(["Container", "Tanker", "Cable layer", "Barge"]))
    assert [bool(one.max_cranes) for one in listed(f"Vessel,ETA,ETD,Type | {rows}")] == [True, False, False, True]


def test_a_call_that_is_not_chosen_for_a_blank_is_named(caplog):
    assert ids(listed("Vessel,ETA,Moves,Terminal | A,1,90,N | B,2,90,", only={"Terminal": "N"})) == ["A"]
    assert "row 3 (B): not chosen, since 'Terminal' is blank; --only Terminal=N --only Terminal= takes" in caplog.text


def test_the_calls_under_a_heading_or_struck_out_are_off():
    text = "Vessel,ETA,Moves | A,1,90 | CANCELLED CALLS | B,2,90 | Next week | C,3,90"
    assert ids(listed(text)) == ["A", "C"]
    head = "<table><tr><th>Vessel<th>ETA<th>Moves"
    page = f"{head}<tr><td>A<td>1<td><s>400</s> 700<sup>2</sup><tr><td><del>B</del><td><del>2</del><td>90</table>"
    page += f"<h3>Cancelled calls</h3>{head}<tr><td>C<td>3<td>90</table>"
    assert [(one.id, one.crane_hours) for one in listed(page, name="calls.html")] == [("A", 28)]


@pytest.mark.parametrize("load_row", [",,,,350,Load", "A,2S,8,20,350,Load"])
def test_a_load_row_may_have_the_next_voyage_or_no_ship(load_row):
    assert [
        one.crane_hours for one in listed(f"Vessel,Voyage,ETA,ETD,Moves,Op | A,1N,8,20,300,Disch | {load_row}")
    ] == [26]
