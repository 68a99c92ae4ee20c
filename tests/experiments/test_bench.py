"""What a results table needs: best known costs, targets, plans from other programs, and settings that matter."""

import csv
import math
from pathlib import Path

import pytest
from support import PAPER_10, PAPER_20, ROOT, WEEK_60, command, solve_here

import bapga
from bapga.experiments.comparison.plots import times_to_target
from bapga.experiments.comparison.scores import score_trials
from bapga.experiments.comparison.standings import standings_files
from bapga.experiments.comparison.trials import Trial
from bapga.formats.figures_by_name import BEST_COST_WORDS, read_figures
from bapga.formats.grids import read_grid

HERE = "--backend", "local", "--no-tracking"


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def grid(text, **options):
    Path("grid.toml").write_text(text)
    warnings = []
    return [config.name for config in read_grid(Path("grid.toml"), options, warnings.append)], warnings


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"paper": {"mutation": 0.5}}, "paper.mutation: has no effect, since it is for the algorithm paper"),
        ({"algorithm": "paper", "gap": 0.01}, "gap: has no effect, since paper has no lower bound"),
        ({"algorithm": "paper", "memetic": {"population": 3}}, "memetic.population: has no effect"),
        ({"algorithm": "fcfs", "migration": {"merge": False}}, "fcfs searches nothing"),
        ({"migration": {"topology": "none", "migrants": 5}}, "migration.migrants: .* no migrant travels"),
    ],
)
def test_a_setting_without_effect_is_refused(config, message):
    with pytest.raises(bapga.InputError, match=message):
        solve_here(PAPER_10, config)


def test_a_grid_over_a_setting_without_effect_is_refused():
    with pytest.raises(bapga.InputError, match=r"grid\.paper\.mutation: has no effect"):
        grid("[grid]\npaper.mutation = [0.1, 0.2]")
    assert grid("[grid]\npaper.mutation = [0.1, 0.2]", algorithm="paper") == (["mutation=0.1", "mutation=0.2"], [])


def test_combinations_that_differ_without_effect_run_once():
    names, _ = grid('[grid]\nalgorithm = ["memetic", "paper"]\npaper.mutation = [0.1, 0.2]')
    assert names == ["algorithm=memetic", "algorithm=paper mutation=0.1", "algorithm=paper mutation=0.2"]


def test_an_invalid_combination_is_left_out_by_name():
    names, [warning] = grid('algorithm = "paper"\n[grid]\npaper.population = [20, 100]\npaper.elites = [10, 40]')
    assert len(names) == 3
    assert "population=20 elites=40 is left out" in warning


def test_a_target_stops_the_search():
    result = solve_here(WEEK_60, target=320_000, time_limit=300)
    assert result.stopped_by is bapga.StopReason.TARGET
    assert result.cost <= 320_000
    assert solve_here(PAPER_20, algorithm="paper", generations=50, target=1).stopped_by is bapga.StopReason.GENERATIONS


@pytest.mark.parametrize(("algorithm", "generations"), [("memetic", 4), ("paper", 200)])
def test_each_improvement_names_its_island_and_operator(algorithm, generations):
    result = solve_here(WEEK_60, algorithm=algorithm, generations=generations)
    costs = [find.cost for find in result.finds]
    assert costs == sorted(set(costs), reverse=True)
    assert costs[-1] == pytest.approx(result.epochs[-1].best_cost)
    assert result.finds[0].operator == "construction"
    assert len({find.operator for find in result.finds}) > 1
    assert all((find.island == -1) == (find.operator == "merge") for find in result.finds)
    assert result.seconds_to_best == result.finds[-1].seconds <= result.seconds


@pytest.mark.usefixtures("small_regions")
def test_a_search_by_regions_records_its_improvements():
    result = solve_here(ROOT / "configs/instances/hub-150.json", generations=2)
    assert result.finds[-1].cost == pytest.approx(result.epochs[-1].best_cost)
    assert result.finds[-1].operator != "construction"


@pytest.mark.parametrize(
    "text",
    [
        "a,1200\nb,7.5\n",
        "instance,best_bound,time to best,best_cost\na,1,2,1200*\nb,3,4,7.5\n",
        "Records of 2026\n,cost,instance\n,1200,a\n,7.5,b\n",
        "instance;best known\na;1200\nb;7,5\nc;\n",
        "instance,bound,published_best,status\na,3,1200,open\nb,4,7.5,proven\n",
    ],
)
def test_tables_of_best_known_costs(text):
    Path("known.csv").write_text(text)
    assert read_figures(Path("known.csv"), BEST_COST_WORDS) == {"a": 1200, "b": 7.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [("a\nb\n", "needs a column"), ("name,x,y\na,1,2\n", "none is headed"), ("a,1\na,2\n", "row 2: a has another")],
)
def test_an_unclear_table_is_refused(text, message):
    Path("known.csv").write_text(text)
    with pytest.raises(bapga.InputError, match=message):
        read_figures(Path("known.csv"), BEST_COST_WORDS)


