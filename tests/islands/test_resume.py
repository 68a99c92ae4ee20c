"""Checkpoints, and what a killed or interrupted solve leaves."""

import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from mlflow import MlflowClient
from processes import all_end, eventually, family_of, finish, kill_family, read_until, start
from support import BAPGA, PAPER_20, WEEK_60, command, solve_here

import bapga
from bapga.islands.checkpoint_file import read_checkpoint


class Interrupter(bapga.Listener):
    """Sends a real SIGINT after an epoch, or with 0, before the search."""

    def __init__(self, after):
        self.after = after

    def started(self, instance, config):
        if self.after == 0:
            os.kill(os.getpid(), signal.SIGINT)

    def epoch_ended(self, epoch):
        if epoch.number == self.after:
            os.kill(os.getpid(), signal.SIGINT)


def course(result):
    return [
        (epoch.best_cost, epoch.lower_bound, epoch.migrations, [island.mean_cost for island in epoch.islands])
        for epoch in result.epochs
    ]


def statuses():
    client = MlflowClient(f"sqlite:///{Path.cwd()}/mlflow.db")
    runs = client.search_runs([experiment.experiment_id for experiment in client.search_experiments()])
    return sorted(run.info.status for run in runs)


@pytest.mark.parametrize(("algorithm", "interval"), [("paper", 10), ("memetic", 1)])
def test_an_interrupted_search_resumes_on_the_same_course(algorithm, interval):
    instance, config = bapga.generate(120, seed=2), {"migration": {"interval": interval, "topology": "random"}}
    options = {"algorithm": algorithm, "islands": 3, "generations": 4 * interval, "seed": 4}
    cut = solve_here(instance, config, **options, out="out", listeners=[Interrupter(2)])
    assert (cut.stopped_by, cut.generations, bapga.read_plan("out/plan.json")) == (
        "interrupted",
        2 * interval,
        cut.plan,
    )
    resumed = solve_here(instance, config, **options | {"islands": None}, out="out", resume=True)
    whole = solve_here(instance, config, **options)
    assert resumed.epochs[:2] == cut.epochs
    assert (resumed.plan, course(resumed)) == (whole.plan, course(whole))


def test_an_interrupt_before_the_search_still_leaves_a_plan():
    result = solve_here(WEEK_60, out="out", listeners=[Interrupter(0)])
    assert result.stopped_by == "interrupted"
    assert result.cost <= result.greedy_cost
    assert bapga.read_plan("out/plan.json") == result.plan
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.slow
def test_a_killed_driver_resumes_to_the_same_plan_and_its_run_is_ended():
    arguments = "solve", WEEK_60, "--algorithm", "paper", "--backend", "local", "--out", "out"
    with start(*BAPGA, *arguments, "--generations", 10**8) as process:
        eventually(lambda: any(Path("mlartifacts").glob("*/artifacts/instance.json")))
        eventually(Path("out/checkpoint.npz").exists)
        kill_family(process.pid)
    reached = read_checkpoint(Path("out")).state.status.generation
    assert reached > 0
    assert statuses() == ["RUNNING"]
    resumed = command(*arguments, "--generations", reached + 500, "--resume")
    assert f"Resuming at generation {reached:,}" in resumed.stderr
    whole = solve_here(WEEK_60, algorithm="paper", generations=reached + 500, islands=None)
    assert bapga.read_plan("out/plan.json") == whole.plan
    assert statuses() == ["FINISHED", "KILLED"]


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_ends_the_run_and_every_process(ending):
    process = start(
        *BAPGA, "solve", WEEK_60, "--algorithm", "paper", "--generations", 10**8, "--backend", "ray", "--out", "out"
    )
    read_until(process, " s  generation ")
    eventually(lambda: any(Path("mlartifacts").glob("*/artifacts/instance.json")))
    family = family_of(process.pid)
    process.send_signal(ending)
    output = finish(process)
    assert len(family) > 5
    assert all_end(family)
    assert statuses() == ["KILLED"]
    if ending != signal.SIGKILL:
        assert (process.returncode, "Traceback" in output, "stopped: interrupted" in output) == (130, False, True)
        assert bapga.check(bapga.read(WEEK_60), bapga.read_plan("out/plan.json")) == []


def test_a_finished_search_is_not_repeated_and_can_be_extended():
    first = solve_here(PAPER_20, algorithm="paper", generations=50, out="out")
    again = solve_here(PAPER_20, algorithm="paper", generations=50, out="out", resume=True)
    longer = solve_here(PAPER_20, algorithm="paper", generations=150, out="out", resume=True)
    assert (again.plan, again.epochs) == (first.plan, first.epochs)
    assert course(longer) == course(solve_here(PAPER_20, algorithm="paper", generations=150))


def test_a_checkpoint_of_other_work_or_a_damaged_one_is_refused_and_kept():
    options = {"algorithm": "paper", "generations": 5, "out": "out", "resume": True}
    solve_here(PAPER_20, **options)
    path = Path("out/checkpoint.npz")
    whole = path.read_bytes()
    with pytest.raises(bapga.InputError, match="is for another instance"):
        solve_here(WEEK_60, **options)
    with pytest.raises(bapga.InputError, match="was made with seed = 0, not 1"):
        solve_here(PAPER_20, **options, seed=1)
    assert path.read_bytes() == whole
    middle = len(whole) // 2
    for damaged in (b"", whole[:middle], whole[:middle] + b"\xff\xfe" + whole[middle + 2 :]):
        path.write_bytes(damaged)
        with pytest.raises(bapga.InputError, match="is damaged"):
            solve_here(PAPER_20, **options)
    np.savez(path, header=np.frombuffer(b'{"format": 2}', np.uint8))
    with pytest.raises(bapga.InputError, match="needs a later version"):
        solve_here(PAPER_20, **options)


def test_forgetting_to_resume_does_not_lose_an_unfinished_search():
    solve_here(PAPER_20, algorithm="paper", out="out", listeners=[Interrupter(2)])
    unfinished = Path("out/checkpoint.npz").read_bytes()
    solve_here(PAPER_20, algorithm="paper", generations=1, out="out")
    assert Path("out/checkpoint.earlier.npz").read_bytes() == unfinished


def test_a_checkpoint_is_plain_arrays_and_a_versioned_header():
    solve_here(PAPER_20, generations=1, out="out")
    with np.load("out/checkpoint.npz", allow_pickle=False) as archive:
        assert {archive[name].dtype.kind for name in archive} == {"u", "i", "f"}
        assert json.loads(archive["header"].tobytes())["format"] == 1
