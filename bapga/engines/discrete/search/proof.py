"""Raises the lower bound with a wide beam search, which proves optimality if it drops no cheaper state."""

from bapga.engines.discrete.beam.search import BeamParameters, beam_search
from bapga.engines.discrete.context import SearchContext
from bapga.engines.discrete.decode import left_shift
from bapga.engines.discrete.problem import Problem, Schedule, schedule_of

# Beyond this many vessels the beam drops states so early that the bound hardly rises.
MOST_VESSELS = 100
FIRST_WIDTH, WIDEST = 2000, 32_000


def proof_width(problem: Problem, generation: int, island: int, islands: int) -> int:
    """Return the beam width for this island's proof attempt in this generation, or 0 if it makes none.

    Attempts are made in the 1st, 2nd, 4th, 8th, ... generation, by the islands in turn and with growing width.
    """
    number = generation + 1
    is_turn = number.bit_count() == 1 and (number.bit_length() - 1) % islands == island
    return min(WIDEST, FIRST_WIDTH * number) if is_turn and len(problem.vessels) <= MOST_VESSELS else 0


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