def trial(instance, cost, seconds, gap=None):
    return Trial("ours", instance, f"{instance} {cost}", cost, gap, 9.0, search=(("seconds_to_best", seconds),))


def test_standings_count_hits_proofs_and_new_bests():
    trials = [trial("a_1", 100, 1, gap=0), trial("a_1", 110, 3), trial("b", 45, 2), trial("c", 7, 2)]
    comparison = score_trials(trials, {"a_1.dat": 100, "b": 50})
    assert comparison.warnings == ["No best known cost is given for c."]
    files = standings_files(comparison.standings)
    assert files["best-known.md"].splitlines()[2:] == [
        r"| a\_1 | ours | 100 | 100 | 105 | 0.00% | 5.00% | 2/2 | 1/2 | 1/2 | 2.00 |",
        "| b | ours | 50 | **45** | 45 | -10.00% | -10.00% | 1/1 | 1/1 | 0/1 | 2.00 |",
        "| all | ours |  |  |  | -5.00% | -2.50% | 3/3 | 2/3 | 1/3 | 2.00 |",
    ]
    assert (
        r"b & ours & 50 & \textbf{45} & 45 & -10.00\% & -10.00\% & 1/1 & 1/1 & 0/1 & 2.00 \\" in files["best-known.tex"]
    )
    curves = {trials[2]: [(0.2, 60), (0.5, 50), (2, 45)]}
    assert times_to_target(comparison, trials, curves) == {"ours": [1, math.inf, 0.5]}


def test_a_run_without_a_plan_or_with_overrides_flatters_no_table():
    trials = [
        trial("a", 100, 1),
        trial("b", None, 1),
        trial("b", 1, 1)._replace(configuration="pool", has_overrides=True),
    ]
    comparison = score_trials(trials, {"a": 100, "b": 50})
    assert comparison.warnings == ["The best known costs do not apply to pool, with its overrides."]
    assert "| all | ours |  |  |  | - | - | 1/2 | 1/2 |" in standings_files(comparison.standings)["best-known.md"]
    assert not any(one.is_new_best for one in comparison.standings)


@pytest.mark.slow
def test_other_programs_plans_are_checked_and_compared_from_the_folder_with_the_best_known():
    greedy = solve_here(PAPER_10, algorithm="fcfs").plan
    broken = solve_here(PAPER_20, algorithm="fcfs").plan
    Path("theirs").mkdir()
    flattering = greedy.model_copy(update={"cost": bapga.solve(PAPER_10, backend="local", tracking=False).plan.cost})
    Path("theirs/paper-10.json").write_text(flattering.model_dump_json())
    Path("theirs/paper-20.json").write_text(bapga.Plan(assignments=broken.assignments[1:]).model_dump_json())
    Path("theirs/seconds.csv").write_text("paper-10,4.5\n")
    Path("known.csv").write_text("instance,cost\npaper-10,51600\npaper-20,108000\n")
    flags = "--plans", "theirs", "--best-known", "known.csv", "--generations", 4, "--out", "out"
    run = command("batch", PAPER_10, PAPER_20, *flags, *HERE)
    assert run.returncode == 1, run.stderr
    assert "memetic reaches the best known on 2 of 2 instances, and beats it on 1." in run.stdout
    rows = {(row["instance"], row["configuration"]): row for row in rows_of("out/summary.csv")}
    assert [float(rows["paper-10", "theirs"][key]) for key in ("cost", "seconds")] == [greedy.cost.total, 4.5]
    assert "the given plan breaks a rule" in rows["paper-20", "theirs"]["reason"]
    assert 0 < float(rows["paper-20", "memetic"]["mean_diversity"]) < 1
    assert float(rows_of("out/runs/paper-20/memetic/seed-0/improvements.csv")[-1]["cost"]) == 107_000

    run = command("compare", "out", "--best-known", "known.csv", "--out", "tables")
    assert run.returncode == 0, run.stderr
    assert not Path("mlflow.db").exists()
    assert rows_of("tables/best-known.csv") == rows_of("out/best-known.csv")
    assert [row["hits"] for row in rows_of("tables/best-known.csv")] == ["1", "0", "1", "0"]
    plots = {path.stem for path in Path("tables").glob("*.png")}
    assert plots == {"convergence", "generations", "time-to-target", "profile"}


def test_a_stored_batch_is_compared_from_its_folder():
    comparison = bapga.compare(folders=ROOT / "tests/stored/batch", out="tables")
    done = [row for row in rows_of(ROOT / "tests/stored/batch/summary.csv") if row["status"] == "done"]
    assert sum(one.runs - one.no_plan for one in comparison.configurations) == len(done) > 0
