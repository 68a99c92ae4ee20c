"""`bapga simulate` and `solve --robust` as commands: their files, their back ends, and a lost worker."""

import json
import os
import signal
from pathlib import Path

import psutil
import pytest
from mlflow import MlflowClient
from processes import all_end, eventually, family_of, finish, read_until, start
from support import BAPGA, PAPER_20, WEEK_60, call, command, solve_here, terminal

import bapga

pytestmark = pytest.mark.slow


def test_the_terminal_the_files_the_page_and_mlflow_agree(browser):
    name = "<img src=x onerror=alert(1)>"
    instance = bapga.Instance(**terminal([call(name, 0, 8, 2), call("B", 1, 8, 2, latest_departure=9)], berths=1))
    bapga.write_instance(instance, "calls.json")
    solve_here(instance, out="out")
    Path("history.csv").write_text("Vessel,ETA,ATA\nX,0,0\nY,10,13\nZ,20,19")
    run = command("simulate", "calls.json", "out/plan.csv", "--delays", "history.csv", "--scenarios", 12, "--seed", 1)
    assert run.returncode == 0, run.stderr
    simulation = bapga.Simulation.model_validate_json(Path("out/simulation.json").read_text())
    held = simulation.policies["hold"]
    assert list(simulation.policies) == ["hold", "replan", "fcfs"]
    assert simulation.delays.history == (-1, 0, 3)
    assert held.mean_cost_interval[0] < held.mean_cost < held.mean_cost_interval[1]
    assert held.missed_deadlines > 0
    assert held.p90_cost == sorted(held.costs)[10]
    assert f"{held.mean_cost:,.0f}" in run.stdout
    assert name in run.stdout

    page = browser.new_page()
    page.goto(Path("out/simulation.html").absolute().as_uri())
    assert page.locator("#sources td").first.inner_text() == name
    assert not page.locator("img").count()
    assert page.locator(".histogram").count() == 3
    assert f"{held.mean_cost:,.0f}" in page.inner_text("#figures")
    assert max(bar.bounding_box()["height"] for bar in page.locator(".histogram i").all()) > 50

    client = MlflowClient(f"sqlite:///{Path.cwd()}/mlflow.db")
    [logged] = client.search_runs([client.get_experiment_by_name("bapga").experiment_id])
    assert (logged.info.status, logged.data.params["scenarios"]) == ("FINISHED", "12")
    assert logged.data.metrics["hold/mean_cost"] == held.mean_cost
    assert {"simulation.json", "simulation.html", "plan.json"} <= {
        one.path for one in client.list_artifacts(logged.info.run_id)
    }


def busy_worker(driver):
    """A process below the driver that is playing scenarios on Ray."""
    for process in family_of(driver):
        try:
            if process.cmdline()[:1] and process.cmdline()[0].startswith("ray::run_packed"):
                return process
        except psutil.Error:
            continue
    return None


def test_ray_gives_the_figures_of_this_process_although_a_worker_is_killed(monkeypatch):
    solve_here(PAPER_20, out="out")
    flags = "--scenarios", 20, "--late-share", "50%", "--no-tracking", "--backend", "ray"
    process = start(*BAPGA, "simulate", PAPER_20, "out/plan.json", *flags)
    os.kill(eventually(lambda: busy_worker(process.pid)).pid, signal.SIGKILL)
    assert "mean cost" in finish(process)
    assert process.returncode == 0
    monkeypatch.setattr("bapga.experiments.simulation.tasks.TASK_SECONDS", 1e-5)
    monkeypatch.setattr("bapga.experiments.simulation.tasks.PROCESS_START_SECONDS", 1e9)
    here = bapga.simulate(PAPER_20, "out/plan.json", scenarios=20, late_share=0.5, backend="local", tracking=False)
    assert json.loads(Path("out/simulation.json").read_text()) == here.model_dump(mode="json")


def test_an_interrupt_sums_up_what_was_played():
    solve_here(WEEK_60, algorithm="fcfs", out="out")
    flags = "--scenarios", 5000, "--policy", "hold", "--policy", "fcfs", "--no-tracking", "--backend", "local"
    process = start(*BAPGA, "simulate", WEEK_60, "out/plan.json", *flags)
    read_until(process, "scenarios done")
    read_until(process, "scenarios done")
    family = family_of(process.pid)
    process.terminate()
    assert "Interrupted after" in finish(process)
    assert process.returncode == 130
    assert all_end(family)
    simulation = json.loads(Path("out/simulation.json").read_text())
    assert 0 < simulation["scenarios"] == len(simulation["policies"]["hold"]["costs"]) < 5000


def test_a_robust_solve_on_ray_finds_the_plan_of_threads_and_says_what_it_saves():
    flags = "--robust", "--mean-delay", 3, "--generations", 2, "--islands", 2, "--backend", "ray", "--out", "out"
    run = command("solve", PAPER_20, *flags)
    assert run.returncode == 0, run.stderr
    here = solve_here(PAPER_20, generations=2, robust=bapga.Delays(mean_delay=3))
    assert bapga.read_plan("out/plan.json") == here.plan
    assert "Ray actor" in run.stdout
    for text in (run.stdout, Path("out/report.html").read_text()):
        assert all(f"{cost:,.0f}" in text for cost in (here.robustness.mean_cost, here.robustness.ordinary_mean_cost))
    client = MlflowClient(f"sqlite:///{Path.cwd()}/mlflow.db")
    [logged] = client.search_runs([client.get_experiment_by_name("bapga").experiment_id])
    assert (logged.data.params["robust.mean_delay"], logged.data.metrics["mean_cost"]) == (
        "3.0",
        here.robustness.mean_cost,
    )
    assert "are for --robust" in command("solve", PAPER_20, "--late-share", 0.2).stderr


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        (["--delays", "history.csv"], "--delays-column arrival=HEADER"),
        (["--delays", "history.csv", "--delays-only", "North"], "--delays-only North: must be"),
        (["--late-share", 40], "0.4 or 40%"),
        (["--mean-delay", -1], "error: --mean-delay: must be"),
        (["--notice", -1], "error: --notice: must be"),
        (["--notice", -1, "--replan-interval", 0], "\n  --replan-interval: must be"),
    ],
)
def test_a_fault_in_the_delays_names_the_flag_that_mends_it(flags, remedy):
    Path("history.csv").write_text("vessel,berth,cranes\nA,B1,2\n")
    Path("plan.csv").write_text("vessel,berth,start,end,cranes\n")
    run = command("simulate", PAPER_20, "plan.csv", *flags)
    assert run.returncode == 2, run.stderr
    assert remedy in run.stderr
