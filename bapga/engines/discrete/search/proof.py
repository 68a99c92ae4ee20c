"""Raises the lower bound by a beam that drops as little as it can."""

from bapga.engines.discrete.beam.search import BeamParameters, beam_search
from bapga.engines.discrete.context import SearchContext
from bapga.engines.discrete.decode import left_shift
from bapga.engines.discrete.problem import Problem, Schedule, schedule_of

# Beyond this many vessels the beam drops states so early that the bound hardly rises.
MOST_VESSELS = 100
FIRST_WIDTH, WIDEST = 2000, 32_000


def proof_width(problem: Problem, generation: int, island: int, islands: int) -> int:
    """0 if it is not this island's turn. They try in turn, in the generations 1, 2, 4, 8 and so on, ever wider."""
    number = generation + 1
    is_turn = number.bit_count() == 1 and (number.bit_length() - 1) % islands == island
    return min(WIDEST, FIRST_WIDTH * number) if is_turn and len(problem.vessels) <= MOST_VESSELS else 0


def try_to_prove(context: SearchContext, plan: Schedule, width: int) -> tuple[Schedule, float]:
    """Search the plans that are cheaper than this one. Returns the best plan known and a lower bound.

    No plan costs less than the lowest rank that the beam had to drop. If the width holds every state, the search is
    exhaustive and the bound meets the cost.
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
