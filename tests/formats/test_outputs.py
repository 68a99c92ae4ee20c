"""No command destroys an input or an edit, and a full disk leaves the old files together."""

import resource
import shutil
import subprocess
from pathlib import Path

import pytest
from support import BAPGA, PAPER_10, PAPER_20, ROOT, command, solve_here

import bapga

LIST, TERMINAL = ROOT / "configs/calls/clean.csv", ("--terminal", ROOT / "configs/calls/terminal.toml")
QUICK = "--algorithm", "fcfs", "--backend", "local", "--no-tracking"


def files_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def kept_in(folder):
    return {name: data for name, data in files_in(folder).items() if ".earlier" in name}


@pytest.mark.parametrize(
    ("source", "name", "arguments"),
    [
        (LIST, "plan.csv", ["solve", "out/plan.csv", *TERMINAL, *QUICK]),
        (PAPER_10, "plan.json", ["solve", "out/../out/plan.json", *QUICK]),
        (LIST, "summary.csv", ["batch", "out/summary.csv", *TERMINAL, *QUICK]),
        (PAPER_10, "batch.json", ["batch", "out/batch.json", *QUICK]),
        (PAPER_10, "simulation.json", ["simulate", "out/simulation.json", "plan.json"]),
        (
            ROOT / "tests/cases/web-table.xls",
            "report.html",
            ["report", "out/report.html", "plan.json", "--terminal", ROOT / "tests/cases/terminal.toml"],
        ),
    ],
)
def test_an_input_in_the_place_of_an_output_is_refused(source, name, arguments):
    Path("out").mkdir()
    shutil.copy(source, Path("out", name))
    run = command(*arguments, "--out", "out")
    assert run.returncode == 2
    assert f"is an input, and the output {name} would replace it" in run.stderr
    assert files_in("out") == {name: source.read_bytes()}


def test_a_solve_replaces_its_own_files_and_keeps_every_edit():
    solve_here(PAPER_10, algorithm="fcfs", out="out")
    solve_here(PAPER_20, algorithm="fcfs", out="out")
    assert kept_in("out") == {}
    for edit in (b"first", b"second"):
        Path("out/plan.csv").write_bytes(edit)
        run = command("solve", PAPER_10, *QUICK, "--out", "out")
        assert "out/plan.csv may hold edits, so it is kept as plan.earlier.csv" in run.stderr
    assert kept_in("out") == {"plan.earlier-1.csv": b"first", "plan.earlier.csv": b"second"}


def test_a_replan_in_place_keeps_the_plan_that_it_started_from_and_the_edited_table():
    solve_here(PAPER_10, algorithm="fcfs", out="out")
    published = Path("out/plan.json").read_bytes()
    Path("out/plan.csv").write_bytes(b"edited")
    solve_here(PAPER_10, start_from="out/plan.json", now=5, out="out")
    second = Path("out/plan.json").read_bytes()
    solve_here(PAPER_10, start_from="out/plan.json", now=9, out="out")
    assert kept_in("out") == {
        "plan.earlier-1.json": published,
        "plan.earlier.json": second,
        "plan.earlier.csv": b"edited",
    }


@pytest.mark.parametrize("resume", [True, False])
@pytest.mark.parametrize("start_from", ["out/plan.json", "out/plan.csv"])
def test_an_interrupted_replan_in_place_goes_on_from_the_published_plan(start_from, resume):
    class Interrupter(bapga.Listener):
        def epoch_ended(self, epoch):
            token.cancel()

    solve_here(PAPER_20, algorithm="fcfs", out="out")
    published, token = Path(start_from).read_bytes(), bapga.CancelToken()
    replan = {"start_from": start_from, "now": 5, "algorithm": "paper", "generations": 150}
    undisturbed = solve_here(PAPER_20, **replan)
    assert solve_here(PAPER_20, **replan, out="out", listeners=[Interrupter()], cancel=token).generations < 150
    assert solve_here(PAPER_20, **replan, out="out", resume=resume).plan == undisturbed.plan
    assert [data for name, data in kept_in("out").items() if name.startswith("plan")] == [published]


def test_a_batch_keeps_an_annotated_summary_and_an_edited_plan():
    options = {"algorithm": "fcfs", "backend": "local", "tracking": False, "out": "out"}
    bapga.solve_batch(PAPER_10, **options)
    for name in ("summary.csv", "runs/paper-10/fcfs/seed-0/plan.csv"):
        Path("out", name).write_bytes(b"edited")
    bapga.solve_batch(PAPER_10, **options)
    assert kept_in("out") == {"summary.earlier.csv": b"edited", "runs/paper-10/fcfs/seed-0/plan.earlier.csv": b"edited"}


def test_generating_keeps_an_edited_instance_which_a_batch_then_passes_over():
    for vessels in (3, 4):
        command("generate", "--vessels", vessels, "--out", "in/week.json")
    Path("in/week.json").write_bytes(edited := Path("in/week.json").read_bytes() + b"\n")
    command("generate", "--vessels", 5, "--out", "in/week.json")
    assert kept_in("in") == {"week.earlier.json": edited}
    assert bapga.solve_batch(["in", "in/*.json"], algorithm="fcfs", backend="local", tracking=False).tally.total == 1


def test_a_disk_with_room_for_the_plan_but_not_the_report_changes_neither():
    solve_here(PAPER_10, algorithm="fcfs", out="out")
    before = files_in("out")
    run = subprocess.run(
        [*BAPGA, "solve", PAPER_20, *QUICK, "--out", "out"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000)),
        capture_output=True,
        text=True,
    )
    assert run.returncode == 2
    assert "report.html: cannot be written" in run.stderr
    assert files_in("out") == before
