"""Decides when to attempt a proof by branch and bound, and repairs its nodes into plans."""

import math
import time

from bapga.engines.base.arrays import Records
from bapga.engines.general.bound.boxes import likeliest_stays
from bapga.engines.general.bound.branching import BranchAndBound, suits_cuts
from bapga.engines.general.bound.dual import cost_lattice, relaxed
from bapga.engines.general.merge import merge
from bapga.engines.general.search.annealing import Period, SearchContext
from bapga.engines.general.search.transplant import repaired, transplant
from bapga.engines.protocol import Generation
from bapga.engines.rules.tables import Schedule, has_priced_gangs, has_variable_cranes

MOST_VESSELS = 60

# By generation, the most nodes that the first island splits, at 25 vessels. Larger plans get fewer. Finding the first
# node's cuts takes as long as several generations, and a node without cuts takes a fraction of the time.
SPLITS, PLAIN_SPLITS = {1: 1, 6: 80, 24: 250, 96: 1000}, {1: 60, 6: 250, 24: 1000, 96: 4000}

# Splitting stays does little about fractions of gangs, so where those have a price a split counts this many times.
GANG_WORK = 10


def attempt_proof(context: SearchContext, plan: Schedule, generation: Generation) -> tuple[Schedule, float] | None:
    """Return the best plan known and a lower bound, or None if the island makes no attempt in this generation."""
    problem, dual, _, deadline = context
    if generation.island > 0 or len(plan.mode) > MOST_VESSELS or plan.cost >= problem.unplaced_cost:
        return None
    uses_cuts = suits_cuts(problem, dual.prices)
    splits = (SPLITS if uses_cuts else PLAIN_SPLITS).get(generation.number, 0) / _work_per_split(context)
    if splits < 1:
        return None
    if generation.islands == 1:
        # No other island searches meanwhile.
        deadline = deadline.at((time.monotonic() + deadline.moment) / 2)
    lattice = cost_lattice(problem)
    search = BranchAndBound(relaxed(problem), dual, lattice.just_below(plan.cost), deadline)

    def follow(boxes: Records) -> None:
        nonlocal plan
        child = transplant(context, plan, likeliest_stays(boxes, dual.prices.stride), Period())
        plan = merge(problem, plan, repaired(context, child, plan, 1.0))
        search.target = lattice.just_below(plan.cost)

    bound = search.run(math.ceil(splits), follow if uses_cuts and not problem.crane_rules else None)
    return plan, plan.cost if bound >= search.target else lattice.round_up(bound)


def _work_per_split(context: SearchContext) -> float:
    """Variable cranes have a roster to price for each start and each length, so even one split may be too dear."""
    problem, length = context.problem, max(1.0, context.dual.duration / 15)
    work = (max(len(problem.vessels), 20) / 25) ** 2 * length ** (3 if has_variable_cranes(problem) else 1)
    return float(work * GANG_WORK ** has_priced_gangs(problem))
