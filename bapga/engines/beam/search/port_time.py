"""Breaks ties in cost in favour of less time in port, by moves of many vessels at once."""

import numpy as np

from bapga.engines.base.cost_lattice import CostLattice
from bapga.engines.beam.context import SearchContext
from bapga.engines.beam.problem import Problem, Schedule, schedule_of
from bapga.engines.beam.search.group_proof import MOST_VESSELS
from bapga.engines.beam.search.local_search import REPRICING, local_search, reoptimise
from bapga.engines.beam.search.proof import FIRST_WIDTH
from bapga.engines.beam.search.stretch import stretch_size
from bapga.engines.beam.search.tie_break import overlapping_stretches

# The surcharge per step in port, as a share of the cost lattice's unit. It is small so that it only breaks ties.
SURCHARGE = 1e-3


def with_less_port_time(context: SearchContext, plan: Schedule) -> Schedule:
    """Run local search with a small surcharge on time in port, and return a plan whose true cost is no higher."""
    problem, dual = context.problem, context.dual
    surcharged = _surcharged(problem, SURCHARGE * (dual.lattice.unit or SURCHARGE * dual.scale))
    context = context._replace(problem=surcharged, dual=dual._replace(lattice=CostLattice(0.0, 0.0)))

    def if_no_dearer(trial: Schedule) -> Schedule:
        trial = schedule_of(problem, trial.mode, trial.start)
        return trial if trial.cost <= plan.cost * (1 + 1e-12) else plan

    if len(plan.mode) <= MOST_VESSELS and not context.deadline.has_passed:
        plan = if_no_dearer(
            reoptimise(context, schedule_of(surcharged, *plan[:2]), dual.sharp.copy(), REPRICING, FIRST_WIDTH)
        )
    for stretch in overlapping_stretches(plan, stretch_size(problem)):
        plan = if_no_dearer(local_search(context, schedule_of(surcharged, *plan[:2]), stretch, patience=1))
    return plan


def _surcharged(problem: Problem, rate: float) -> Problem:
    """Return a copy of the problem that adds `rate` for each step from a vessel's arrival to its departure."""
    vessels, modes = np.copy(problem.vessels), np.copy(problem.modes)
    vessels["waiting_rate"] += rate
    vessels["port_rate"] += rate
    modes["fixed_cost"] += rate * modes["duration"]
    return problem._replace(vessels=vessels, modes=modes)
