"""The report of a plan that already exists."""

from pathlib import Path

import pytest
from support import call, solve_here, terminal

import bapga


def has_convergence_chart(instance):
    bapga.write_report(instance, "out/plan.json", "with-search.html")
    bapga.write_report(instance, bapga.read_plan("out/plan.json"), "without.html")
    return Path("with-search.html").stat().st_size > Path("without.html").stat().st_size


def test_a_plan_that_costs_nothing_keeps_its_convergence_chart():
    instance = bapga.Instance(**terminal([call("A", 0, 4, 1), call("B", 1, 4, 1)], costs={"crane": 0}))
    result = solve_here(instance, algorithm="paper", generations=2, out="out")
    assert result.cost == 0
    assert result.epochs
    assert has_convergence_chart(instance)


@pytest.mark.parametrize(("algorithm", "breaks_ties"), [("memetic", True), ("paper", False)])
def test_a_plan_may_cost_less_than_its_checkpoint_only_if_ties_were_broken_after_it(algorithm, breaks_ties):
    instance = bapga.generate(50, hours=120, seed=1)
    first = solve_here(instance, algorithm=algorithm, islands=1, generations=1, out="out")
    cheaper = solve_here(instance, islands=2, generations=4)
    assert cheaper.cost < first.cost
    bapga.write_plan(cheaper.plan, "out")
    assert has_convergence_chart(instance) == breaks_ties
