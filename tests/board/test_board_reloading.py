import json
from pathlib import Path

import pytest
from boards import Planner, three_calls, written
from lists import terminal_with
from support import call

import bapga
from bapga.board.board import OutdatedError
from bapga.board.files import DOWNLOADS, read_for_board, read_upload
from bapga.board.opening import default_folder, open_board


@pytest.fixture
def planner():
    return Planner(three_calls())


def with_c(**keys):
    data = three_calls()
    data["vessels"][2] |= keys
    return data


def test_a_fresh_list_says_what_changed_and_keeps_the_stays(planner):
    fresh = with_c(arrival=12, crane_hours=12)
    fresh["vessels"][1] = call("D", 20, 4, 2)
    assert planner.load(fresh) == [
        "New, 1 call: D (ETA 20)",
        "Gone, 1 call: B (ETA 0)",
        "C: ETA 12 (+2 h), crane-hours 8 → 12",
    ]
    assert planner.stay("C") == ("B1", 10, 16)
    assert planner.rules == ["arrival"]
    planner.undo()
    assert list(planner.state.stays) == ["A", "B", "C"]
    assert planner.rules == []


def test_edits_outlast_a_list_that_has_no_news_of_them(planner):
    planner.change("C", arrival=9, is_pinned=True)
    planner.edit("cancel_call", vessel="B")
    planner.edit("add_call", id="D", arrival=20, length=90, stay_hours=3)
    planner.edit("add_closure", berth="B2", begin=1, end=2)
    planner.edit("add_outage", crane=1, begin=30, end=40)
    edited = planner.state.instance
    assert planner.load(three_calls()) == ["Nothing has changed."]
    assert planner.state.instance == edited
    planner.load(with_c(arrival=8))
    assert planner.call("C").arrival == 8
    assert planner.call("C").pinned


def test_a_changed_input_file_is_loaded_over_the_saved_board(planner):
    planner.change("A", hour=1)
    reopened = Planner(with_c(arrival=11))
    assert reopened.stay("A") == ("B1", 1, 5)
    assert "C: ETA 11 (+1 h)" in reopened.view["news"]
    reopened.undo()
    assert Planner().call("C").arrival == 10


def test_a_plan_file_replaces_the_saved_plan_only_when_it_is_new():
    Path("plan.csv").write_text("vessel,berth,start,end,cranes\nA,B2,7,11,2\nZ,B1,0,1,1\n")
    planner = Planner(three_calls(), Path("plan.csv"))
    assert planner.stay("A") == ("B2", 7, 11)
    assert [line.split(": ")[1] for line in planner.view["news"]] == ["B, C", "Z"]
    planner.change("A", hour=8)
    assert Planner(plan=Path("plan.csv")).stay("A") == ("B2", 8, 12)
    Path("plan.csv").write_text("vessel,berth,start,end,cranes\nA,B2,9,13,2\n")
    assert Planner(plan=Path("plan.csv")).stay("A") == ("B2", 9, 13)


def test_a_change_on_an_older_revision_is_refused(planner):
    revision = planner.view["revision"]
    planner.change("A", hour=1)
    with pytest.raises(OutdatedError, match="another tab"):
        planner.board.edit(revision, {"kind": "vessel", "vessel": "A", "hour": 2})
    assert planner.stay("A") == ("B1", 1, 5)


def test_a_change_that_cannot_be_saved_is_not_made(planner):
    Path("board").rename("moved")
    Path("board").write_text("in the way")
    with pytest.raises(bapga.InputError, match="board"):
        planner.change("A", hour=1)
    assert planner.stay("A") == ("B1", 0, 4)


@pytest.mark.parametrize(("text", "cause"), [("{", "is damaged"), ('{"format": 99}', "later version")])
def test_a_saved_board_that_cannot_be_read_is_left_alone(planner, text, cause):
    Path("board/board.json").write_text(text)
    with pytest.raises(bapga.InputError, match=cause):
        Planner()
    assert Path("board/board.json").read_text() == text


def test_two_files_of_one_name_have_two_boards():
    Path("other").mkdir()
    first, second = written(three_calls()), written(with_c(arrival=11), "other/week.json")
    for file in (first, second):
        open_board(file, bapga.read(file), None, default_folder(file))
    assert default_folder(first) == Path("results/week/board") != default_folder(second)


def test_closures_outlast_a_list_of_other_calls(planner):
    planner.edit("add_closure", berth="B2", begin=200, end=210)
    assert planner.load(three_calls() | {"vessels": [call("N", 190, 8, 2)]})[0].startswith("None of the board's calls")
    assert list(planner.state.stays) == ["N"]
    assert planner.state.instance.berths[1].closed == ((200, 210),)


def test_edits_outlast_loading_the_boards_own_download(planner):
    planner.change("C", arrival=9, is_pinned=True)
    planner.edit("add_closure", berth="B2", begin=30, end=40)
    planner.edit("cancel_call", vessel="B")
    edited = planner.state.instance
    planner.load(json.loads(DOWNLOADS["instance.json"](planner.state)))
    planner.load(three_calls())
    assert planner.state.instance == edited


LIST = "Vessel,ETA,LOA,Moves,Moves left,Status\nA,0,250,1000,900,\nB,0,250,1000,,\nC,30,250,900,,\n"


def board_on_a_list(speed=25):
    file, reading = Path("calls.csv"), {"terminal": Path(terminal_with(f"moves_per_crane_hour = {speed}"))}
    file.write_text(LIST)
    planner = Planner(three_calls())
    planner.board = open_board(file, read_for_board(file, reading), None, Path("listed"), reading)

    def load(text):
        planner.board.load(planner.view["revision"], read_upload("next.csv", text.encode(), planner.state, reading))
        return planner.view["news"][1:]

    return planner, load


@pytest.mark.parametrize("has_loaded", [False, True])
def test_typed_moves_outlast_a_new_crane_speed(has_loaded):
    planner, load = board_on_a_list()
    planner.edit("now", time=2)
    if has_loaded:
        load(LIST.replace("C,30", "C,31"))
    planner.change("A", crane_hours_left=150 / 25)
    planner.change("C", crane_hours=500 / 25)
    planner, _ = board_on_a_list(speed=20)
    assert [20 * planner.call(name).crane_hours for name in "ABC"] == [1000, 1000, 500]
    assert (20 * planner.call("A").actual.crane_hours_left, planner.call("A").actual.as_of) == (150, 2)


def test_moves_that_are_to_be_advised_keep_their_last_figure_and_others_change_in_moves():
    planner, load = board_on_a_list()
    text = LIST.replace("Moves,", "Moves,ETD,").replace("1000,", "1200,20,").replace("250,900,", "250,TBA,60,")
    assert "B: due 20, moves 1,000 → 1,200" in load(text)
    assert planner.call("C").crane_hours == 36


def test_a_cancelled_call_is_named_and_is_not_taken_to_lie_at_its_berth():
    planner, load = board_on_a_list()
    planner.edit("now", time=2)
    assert load(LIST.replace("1000,,", "1000,,Cancelled").replace("900,\nB", ",\nB"))[0] == "Cancelled or omitted: B"
    assert list(planner.state.stays) == ["A", "C"]
