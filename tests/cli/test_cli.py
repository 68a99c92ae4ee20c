import contextlib
import json
import os
import pty
import subprocess
from pathlib import Path

import pytest
from support import BAPGA, PAPER_10, PAPER_20, ROOT, call, command, terminal

import bapga

HERE = ("--backend", "local", "--no-tracking")


def saved(name, data):
    Path(name).write_text(json.dumps(data))
    return name


def test_a_generated_instance_is_solved_and_its_plan_passes_check():
    assert command("generate", "--vessels", 12, "--seed", 4, "--out", "calls.yaml").returncode == 0
    assert (
        bapga.read("calls.yaml")
        == bapga.generate(12, seed=4)
        == bapga.Instance(**json.loads(command("generate", "--vessels", 12, "--seed", 4).stdout))
    )

    solved = command("solve", "calls.yaml", *HERE)
    plan = json.loads(Path("results/calls/plan.json").read_text())
    assert solved.returncode == 0
    assert f"{plan['cost']['total']:,}" in solved.stdout
    assert "proven optimal" in solved.stdout
    assert (plan["format"], plan["lower_bound"], plan["gap"]) == (1, plan["cost"]["total"], 0)
    assert "generation" in solved.stderr
    assert "\x1b" not in solved.stderr + solved.stdout
    assert not Path("mlflow.db").exists()
    assert command("check", "calls.yaml", "results/calls/plan.json").returncode == 0

    plan["assignments"][0]["start"] -= 100
    checked = command("check", "calls.yaml", saved("edited.json", plan))
    assert checked.returncode == 1
    assert "arrival: vessel V1" in checked.stdout
    assert "handling_time: vessel V1" in checked.stdout


def test_flags_override_the_configuration():
    run = command("solve", PAPER_10, "--config", ROOT / "configs/paper.toml", "--generations", 7, *HERE)
    assert "paper, 1 island" in run.stderr
    assert ["generations", "7"] in [line.split()[:2] for line in run.stdout.splitlines()]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.json"], "missing.json: cannot be read: No such file"),
        (["long.json"], "long.json: vessel A, length: 999 m fits no berth"),
        (["far.json"], "far.json: vessel C, arrival: 1000000000 is too far"),
        ([PAPER_10, "--time-limit", "nan"], "error: --time-limit: must be a finite number"),
        ([PAPER_10, "--islands", "0"], "error: --islands: must be greater than or equal to 1"),
        ([PAPER_10, "--berth-change=-1"], "error: --berth-change: must be"),
        ([PAPER_10, "--gap", "5"], "--gap: must be a percentage"),
        ([PAPER_10, "--config", "typo.toml"], "typo.toml: migration: unknown key 'topolgy'; did you mean 'topology'?"),
        ([PAPER_10, "--out", "typo.toml"], "typo.toml: cannot be used as the output folder"),
        ([PAPER_10, "--address", "auto"], "backend is 'local'"),
    ],
)
def test_bad_input_is_one_line_and_exit_code_2(arguments, cause):
    saved("long.json", terminal([call("A", 0, 4, 2, length=999)]))
    saved("far.json", terminal([call("A", 0, 4, 2), call("B", 5, 4, 2), call("C", 1e9, 4, 2)]))
    Path("typo.toml").write_text("[migration]\ntopolgy = 'ring'")
    run = command("solve", *arguments, *HERE)
    assert (run.returncode, run.stdout) == (2, "")
    [line] = run.stderr.splitlines()
    assert line.startswith("error: ")
    assert cause in line


def test_no_plan_is_exit_code_3():
    run = command(
        "solve", saved("late.json", terminal([call("A", 0, 9, 1, latest_departure=4)])), "--out", "out", *HERE
    )
    assert run.returncode == 3
    assert "late.json: no plan exists: vessel A cannot finish by 4" in run.stderr
    assert not Path("out/plan.json").exists()


def test_names_stay_text_in_the_terminal():
    run = command(
        "solve",
        saved("odd.json", terminal([call("A", 0, 4, 2)], name="[/red]:ship:\x1b[2J")),
        "--algorithm",
        "fcfs",
        *HERE,
    )
    assert "[/red]:ship:\\x1b[2J" in run.stderr


def test_a_terminal_gets_a_live_line():
    reader, writer = pty.openpty()
    arguments = [*BAPGA, "solve", PAPER_20, "--algorithm", "paper", *HERE]
    with subprocess.Popen(arguments, stdout=writer, stderr=writer, env={**os.environ, "TERM": "xterm"}):
        os.close(writer)
        screen = b""
        with contextlib.suppress(OSError), os.fdopen(reader, "rb", buffering=0) as stream:
            while chunk := stream.read(4096):
                screen += chunk
    assert b"\x1b[2K" in screen
    assert b"generation 1,000" in screen
    assert b"below greedy" in screen
    assert b" s  generation" not in screen
