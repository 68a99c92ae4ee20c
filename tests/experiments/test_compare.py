import csv
import itertools
import os
import statistics
import sys
from pathlib import Path

import pytest
from mlflow import MlflowClient
from processes import start
from scipy import stats
from support import PAPER_10, PAPER_20, command, solve_here

import bapga
from bapga.experiments.comparison.bands import band_of
from bapga.experiments.comparison.convergence import convergence_figure
from bapga.experiments.comparison.scores import Pair, score_trials
from bapga.experiments.comparison.trials import Trial, trials_of
from bapga.tracking.store import StoredRun


def trials(configuration, **costs):
    return [
        Trial(configuration, instance, "", cost, cost and 0.5, cost and 2.0, str(seed))
        for instance, per_seed in costs.items()
        for seed, cost in enumerate(per_seed)
    ]


def test_the_scores_are_as_worked_by_hand():
    comparison = score_trials(
        trials("a", x=[100, 110, 120], y=[200, 200, 200], z=[50])
        + trials("b", x=[105, 105], y=[200, 200], z=[40, None])
    )
    assert comparison.lowest == {"x": 100, "y": 200, "z": 40}
    assert comparison.configurations[0][:12] == pytest.approx(("a", 3, 7, 0, 0.25 / 3, 0.35 / 3, 0.05, 0.5, 2, 1, 1, 1))
    assert comparison.configurations[1][:12] == pytest.approx(("b", 3, 6, 1, 0.05 / 3, 0.05 / 3, 0, 0.5, 2, 1, 1, 1))
    assert comparison.is_even


def test_intervals_are_over_instances_or_else_over_seeds():
    def interval(values):
        return pytest.approx(tuple(stats.ttest_1samp(values, 0).confidence_interval()))

    one = score_trials(trials("a", x=[110, 111, 115]) + trials("b", x=[100]))
    assert [score[-2:] for score in one.instances] == [interval([110, 111, 115]), (None, None)]
    assert [score[-2:] for score in one.configurations] == [(None, None), interval([0.1, 0.11, 0.15])]
    two = score_trials(trials("a", x=[150, 152], y=[104, 104]) + trials("b", x=[100], y=[69]))
    assert two.configurations[1][-2:] == interval([0.51, 104 / 69 - 1])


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


def timed_run(name, *, stopped_by="time limit", islands=2, metrics=None, **parameters):
    parameters = {"instance": "week", "instance_hash": "aa", "islands": str(islands), **parameters}
    tags = {"configuration": name, "stopped_by": stopped_by}
    return StoredRun("", 0, parameters, tags, {"cost_total": 1, **(metrics or {})})


@pytest.mark.parametrize(
    ("own", "other", "warning"),
    [
        ({}, {}, None),
        ({"metrics": {"cpu_share": 0.9}}, {}, None),
        ({"metrics": {"cpu_share": 0.4}}, {}, "Starved of CPU: 1 of 2 timed runs (1 of a). They got 40%"),
        ({"metrics": {"cpu_share": 0.4}, "stopped_by": "generations"}, {}, None),
        ({"cpus_per_run": "1"}, {"cpus_per_run": "1"}, None),
        ({"islands": 8, "metrics": {"cores": 2}}, {"metrics": {"ray_actors": 2}}, "a had 8 islands on 2 cores."),
        ({"islands": 1, "cpus_per_run": "2"}, {"cpus_per_run": "2"}, "same number of cores: a on 1, b on 2."),
    ],
)
def test_unequal_cpu_in_timed_runs_is_warned_of(own, other, warning):
    warnings = score_trials(trials_of([timed_run("a", **own), timed_run("b", **other)])).warnings
    assert [warning in text for text in warnings] == [True] * bool(warning)


@pytest.mark.slow
def test_a_run_that_shares_its_core_is_found_to_be_starved():
    solve_here(PAPER_10, algorithm="paper", generations=1)
    cores, rivals = os.sched_getaffinity(0), []
    os.sched_setaffinity(0, {min(cores)})
    try:
        rivals = [start(sys.executable, "-c", "while True: pass", stdout=None) for _ in range(2)]
        result = solve_here(PAPER_20, algorithm="paper", time_limit=2, tracking=True)
    finally:
        os.sched_setaffinity(0, cores)
        for rival in rivals:
            rival.kill(), rival.wait()
    metrics = MlflowClient(result.run.uri).get_run(result.run.run_id).data.metrics
    assert metrics["cores"] == 1
    assert 0 < metrics["cpu_share"] < 0.6
    assert "warning: Starved of CPU: 1 of 1 timed run (1 of paper)" in command("compare").stderr


