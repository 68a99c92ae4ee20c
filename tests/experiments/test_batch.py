import csv
import json
import os
import signal
from pathlib import Path

import pytest
from mlflow import MlflowClient
from processes import all_end, eventually, family_of, finish, start
from support import BAPGA, PAPER_10, PAPER_20, ROOT, WEEK_60, call, command, solve_here, terminal

import bapga
from bapga.experiments.batches.inputs import find_inputs, folder_names
from bapga.formats.grids import read_grid
from bapga.runtime.machine import usable_cores

HERE = {"backend": "local", "tracking": False, "out": "out"}


def summary(folder="out"):
    with Path(folder, "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def written(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)
    return Path(path)


@pytest.mark.slow
def test_files_seeds_and_a_grid_on_ray_with_tracking():
    written("north/week.json", PAPER_10.read_text())
    written("south/deep/week.json", PAPER_20.read_text())
    written("south/=cut.json", PAPER_10.read_text()[:300])
    written(
        "south/late.json", json.dumps(terminal([call(name, 0, 5, 1, latest_departure=6) for name in "AB"], berths=1))
    )
    written("grid.toml", 'generations = 20\n[grid]\nalgorithm = ["paper", "memetic"]')
    run = command(
        "batch", "n*/*.json", "south", "gone.json", "--config", "grid.toml", "--seeds", 2, "--seed", 5, "--out", "out"
    )
    assert run.returncode == 1, run.stderr
    assert "8 of 20 runs done, 12 failed" in run.stdout

    rows = summary()
    assert [(row["configuration"], row["seed"]) for row in rows[:4]] == [
        (f"algorithm={algorithm}", seed) for algorithm in ("paper", "memetic") for seed in "56"
    ]
    reasons = {row["file"]: row["reason"] for row in rows if row["status"] == "failed"}
    assert "cut short" in reasons["south/=cut.json"]
    assert "No such file" in reasons["gone.json"]
    assert "no plan exists" in reasons["south/late.json"]
    done = [row for row in rows if row["status"] == "done"]
    assert len({row["plan"] for row in done}) == 8
    assert len({row["host"] for row in done}) <= usable_cores()
    for row in done:
        alone = solve_here(row["file"], algorithm=row["configuration"][10:], generations=20, seed=int(row["seed"]))
        assert (bapga.read_plan(Path("out", row["plan"])), float(row["cost"])) == (alone.plan, alone.cost)

    client = MlflowClient(f"sqlite:///{Path.cwd()}/mlflow.db")
    [parent] = client.search_runs(["1"], "attributes.run_name = 'batch out'")
    children = client.search_runs(["1"], f"tags.mlflow.parentRunId = '{parent.info.run_id}'")
    assert (parent.info.status, parent.data.metrics["runs_failed"]) == ("FINISHED", 12)
    assert sorted(child.info.status for child in children) == ["FAILED"] * 4 + ["FINISHED"] * 8
    [child] = client.search_runs(
        ["1"], "tags.instance = 'paper-20' and tags.configuration = 'algorithm=memetic' and params.seed = '6'"
    )
    assert (child.data.tags["algorithm"], child.data.metrics["cost_total"]) == ("memetic", 107_000)
    assert bapga.read_plan(client.download_artifacts(child.info.run_id, "plan.json", ".")).cost.total == 107_000
    assert not Path("out/mlflow-pending").exists()


@pytest.mark.slow
def test_resume_skips_finished_runs_and_notices_what_changed():
    for name, seed in (("a", 1), ("b", 2), ("c", 3)):
        bapga.write_instance(bapga.generate(6, seed=seed), f"calls/{name}.json")

    def batch(**options):
        before = {path: path.stat().st_ino for path in Path("out").rglob("plan.json")}
        result = bapga.solve_batch(
            Path("calls").absolute() if before else "calls", **HERE, algorithm="fcfs", resume=True, **options
        )
        redone = [path.parts[2] for path in Path("out").rglob("plan.json") if path.stat().st_ino != before.get(path)]
        assert result.tally.done - result.tally.skipped == len(redone)
        return result.id, "".join(sorted(redone))

    batch_id, redone = batch()
    first = summary()
    assert redone == "abc"
    assert batch() == (batch_id, "")
    assert [row | {"file": ""} for row in summary()] == [row | {"file": ""} for row in first]
    bapga.write_instance(bapga.generate(7), "calls/b.json")
    Path("out", first[2]["plan"]).unlink()
    assert batch() == (batch_id, "bc")
    assert len(bapga.read_plan(Path("out", first[1]["plan"])).assignments) == 7
    bapga.write_instance(bapga.generate(5), "calls/0/a.json")
    assert batch()[1].startswith("a-")
    assert len(bapga.read_plan(Path("out", first[0]["plan"])).assignments) == 6
    Path("calls/0/a.json").unlink()
    assert batch(time_limit=9) == (batch_id, "abc")


@pytest.mark.slow
def test_a_long_run_outlasts_a_killed_worker_and_an_interrupt_with_its_plan_unchanged(monkeypatch):
    # Workers are processes of their own, so their time slices are shortened as they start.
    written(
        "hook/sitecustomize.py",
        "import bapga.experiments.batches.worker as w; w.SLICE_SECONDS = w.SLICE_SECONDS_PER_VESSEL = 0",
    )
    monkeypatch.setenv("PYTHONPATH", str(Path("hook").absolute()))
    flags = "--algorithm", "paper", "--generations", 2000, "--backend", "local", "--no-tracking", "--out", "out"
    process, state = start(*BAPGA, "batch", WEEK_60, *flags), Path("out/runs/week-60/paper/seed-0/run.json")
    eventually(state.exists)
    first = json.loads(state.read_text())["figures"]["host"]
    os.kill(int(first.rpartition(":")[2]), signal.SIGKILL)
    eventually(lambda: json.loads(state.read_text())["figures"]["host"] != first)
    family = family_of(process.pid)
    process.terminate()
    assert "--resume" in finish(process)
    assert process.returncode == 130
    assert all_end(family)
    [row] = summary()
    assert row["status"] == "unfinished"
    assert 0 < int(row["generations"]) < 2000
    assert bapga.check(bapga.read(WEEK_60), bapga.read_plan(Path("out", row["plan"]))) == []

    process = start(*BAPGA, "batch", WEEK_60, *flags, "--resume")
    figures = eventually(lambda: (now := json.loads(state.read_text())["figures"])["host"] != row["host"] and now)
    assert figures["generations"] > int(row["generations"])
    assert "1 of 1 run done" in finish(process)
    assert bapga.read_plan(Path("out", row["plan"])) == solve_here(WEEK_60, algorithm="paper", generations=2000).plan
    assert not list(Path("out").rglob("*.npz"))


def test_inputs_are_found_once_and_results_are_not_inputs():
    names = "a.json", "b[1].yaml", "sub/c.TXT", "notes.md", ".hidden.json", "grid.toml", "old/plan.json", "out/x.json"
    for name in names:
        written(name, "")
    found = ["a.json", "b[1].yaml", "sub/c.TXT"]
    assert find_inputs([".", "sub/../a.json"], [Path("out"), Path("grid.toml")]) == list(map(Path, found))
    assert find_inputs(["b[1].yaml", "**/*.TXT", "*.xml"], []) == list(map(Path, [*found[1:], "*.xml"]))
    with pytest.raises(bapga.InputError, match="no instance file"):
        find_inputs(["*.xml"], [])


def test_folder_names_are_safe_and_distinct():
    names = [
        *folder_names(dict(zip("123456", ["week", "Week", "a/b", "a b", "..", "plain"], strict=True)), {}).values()
    ]
    assert len({name.casefold() for name in names}) == 6
    assert names[-2:] == ["_", "plain"]
    assert not any("/" in name for name in names)


def test_a_grid_is_every_combination_by_name():
    configs = read_grid(ROOT / "configs/grids/migration.toml")
    assert [config.name for config in configs[:3]] == [
        "topology=ring interval=10",
        "topology=ring interval=100",
        "topology=full interval=10",
    ]
    assert len(configs) == 6
    assert (configs[-1].islands, configs[-1].migration.topology, configs[-1].migration.interval) == (4, "random", 100)
    assert [config.name for config in read_grid(ROOT / "configs/paper.toml")] == ["paper"]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("[grid]\nislands = 2", {}, "grid.islands: must be a list"),
        ("[grid]\nislands = [2, 2]", {}, "lists a value twice"),
        ("[grid]\nislands = [0, -2]", {}, "islands: must be greater"),
        ("[grid]\nseed = [1, 2]", {}, "use --seeds"),
        ("[grid]\nmigration.topolgy = ['ring']", {}, "did you mean 'topology'"),
        ("[grid]\nislands = [1, 2]", {"islands": 3}, "also given as an option"),
        ("", {"seeds": 0}, "seeds: must be at least 1"),
        ("", {"cpus_per_run": 9999}, "cpus_per_run: is more than"),
        ("", {"out": "grid.toml"}, "cannot be used as the output folder"),
        ("", {"time_limt": 3}, "did you mean 'time_limit'"),
    ],
)
def test_a_batch_that_cannot_be_is_refused_before_it_starts(text, options, cause):
    with pytest.raises(bapga.InputError, match=cause):
        bapga.solve_batch(PAPER_10, written("grid.toml", text), **HERE | options)
    assert not Path("out/summary.csv").exists()
