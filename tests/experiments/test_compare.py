import csv
import itertools
import statistics
from pathlib import Path

import pytest
from support import PAPER_10, PAPER_20, command, solve_here

import bapga
from bapga.experiments.comparison.convergence import mean_curve
from bapga.experiments.comparison.scores import Pair, Score, score_trials
from bapga.experiments.comparison.trials import Trial, trials_of
from bapga.tracking.store import StoredRun


def trials(configuration, **costs):
    return [
        Trial(configuration, instance, "", cost, cost and 0.5, cost and 2.0)
        for instance, per_seed in costs.items()
        for cost in per_seed
    ]


def test_scores_worked_by_hand():
    comparison = score_trials(
        trials("a", x=[100, 110, 120], y=[200, 200, 200], z=[50])
        + trials("b", x=[105, 105], y=[200, 200], z=[40, None])
    )
    assert comparison.lowest == {"x": 100, "y": 200, "z": 40}
    assert comparison.configurations[0] == pytest.approx(Score("a", 3, 7, 0, 0.25 / 3, 0.35 / 3, 0.05, 0.5, 2, 1, 1, 1))
    assert comparison.configurations[1] == pytest.approx(Score("b", 3, 6, 1, 0.05 / 3, 0.05 / 3, 0, 0.5, 2, 1, 1, 1))
    assert comparison.is_even


def test_wins_count_on_shared_instances_only():
    comparison = score_trials(trials("a", x=[1], y=[9]) + trials("b", x=[2], z=[0]))
    assert comparison.pairs == [Pair("a", "b", 1, 0, 0), Pair("b", "a", 0, 0, 1)]
    assert not comparison.is_even


def test_runs_are_told_apart_by_content_and_a_repeat_counts_once():
    clock = itertools.count()

    def run(digest, cost, **settings):
        parameters = {"instance": "week", "instance_hash": digest, "seed": "0", "islands": "2", "gap": "0", **settings}
        return StoredRun("", next(clock), parameters, {"configuration": "ga"}, {"cost_total": cost})

    found = trials_of([run("aa", 1), run("aa", 2, backend="local"), run("bb", 3), run("aa", 4, islands="8")])
    assert [(trial.configuration, trial.instance, trial.cost) for trial in found] == [
        ("ga islands=2", "week (aa)", 2),
        ("ga islands=2", "week (bb)", 3),
        ("ga islands=8", "week (aa)", 4),
    ]


def test_the_mean_curve_begins_when_every_run_has_a_plan():
    times, values = mean_curve([[(1, 8), (4, 2)], [(2, 6), (3, 4)]])
    assert (times.tolist(), values.tolist()) == ([2, 3, 4], [7, 6, 3])


@pytest.mark.slow
def test_a_batch_is_compared_from_its_store():
    configs = [bapga.Config(name="=$\\odd[/b]$", algorithm="fcfs"), bapga.Config(algorithm="paper", generations=30)]
    batch = bapga.solve_batch([PAPER_10, PAPER_20], configs, seeds=3, backend="local", experiment="study")
    run = command("compare", "--batch", batch.id, "--out", "out")
    assert (run.returncode, run.stderr) == (0, "")
    assert "=$\\odd[/b]$" in run.stdout and "116,600" in run.stdout

    with Path("out/instances.csv").open(encoding="utf-8-sig") as file:
        rows = {(row["instance"], row["configuration"]): row for row in csv.DictReader(file)}
    costs = [solve_here(PAPER_20, algorithm="paper", generations=30, seed=seed).cost for seed in range(3)]
    figures = [float(rows["paper-20", "paper"][name]) for name in ("best", "mean", "spread")]
    assert figures == pytest.approx([min(costs), statistics.mean(costs), statistics.stdev(costs)])
    assert rows["paper-20", "'=$\\odd[/b]$"]["mean"] == "116600"
    assert Path("out/convergence.png").read_bytes().startswith(b"\x89PNG")

    narrowed = bapga.compare(experiments=["study"], instances=["*-10"], configurations=["paper"])
    assert [(score.instance, score.runs) for score in narrowed.instances] == [("paper-10", 3)]
    with pytest.raises(bapga.BackendError, match="no experiment 'bapga', only Default, study"):
        bapga.compare()


def test_comparing_creates_no_store():
    with pytest.raises(bapga.InputError, match="there is no MLflow store"):
        bapga.compare()
    assert not list(Path().iterdir())
