"""`--set`, `overrides` and `[grid] instance.KEY`."""

import csv
from pathlib import Path

import pytest
from support import PAPER_10, ROOT, call, command, solve_here, terminal

import bapga
from bapga.formats.overrides import parse_assignments

WEEK = {"path": ROOT / "configs/calls/week.csv", "terminal": ROOT / "configs/calls/week-terminal.toml"}
CLEAN = {"path": ROOT / "configs/calls/clean.csv", "terminal": ROOT / "configs/calls/terminal.toml"}
HERE = ("--backend", "local", "--generations", 1)


def test_values_are_read_as_in_toml_or_else_as_text():
    texts = ["cranes=13", "costs={waiting=1.5}", "time_zone=Europe/Paris", "crane_reach=[]", "name = a=b"]
    assert parse_assignments(texts) == {
        "cranes": 13,
        "costs.waiting": 1.5,
        "time_zone": "Europe/Paris",
        "crane_reach": [],
        "name": "a=b",
    }


def test_an_override_gives_what_editing_the_terminal_file_does():
    edits = {
        "cranes = 11": "cranes = 13",
        "length = 1150": "length = 1250",
        "hour = 28": "hour = 32",
        "gangs = 8": "gangs = 10",
    }
    text = WEEK["terminal"].read_text()
    for old, new in edits.items():
        text = text.replace(old, new)
    Path("edited.toml").write_text(text)
    overrides = {"cranes": 13, "berths": {"Quay": {"length": 1250}}, "moves_per_crane_hour": 32, "shifts.5.gangs": 10}
    assert (
        bapga.read(**WEEK, overrides=overrides).fingerprint()
        == bapga.read(WEEK["path"], terminal="edited.toml").fingerprint()
    )


def test_entries_are_named_by_id_or_all_at_once_and_a_new_id_adds_one():
    overrides = {
        "berths.T4.length": 350,
        "berths.T4.id": "T4",
        "vessels.*.max_cranes": 4,
        "vessels.ALBA STAR.draft": 11,
    }
    instance = bapga.read(**CLEAN, overrides=overrides)
    assert (instance.berths[-1].id, instance.berths[-1].length) == ("T4", 350)
    assert ({one.max_cranes for one in instance.vessels}, instance.vessels[0].draft) == ({4}, 11)


def test_fixing_the_cranes_of_a_list_leaves_them_on_their_rail():
    instance = bapga.read(**CLEAN, overrides={"crane_assignment": "fixed"})
    assert (instance.crane_layout, instance.crane_assignment) == ("rail", "fixed")


def test_other_mooring_and_crane_ranges_do_not_change_the_work_that_is_read_from_a_stay():
    Path("list.csv").write_text("Vessel,ETA,ETD,LOA\nA,2027-03-12 06:00,2027-03-12 18:00,250\n")
    plain, slow = (
        bapga.read("list.csv", terminal=CLEAN["terminal"], overrides=one)
        for one in ({}, {"mooring_hours": 2, "crane_ranges.*.max_cranes": 8})
    )
    assert (slow.vessels[0].crane_hours, slow.vessels[0].max_cranes) == (plain.vessels[0].crane_hours, 8)


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("crane=13", "with crane=13: .*did you mean 'cranes'"),
        ("cranes=many", "cranes: must be a whole number"),
        ("berths.B9.length=1", "berths.B9.length: there is no 'B9'"),
        ("cranes.1=2", "has no part '1'"),
        ("vessels.*.moves_per_crane_hour=40", "only says how work is shown"),
        ("shifts.1.gangs=2", "that list is empty"),
        ("cranes", "must be KEY=VALUE"),
    ],
)
def test_a_bad_override_is_named(assignment, message):
    with pytest.raises(bapga.InputError, match=message):
        bapga.read(PAPER_10, overrides=parse_assignments([assignment]))


def test_an_instance_in_memory_is_solved_with_its_overrides():
    instance = bapga.Instance(**terminal([call("A", 0, 8, 2), call("B", 0, 8, 2)], cranes=2))
    assert solve_here(instance).cost - solve_here(instance, overrides={"cranes": 4}).cost == 600


def test_a_plan_for_a_variant_is_checked_with_the_same_flag():
    assert command("solve", PAPER_10, "--set", "costs.crane=1", *HERE, "--no-tracking", "--out", "out").returncode == 0
    assert command("check", PAPER_10, "out/plan.json", "--set", "costs.crane=1").returncode == 0
    assert command("check", PAPER_10, "out/plan.json").returncode == 1


@pytest.mark.slow
def test_the_variants_of_a_grid_are_paired_in_mlflow_and_in_a_comparison():
    Path("grid.toml").write_text("[grid]\ninstance.cranes = [6, 12]\n")
    assert "also given as an option" in command("batch", PAPER_10, "--config", "grid.toml", "--set", "cranes=9").stderr
    assert command("batch", PAPER_10, "--config", "grid.toml", "--seeds", 6, *HERE).returncode == 0
    with Path("results/batch/summary.csv").open(encoding="utf-8-sig") as file:
        assert {row["configuration"] for row in csv.DictReader(file)} == {"cranes=6", "cranes=12"}
    comparison = bapga.compare()
    assert (comparison.winner, comparison.differences[0].runs, [*comparison.lowest]) == ("cranes=12", 6, ["paper-10"])
