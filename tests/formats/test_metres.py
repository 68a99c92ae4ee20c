"""Metre marks in call lists."""

from pathlib import Path

import pytest

import bapga

TERMINAL = """
cranes = 6
moves_per_crane_hour = 25
crane_ranges = [{up_to_length = 400, min_cranes = 1, max_cranes = 3}]
"""
QUAY = 'berths = [{id = "Q", length = 1500, continuous = true}, {id = "D", length = 300}]'


def read(text, berths=QUAY, **options):
    Path("terminal.toml").write_text(TERMINAL + berths)
    Path("calls.csv").write_text(text.replace(" | ", "\n"), encoding="utf-8")
    return bapga.read("calls.csv", terminal="terminal.toml", **options).vessels


@pytest.mark.parametrize(
    ("headers", "cells", "metre"),
    [
        ("Metre", "120", 120),
        ("Metre", "0", 0),
        ("Metre", "", None),
        ("Meter mark", '"1,200"', 1200),
        ("Metres", "120-330", 120),
        ("Metres", "330 m – 120 m", 120),
        ("From (m),To (m)", "330,120", 120),
        ("From (m),To (m)", "0,0", None),
        ("From metre,To metre", ",330", 130),
        ("Bow mark,Stern mark", "330,120", 120),
        ("Bow mark,Stern mark", "330,", None),
        ("Metres", "400-1056 ft", 121.92),
        ("Metres", "12-20", None),
        ("From (m),To (m)", "120,0", None),
        ("Bow (m),Stern (m)", "9.5,10.2", None),
        ("Preferred metre,Bow mark,Stern mark", "700,100,300", 700),
        ("Berth,Metre", "D,120", None),
    ],
)
def test_a_ship_lies_from_its_lower_mark(headers, cells, metre):
    [vessel] = read(f"Vessel,ETA,LOA,Moves,{headers} | A,1,200,100,{cells}")
    assert (vessel.preferred_metre, vessel.length) == (pytest.approx(metre), 200)


def test_a_pinned_metre_and_a_mapped_column():
    [vessel] = read("Vessel,ETA,LOA,Moves,Pinned metre,Spot | A,1,200,100,40,70", columns={"metre": "Spot"})
    assert (vessel.pinned.metre, vessel.preferred_metre) == (40, 70)


@pytest.mark.parametrize(("header", "metre"), [("Metre", 123), ("Preferred metre", None)])
def test_the_metre_of_a_ship_at_berth_is_where_it_lies_unless_it_is_a_preference(header, metre):
    [vessel] = read(f"Vessel,ETA,LOA,Moves,Status,{header} | A,1,200,100,Berthed,123")
    assert vessel.actual.metre == metre


def test_marks_say_where_a_ship_lies_whatever_it_prefers():
    [vessel] = read("Vessel,ETA,LOA,Moves,Status,Preferred metre,Bow mark,Stern mark | A,1,200,100,Berthed,100,700,900")
    assert (vessel.preferred_metre, vessel.actual.metre) == (100, 700)


def test_a_missing_length_is_that_between_the_marks_or_else_the_median():
    rows = "A,1,,100,100-340 | B,2,,100, | C,3,150,100, | D,4,300,100,"
    assert [vessel.length for vessel in read(f"Vessel,ETA,LOA,Moves,Metres | {rows}")] == [240, 240, 150, 300]
    with pytest.raises(bapga.InputError, match="has no length, which a vessel"):
        read("Vessel,ETA,Moves | A,1,100")


@pytest.mark.parametrize(
    ("cell", "words"), [("east", "row 2.*Metre"), ("-20", "neither a metre"), ("1600", "past the end")]
)
def test_a_bad_metre_is_refused_with_its_row(cell, words):
    with pytest.raises(bapga.InputError, match=words):
        read(f"Vessel,ETA,LOA,Moves,Metre | A,1,200,100,{cell}")


def test_metres_are_not_read_for_a_terminal_of_discrete_berths():
    [vessel] = read("Vessel,ETA,LOA,Moves,Metre | A,1,200,100,east", 'berths = [{id = "D", length = 300}]')
    assert vessel.preferred_metre is None


def test_a_table_of_berths_says_which_are_continuous():
    Path("berths.csv").write_text("Berth,Length,Continuous\nQ,900,Yes\nD,300,no\nE,200,\n")
    assert read("Vessel,ETA,LOA,Moves,Metre | A,1,200,100,650", 'berths = "berths.csv"')[0].preferred_metre == 650