def test_a_band_begins_when_every_run_has_a_plan_and_spans_seeds_only():
    band = band_of([[[(1, 8), (4, 2)], [(2, 6), (3, 4)]]])
    assert (band.times.tolist(), band.mean.tolist()) == ([2, 3, 4], [7, 6, 3])
    assert (band.low[-1], band.high[-1]) == pytest.approx((2.2, 3.8))
    alike = band_of([[[(1, 10)], [(1, 10)]], [[(1, 0)]]])
    assert [values.tolist() for values in alike] == [[1], [5], [5], [5]]


def test_the_close_up_separates_ends_that_the_start_dwarfs():
    def band(end):
        return band_of([[[(0.01, 0.4), (1, 3 * end * luck), (9, end * luck)] for luck in (0.9, 1, 1.1)]])

    figure = convergence_figure({"a": band(0.001), "b": band(0.002), "greedy": band_of([[[(0.01, 0.4)]]])})
    (_, whole), (bottom, top) = (axes.get_ylim() for axes in figure.axes)
    assert whole > 0.4
    assert top > 0.0022
    assert 0.001 / (top - bottom) > 0.2


@pytest.mark.slow
def test_a_batch_of_identical_configurations_names_no_winner():
    for name in ("=a", "b"):
        Path(f"{name}.toml").write_text('algorithm = "paper"\ngenerations = 5')
    flags = "--config", "=a.toml", "--config", "b.toml", "--backend", "local", "--no-tracking"
    assert "No winner: too few runs to tell =a from b." in command("batch", PAPER_20, *flags, "--seeds", 2).stdout
    resumed = command("batch", PAPER_20, *flags, "--seeds", 6, "--resume")
    assert "No winner: =a cannot be told apart from b." in resumed.stdout


@pytest.mark.slow
def test_a_batch_is_compared_from_its_store():
    configs = [bapga.Config(name="=$\\odd[/b]$", algorithm="fcfs"), bapga.Config(algorithm="paper", generations=30)]
    batch = bapga.solve_batch([PAPER_10, PAPER_20], configs, seeds=3, backend="local", experiment="study")
    run = command("compare", "--batch", batch.id, "--out", "out")
    assert (run.returncode, run.stderr) == (0, "")
    assert "=$\\odd[/b]$" in run.stdout
    assert "116,600" in run.stdout

    with Path("out/instances.csv").open(encoding="utf-8-sig") as file:
        rows = {(row["instance"], row["configuration"]): row for row in csv.DictReader(file)}
    costs = [solve_here(PAPER_20, algorithm="paper", generations=30, seed=seed).cost for seed in range(3)]
    figures = [float(rows["paper-20", "paper"][name]) for name in ("best", "mean", "spread")]
    assert figures == pytest.approx([min(costs), statistics.mean(costs), statistics.stdev(costs)])
    assert rows["paper-20", "'=$\\odd[/b]$"]["mean"] == "116600"
    with Path("out/differences.csv").open(encoding="utf-8-sig") as file:
        [difference] = csv.DictReader(file)
    assert (difference["instances"], difference["runs"], difference["verdict"]) == ("2", "6", "too few runs to tell")
    assert Path("out/convergence.png").read_bytes().startswith(b"\x89PNG")

    narrowed = bapga.compare(experiments=["study"], instances=["*-10"], configurations=["paper"])
    assert [(score.instance, score.runs) for score in narrowed.instances] == [("paper-10", 3)]
    with pytest.raises(bapga.BackendError, match="no experiment 'bapga', only Default, study"):
        bapga.compare()


def test_comparing_creates_no_store():
    with pytest.raises(bapga.InputError, match="there is no MLflow store"):
        bapga.compare()
    assert not list(Path().iterdir())
