"""Raises the lower bound with a wide beam search, which proves optimality if it drops no cheaper state."""

from bapga.engines.beam.context import SearchContext
from bapga.engines.beam.decode import left_shift
from bapga.engines.beam.problem import Problem, Schedule, feasible_cost, schedule_of
from bapga.engines.beam.search.group_proof import MOST_VESSELS, bound_by_groups
from bapga.engines.beam.sweep.search import BeamParameters, beam_search
from bapga.engines.protocol import Generation

FIRST_WIDTH, WIDEST = 2000, 32_000

# On a wider quay, so many plans cost nearly the same that no beam holds them, and groups prove next to nothing.
MOST_BERTHS = 16

# Beyond this many vessels, the beam narrows in proportion, so that an attempt takes no longer.
FULL_WIDTH_VESSELS = 300


def attempt_proof(context: SearchContext, plan: Schedule, generation: Generation) -> tuple[Schedule, float] | None:
    """Return the best plan known and a lower bound, or None if the island makes no attempt in this generation.

    Attempts are made in the 1st, 2nd, 4th, 8th, ... generation, by the islands in turn and with growing width. A small
    problem is searched as a whole. If that proves too little, the later attempts go on by groups of vessels.
    """
    problem, number = context.problem, generation.number + 1
    if number.bit_count() != 1 or (number.bit_length() - 1) % generation.islands != generation.island:
        return None
    width, vessels, bound = min(WIDEST, FIRST_WIDTH * number), len(problem.vessels), None
    if vessels <= MOST_VESSELS:
        plan, bound = try_to_prove(context, plan, width)
    if number > 1 and _suits_groups(problem, plan) and (bound is None or bound < plan.cost):
        narrowed = width * FULL_WIDTH_VESSELS // max(vessels, FULL_WIDTH_VESSELS)
        bound = max(bound or 0.0, bound_by_groups(context, plan, narrowed))
    return None if bound is None else (plan, bound)


def _suits_groups(problem: Problem, plan: Schedule) -> bool:
    return problem.berths <= MOST_BERTHS and feasible_cost(problem, plan.cost) is not None


def try_to_prove(context: SearchContext, plan: Schedule, width: int) -> tuple[Schedule, float]:
    """Search for a plan cheaper than `plan`, and return the best plan known and a lower bound.

    No plan that the search misses costs less than the Lagrangian bound plus the least rank dropped. If the width holds
    every state, the search is exhaustive and the bound equals the optimal cost.
    """
    problem, dual = context.problem, context.dual
    parameters = BeamParameters(
        width,
        margin=plan.cost - dual.bound + dual.scale,
        ceiling=dual.lattice.just_below(plan.cost),
        proves=True,
    )
    found = beam_search(context, plan, dual.sharp, parameters)
    if found.is_complete:
        plan = min(plan, left_shift(problem, schedule_of(problem, found.mode, found.start)), key=lambda plan: plan.cost)
    return plan, dual.lattice.round_up(found.bound)
