"""An algorithm of the user's own, and the paper's with an operator replaced."""

import csv
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from mlflow import MlflowClient
from support import PAPER_10, PAPER_20, ROOT, command, solve_here

import bapga
from bapga.algorithms.paper.own_methods import _cross
from bapga.formats.user_code import with_code_loaded

ANNEAL = f"{ROOT}/configs/methods/annealing.py:anneal"


def custom(method=ANNEAL, **keys):
    return {"algorithm": "custom", "custom": {"method": method, "population": 10, **keys}}


def test_the_example_improves_on_its_start_migrates_and_is_repeatable():
    instance = bapga.read(PAPER_20)
    first, again = (solve_here(instance, custom(), generations=300) for _ in range(2))
    assert bapga.check(instance, first.plan) == []
    assert first.plan == again.plan
    assert 107_000 <= first.cost < 0.9 * first.finds[0].cost
    assert first.finds[-1].operator in ("move", "merge")
    assert "move" in {find.operator for find in first.finds}
    assert any(one.admitted and one.source >= 0 for epoch in first.epochs for one in epoch.migrations)


def test_a_method_resumes_to_the_plan_of_an_unbroken_run_unless_its_code_has_changed():
    Path("mine.py").write_text(source := Path(ANNEAL.rpartition(":")[0]).read_text())
    mine = custom("mine.py:anneal")
    solve_here(PAPER_20, mine, generations=50, out="out")
    resumed = solve_here(PAPER_20, mine, generations=100, out="out", resume=True)
    assert resumed.plan == solve_here(PAPER_20, mine, generations=100).plan
    Path("mine.py").write_text(source.replace("cooling=0.997", "cooling=0.9"))
    with pytest.raises(bapga.InputError, match=r"custom\.method"):
        solve_here(PAPER_20, mine, generations=150, out="out", resume=True)


@pytest.mark.parametrize("method", ["own/mine.py:run", "beside:run"])
def test_a_method_travels_with_the_modules_beside_it_and_their_edits_show(method):
    Path("own").mkdir()
    Path("own/mine.py").write_text("from beside import run")
    names = set()
    for kept in (1, 20):
        for path in ("beside.py", "own/beside.py"):
            Path(path).write_text(f"KEPT = {kept}\ndef run(population, space, rng): return KEPT")
        code = with_code_loaded(bapga.Config(**custom(method))).custom.method
        assert "beside" not in sys.modules
        assert code(None, None, None) == kept
        names.add(code)
    assert len(names) == 2


def test_the_best_plan_is_kept_although_the_method_drops_it():
    costs = []

    def wander(population, space, rng):
        genes = population[0].genes
        return space.decode([genes._replace(order=rng.permutation(genes.order).tolist())])

    class Costs(bapga.Listener):
        def epoch_ended(self, epoch):
            costs.append(epoch.islands[0].best_cost)

    solve_here(PAPER_10, custom(wander) | {"migration": {"interval": 1}}, generations=20, listeners=[Costs()])
    assert len(costs) == 20
    assert costs == sorted(costs, reverse=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda genes: genes._replace(order=[0] * 10), "each number from 0 to 9 once"),
        (lambda genes: genes._replace(berths=[99] * 10), "V1 cannot have the berth 99"),
        (lambda genes: genes._replace(berths=[-1] * 10), "V1 cannot have the berth -1"),
        (lambda genes: genes._replace(cranes=[40] * 10), "V1 cannot have the crane count 40"),
        (lambda genes: genes._replace(cranes=[2.5] * 10), "10 whole numbers"),
        (lambda genes: genes._replace(cranes=[2]), "10 whole numbers"),
    ],
)
def test_genes_that_are_not_allowed_are_named(change, message):
    with pytest.raises(bapga.InputError, match=message):
        solve_here(PAPER_10, custom(lambda members, space, rng: space.decode([change(members[0].genes)])))


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"custom": {"method": ANNEAL}}, "has no effect, since it is for the algorithm custom"),
        (custom("gone.py:run"), r"gone\.py cannot be loaded"),
        (custom(ANNEAL + "ing"), "has no 'annealing'"),
        (custom(parameters={"hat": 3}), "unexpected keyword argument 'hat'"),
        (custom(lambda population: population), "too many positional arguments"),
        (custom(lambda population, space, rng: None), "must return a list of individuals, not None"),
        (custom(lambda population, space, rng: {}["x"]), r"raised KeyError\('x'\) in line \d+, in <lambda>"),
        (custom(lambda population, space, rng: sys.exit(0)), "raised SystemExit"),
        (custom(ANNEAL + "@0123abcd"), "has changed since"),
        ({"algorithm": "paper", "paper": {"select": lambda members, rng: 0}}, "must return one of the individuals"),
        ({"algorithm": "paper", "paper": {"mutate": lambda genes, space, rng: None}}, "must return the genes"),
        ({"algorithm": "paper", "paper": {"cross": lambda first, second, rng: first}}, "must return two sets of genes"),
    ],
)
def test_a_method_that_cannot_be_used_is_refused(config, message):
    with pytest.raises(bapga.InputError, match=message):
        solve_here(PAPER_10, config, generations=2)


