"""The public formats for a continuous quay, on invented files."""

import json
from pathlib import Path

import pytest
from support import solve_here

import bapga

GEN = "30 100 4 2\r\n20 0 3 200 1000 2000 1 2 4 8 5 4\r\n\r\n10 1 5 100 500 900 11 1 2 9 5\r\n"
SANTINI = {
    "n_ships": 2,
    "n_berths": 5,
    "n_periods": 99,
    "berth_len": [1] * 5,
    "arrival_time": [0, 1],
    "handling_time": [4, 2],
    "ship_len": [3, 3],
}


def written(name, content):
    Path(name).write_text(content if isinstance(content, str) else json.dumps(content))
    return name


def test_a_gen_file_has_its_cranes_on_a_rail_and_its_times_and_sections_as_published():
    instance = bapga.read(written("tiny.dat", GEN))
    assert (instance.crane_layout, instance.crane_width, instance.cranes, instance.berths[0].length) == (
        "rail",
        0,
        4,
        300,
    )
    assert [(one.due, one.length, one.crane_hours, one.preferred_metre) for one in instance.vessels] == [
        (4, 200, 15, 0),
        (6, 100, 9, 100),
    ]
    # The first takes all four cranes, and the second waits three hours for its place and is three hours late.
    assert solve_here(instance).cost == 3 * 500 + 3 * 900


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4 2\r", "4 3\r", "states 3 vessels, but has 2"),
        ("9 5", "9", "line 4: needs 9 numbers"),
        ("9 5", "9 2", "no amount of work"),
    ],
)
def test_a_damaged_gen_file_is_refused(old, new, message):
    with pytest.raises(bapga.InputError, match=message):
        bapga.read(written("tiny.dat", GEN.replace(old, new)))


@pytest.mark.parametrize(
    ("keys", "cost"),
    [
        ({}, 4 + 5),
        ({"ship_importance": [1, 10]}, 7 + 20),
        ({"ship_importance": [1, 10], "desired_completion_time": [5, 3]}, 3 + 2),
    ],
)
def test_santini_s_three_sums_are_read(keys, cost):
    assert solve_here(written("bcn.json", SANTINI | keys)).cost == cost


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"handling_time": [[4] * 5] * 2}, "vary along the quay"),
        ({"ship_len": [3]}, "1 entries for 2 ships"),
        ({"berth_len": 5}, "berth_len"),
    ],
)
def test_what_cannot_be_planned_of_santini_s_is_refused(keys, message):
    with pytest.raises(bapga.InputError, match=message):
        bapga.read(written("bcn.json", SANTINI | keys))
