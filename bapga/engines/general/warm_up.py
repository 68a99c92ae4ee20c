"""Runs the kernels that a search of a tiny problem may not reach."""

import numpy as np

from bapga.engines.general.bound.branching import BranchAndBound
from bapga.engines.general.bound.dual import solve_dual
from bapga.engines.general.merge import merge
from bapga.engines.general.prices import sums_of
from bapga.engines.general.problem import Problem, Schedule
from bapga.engines.general.search.annealing import SearchContext
from bapga.engines.general.search.breeding.offspring import offspring
from bapga.engines.general.search.periods import Period
from bapga.engines.general.search.ruin_and_recreate import MoveSettings, try_moves
from bapga.engines.general.window import cut
from bapga.runtime.deadline import NO_DEADLINE


def run_rare_kernels(problem: Problem, plan: Schedule) -> None:
    dual = solve_dual(problem, plan._replace(cost=2 * plan.cost))
    BranchAndBound(problem, dual, 1.5 * plan.cost, NO_DEADLINE).run(1)
    priced = problem._replace(prices=sums_of(dual.prices))
    window = cut(priced, plan, np.arange(len(plan.mode)))
    layout = window.layout()
    try_moves(window.problem, layout, MoveSettings(dual.starts, 1.0, 1.0, 0.5, 0.0), 1.0, 1, layout.stays.copy(), 0.0)
    context = SearchContext(priced, dual, np.random.default_rng(0), NO_DEADLINE)
    offspring(context, [plan], Period(), 0.1, crosses=True)
    merge(problem, plan, plan._replace(first_crane=plan.first_crane + 1))