def test_each_of_the_paper_s_operators_can_be_replaced_alone():
    def run(**paper):
        config = {"algorithm": "paper", "paper": {"population": 30, "elites": 4, **paper}}
        return solve_here(PAPER_20, config, generations=30)

    def operators(result):
        return {find.operator for find in result.finds} - {"construction", "decoding", "merge"}

    tournament = run(select=lambda members, rng: min(rng.choice(members, 4), key=lambda one: one.cost))
    worst = run(select=lambda members, rng: max(members, key=lambda one: one.cost))
    assert tournament.cost < worst.cost
    assert operators(run(cross=lambda first, second, rng: (first, second), mutation=0)) == set()
    assert operators(run(mutate=lambda genes, space, rng: genes, crossover=0)) == set()
    assert operators(run(mutate=lambda genes, space, rng: genes, mutation=0)) == {"crossover"}
    assert operators(run(cross=lambda first, second, rng: (first, second), crossover=0)) == {"mutation"}


@pytest.mark.parametrize("count", [1, 2, 9])
def test_the_plain_crossover_makes_orders_and_takes_each_gene_from_a_parent(count):
    rng = np.random.default_rng(count)
    for _ in range(50):
        parents = [bapga.Genes([own] * count, rng.permutation(count).tolist(), [own] * count) for own in (0, 1)]
        one, other = _cross(*parents, rng)
        assert sorted(one.order) == sorted(other.order) == list(range(count))
        assert np.add(one.berths, other.berths).tolist() == np.add(one.cranes, other.cranes).tolist() == [1] * count


@pytest.mark.slow
def test_a_grid_of_a_method_s_parameters_is_run_by_workers_and_compared():
    grid = f'algorithm = "custom"\n[custom]\nmethod = "{ANNEAL}"\n[grid]\ncustom.parameters.heat = [1, 300]'
    Path("grid.toml").write_text(grid)
    run = command("batch", PAPER_10, "--config", "grid.toml", "--generations", 20, "--backend", "local", "--out", "out")
    assert run.returncode == 0, run.stderr
    assert {one.configuration for one in bapga.compare().configurations} == {"heat=1", "heat=300"}
    client = MlflowClient(f"sqlite:///{Path.cwd()}/mlflow.db")
    [logged] = client.search_runs(["1"], "tags.configuration = 'heat=1'")
    assert re.fullmatch(rf"{re.escape(ANNEAL)}@\w{{8}}", logged.data.params["custom.method"])
    repeated = solve_here(
        PAPER_10, bapga.read_config(client.download_artifacts(logged.info.run_id, "config.toml", ".")).model_dump()
    )
    assert repeated.cost == logged.data.metrics["cost_total"]


@pytest.mark.slow
def test_runs_in_which_a_method_fails_count_as_without_a_plan():
    Path("mine.py").write_text("def run(population, space, rng): raise KeyError")
    config = bapga.Config(**custom("mine.py:run"))
    bapga.solve_batch(PAPER_10, config, seeds=2, generations=1, backend="local", out="out")
    for comparison in (bapga.compare(), bapga.compare(folders="out")):
        assert [(one.runs, one.no_plan) for one in comparison.configurations] == [(2, 2)]


@pytest.mark.slow
def test_the_tuning_recipe_logs_each_trial_under_one_run():
    flags = ["--trials=2", "--seeds=1", "--generations=20"]
    run = subprocess.run(
        [sys.executable, ROOT / "configs/methods/tune.py", PAPER_20, *flags], capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    client = MlflowClient(f"sqlite:///{Path.cwd()}/mlflow.db")
    experiment = [client.get_experiment_by_name("tuning").experiment_id]
    [parent] = client.search_runs(experiment, "attributes.run_name = 'tuning'")
    assert len(client.search_runs(experiment, f"tags.mlflow.parentRunId = '{parent.info.run_id}'")) == 2
    savings = [point.value for point in client.get_metric_history(parent.info.run_id, "avoidable_saving")]
    with Path("results/tuning/trial-1/summary.csv").open(encoding="utf-8-sig") as file:
        assert savings[1] == pytest.approx(float(next(csv.DictReader(file))["avoidable_saving"]))
    assert f"Trial {savings.index(max(savings))} saves most" in run.stdout
