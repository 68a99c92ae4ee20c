"""The report of a plan that already exists."""

from pathlib import Path

from support import call, solve_here, terminal

import bapga


def test_a_plan_that_costs_nothing_keeps_its_convergence_chart():
    instance = bapga.Instance(**terminal([call("A", 0, 4, 1), call("B", 1, 4, 1)], costs={"crane": 0}))
    result = solve_here(instance, algorithm="paper", generations=2, out="out")
    assert result.cost == 0 and result.epochs
    bapga.write_report(instance, "out/plan.json", "with-search.html")
    bapga.write_report(instance, result.plan, "without.html")
    assert Path("with-search.html").stat().st_size > Path("without.html").stat().st_size
