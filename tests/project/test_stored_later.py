"""Files in the formats and with the keys that came after the first release. They too are never regenerated."""

import json
import shutil
from datetime import datetime
from pathlib import Path

import pytest
from support import ROOT

import bapga
from bapga.board.files import read_for_board
from bapga.board.opening import open_board

HERE = {"backend": "local", "tracking": False, "resume": True, "islands": 2}
COST = pytest.approx(37_210.1727)


@pytest.fixture(autouse=True)
def stored():
    shutil.copytree(ROOT / "tests/stored/later", ".", dirs_exist_ok=True)


def test_the_terminal_file_s_keys_give_the_same_instance():
    instance = bapga.read("calls.csv", terminal="terminal.toml")
    assert instance.with_pooled_cranes().fingerprint() == bapga.read("instance.json").fingerprint()
    assert len(instance.vessels) == 7


def test_a_quay_s_plan_opens_in_both_forms():
    instance, plan = bapga.read("instance.json"), bapga.read_plan("solve/plan.json")
    assert (plan.cost.total, plan.crane_billing, bapga.check(instance, plan)) == (COST, "work", [])
    table = bapga.read_plan("solve/plan.csv", instance)
    # A table cannot tell no cranes from cranes that are not named.
    assert {stay.model_copy(update={"crane_ids": stay.crane_ids or ()}) for stay in table.assignments} == set(
        plan.assignments
    )


def test_a_quay_s_checkpoint_resumes():
    result = bapga.solve("instance.json", out="solve", generations=2, **HERE)
    assert [epoch.generation for epoch in result.epochs] == [1, 2]
    assert result.epochs[0].best_cost == COST


@pytest.mark.parametrize("folder", ["robust", "robust-3"])
def test_a_robust_search_resumes_under_its_configuration(folder):
    result = bapga.solve("instance.json", "robust.toml", out=folder, generations=3, **HERE)
    assert [epoch.generation for epoch in result.epochs] == [2, 3]
    assert result.epochs[0].best_cost == pytest.approx(38_492.0477)


def test_a_search_by_regions_resumes(monkeypatch):
    monkeypatch.setattr("bapga.engines.beam.regions.formulation.MOST_TABLE_MODES", 0)
    result = bapga.solve("regions.json", out="regions", generations=2, **HERE)
    assert [(epoch.generation, epoch.best_cost) for epoch in result.epochs[:2]] == [(0, 290_600), (1, 290_400)]
    assert result.epochs[-1].generation == 2
    assert result.cost <= 290_400


def test_a_simulation_opens_whole():
    text = Path("solve/simulation.json").read_text()
    simulation = bapga.Simulation.model_validate_json(text)
    assert simulation.policies["hold"].mean_cost == pytest.approx(40_460.1727)
    assert simulation.model_dump(mode="json", exclude_unset=True) == json.loads(text)


def test_a_board_opens_with_its_edits_and_its_steps_to_undo_and_redo():
    file = Path("instance.json")
    board = open_board(file, bapga.read(file), None, Path("board"))
    state = board.state_of()
    assert state.stays["Iris Channel"].start == state.instance.vessels[-1].pinned.start == datetime(2027, 3, 16, 9)
    assert state.instance.berths[0].closed[0][2:] == (100, 300)
    board.redo(board.view()["revision"])
    assert "Fir Haven" not in board.state_of().stays
    for _ in range(5):
        board.undo(board.view()["revision"])
    assert board.state_of().instance.vessels == bapga.read(file).vessels
    assert board.state_of().stays["Iris Channel"].start == bapga.read_plan("solve/plan.json").assignments[-1].start


def test_a_board_of_format_2_opens_with_its_past_and_its_loaded_list():
    file, reading = Path("calls.csv"), {"terminal": Path("terminal.toml")}
    state = open_board(file, read_for_board(file, reading), None, Path("board-2"), reading).state_of()
    assert state.unlisted == {"Alder Bay"} < state.begun
    assert state.stays["Birch Point"].crane_hours_left == 10
    reading["terminal"].write_text(reading["terminal"].read_text().replace("hour = 30", "hour = 20"))
    state = open_board(file, read_for_board(file, reading), None, Path("board-2"), reading).state_of()
    assert state.instance.vessels[-1].crane_hours == 50


@pytest.mark.parametrize(("now", "cost"), [(2, 18_600), (4, 18_350)])
def test_a_replan_resumes_even_if_its_past_is_now_read_otherwise(now, cost):
    """By hour 4, B has come early, which the release that stored these did not allow for."""
    options = {"out": f"replans/now-{now}", "now": now, "generations": 40, "algorithm": "paper"}
    result = bapga.solve("replans/replan.json", **options, **HERE)
    assert ([epoch.generation for epoch in result.epochs], result.cost) == ([1, 40], cost)


def test_a_list_with_every_key_for_cranes_opens_with_its_plan():
    instance = bapga.read("rosters/calls.csv", terminal="rosters/terminal.toml")
    assert instance.fingerprint() == bapga.read("rosters/instance.json").fingerprint()
    for plan in (bapga.read_plan("rosters/solve/plan.json"), bapga.read_plan("rosters/solve/plan.csv", instance)):
        assert bapga.check(instance, plan) == []


@pytest.mark.parametrize(("folder", "cost"), [("solve", 41_764), ("robust", 49_625.2109)])
def test_a_search_with_rosters_resumes(folder, cost):
    options = {"out": f"rosters/{folder}", "robust": folder == "robust", "generations": 2}
    first, second = bapga.solve("rosters/instance.json", **options, **HERE).epochs
    assert second.best_cost <= first.best_cost == pytest.approx(cost)


def test_a_search_with_rosters_by_regions_resumes():
    result = bapga.solve("rosters/regions.json", out="rosters/regions", generations=4, **HERE)
    *_, stored, resumed = result.epochs
    assert (stored.generation, resumed.generation) == (3, 4)
    assert stored.lower_bound <= resumed.lower_bound <= resumed.best_cost <= stored.best_cost
    assert stored.best_cost == pytest.approx(122926.0)


@pytest.mark.slow
def test_a_study_opens_and_resumes_with_its_runs_done():
    stored = bapga.Study.model_validate_json(Path("study/study.json").read_text())
    plans = {path: path.stat().st_mtime_ns for path in Path("study").rglob("plan.json")}
    assert bapga.study("study.toml", out="study", backend="local", tracking=False, resume=True) == stored
    assert [path.stat().st_mtime_ns == written for path, written in plans.items()] == [True, True]
