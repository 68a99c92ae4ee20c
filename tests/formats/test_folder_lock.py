"""One solve or batch at a time in an output folder."""

from pathlib import Path

import pytest
from processes import eventually, kill_family, start
from support import BAPGA, PAPER_10, WEEK_60, command, solve_here

import bapga

HERE = "--backend", "local", "--no-tracking", "--out", "out"


@pytest.mark.parametrize(("first", "sign"), [("solve", "checkpoint.npz"), ("batch", "summary.csv")])
def test_a_second_writer_is_refused_until_the_first_has_crashed(first, sign):
    with start(*BAPGA, first, WEEK_60, "--algorithm", "paper", "--generations", 10**9, *HERE) as process:
        try:
            eventually(Path("out", sign).exists)
            runs = [command(second, PAPER_10, "--algorithm", "fcfs", *HERE) for second in ("solve", "batch")]
        finally:
            kill_family(process.pid)
    assert [(run.returncode, "another solve or batch is writing" in run.stderr) for run in runs] == [(2, True)] * 2
    assert not Path("out/plan.json").exists()
    assert not Path("out/runs/paper-10").exists()
    assert command(first, PAPER_10, "--algorithm", "fcfs", *HERE).returncode == 0
    assert not Path("out/.lock").exists()


def test_the_lock_holds_within_one_process_and_under_another_name():
    class SecondSolve(bapga.Listener):
        def finished(self, result):
            Path("alias").symlink_to("out")
            solve_here(WEEK_60, algorithm="fcfs", out="alias")

    with pytest.raises(bapga.InputError, match="alias: another solve or batch"):
        solve_here(PAPER_10, algorithm="fcfs", out="out", listeners=[SecondSolve()])
    assert bapga.read_plan("out/plan.json").instance == "paper-10"
    assert solve_here(WEEK_60, algorithm="fcfs", out="alias").plan == bapga.read_plan("out/plan.json")
