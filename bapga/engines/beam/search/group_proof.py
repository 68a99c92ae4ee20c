"""Raises the lower bound by solving groups of consecutive arrivals exactly, and adding up what each proves.

A beam over the whole horizon proves nothing after the first step at which it is too narrow. A group gets a beam of its
own, so a hard period spoils only that group.

A cut divides the vessels by their earliest start. The steps from a cut to its `settled` step are shared: the groups on
both sides pay their prices, and nobody is charged for leaving them idle. The steps from there to the next cut belong to
one group, which is charged for their idle capacity. Earlier groups may use those steps for free, and later ones cannot
reach them. So the groups' least losses add up to no more than the loss of any plan, where a loss is the cost above the
Lagrangian bound. That holds wherever the cuts and the settled steps lie.
"""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats, FloatTable, Ints
from bapga.engines.base.jit import kernel
from bapga.engines.beam.bound.columns import cheapest_stays, priced_costs, running_sums, span_price
from bapga.engines.beam.bound.prices import capacity_worth
from bapga.engines.beam.context import SearchContext
from bapga.engines.beam.problem import (
    Problem,
    Schedule,
    least_cost_from,
    next_workable,
    release,
    renumber_calls,
    stay_cost,
)
from bapga.engines.beam.sweep.search import BeamParameters, beam_search

# Cuts lie at least this many vessels apart, and at least as many as there are berths.
FEWEST_VESSELS = 6

# Beyond this many vessels, one beam drops states so early that the bound hardly rises.
MOST_VESSELS = 100

# The share of the cost scale by which the free steps after a settled step may lower a vessel's least priced cost.
TOLERANCE = 0.001


class Cut(NamedTuple):
    """A border between two groups.

    Attributes:
        step: The vessels after the cut cannot start before this step.
        settled: The step from which prices hardly matter to the vessels before the cut.
        vessels: How many vessels lie before the cut.
    """

    step: int
    settled: int
    vessels: int


def bound_by_groups(context: SearchContext, plan: Schedule, width: int) -> float:
    """Return a lower bound that is at least that of the sharp prices. `plan` must be feasible.

    Groups from each cut are solved with ever more vessels, until one needs a beam wider than `width`. The bound is that
    of the best way to divide the vessels into the groups tried. At the deadline, the rest count with no loss.
    """
    problem, prices = context.problem, context.dual.sharp
    least = cheapest_stays(problem, running_sums(prices), 0.0, plan.mode.copy())[0]
    opens = np.minimum.reduceat(problem.modes["earliest"], problem.vessels["first_mode"])
    order, worth = np.argsort(opens, kind="stable").astype(np.int32), capacity_worth(problem, prices)
    cuts = choose_cuts(context, order, opens[order], least)
    # Per cut, the greatest loss proven for the vessels before it.
    proven = [0.0] + [-np.inf] * (len(cuts) - 1)
    for index, first in enumerate(cuts[:-1]):
        for later, last in enumerate(cuts[index + 1 :], index + 1):
            if context.deadline.has_passed or (later > index + 1 and last.vessels - first.vessels > MOST_VESSELS):
                break
            rows = np.sort(order[first.vessels : last.vessels])
            baseline = least[rows].sum() - worth[first.settled : last.step].sum() - proven[index]
            bound, is_exact = _solve_group(context, plan, rows, (first, last), width, baseline + proven[later])
            proven[later] = max(proven[later], bound - baseline)
            if not is_exact:
                break
    return context.dual.lattice.round_up(float(least.sum() - worth.sum() + max(proven)))


def choose_cuts(context: SearchContext, order: Ints, opens: Ints, least: Floats) -> list[Cut]:
    """Return cuts in lulls, where the shared steps are worth least, and one at each end of the horizon.

    `order` holds the vessels by earliest start, and `opens` those starts. No cut lies within a long queue, since a
    group that begins there proves nothing.
    """
    problem, prices, scale = context.problem, context.dual.sharp, context.dual.scale
    settled = np.maximum(opens, settled_steps(problem, running_sums(prices), order, least - TOLERANCE * scale))
    worth = np.append(0, np.cumsum(capacity_worth(problem, prices)))
    shared = worth[np.minimum(settled, len(worth) - 1)] - worth[np.minimum(opens, len(worth) - 1)]
    spacing = max(FEWEST_VESSELS, problem.berths)
    is_open = (shared <= scale * problem.berths) & (np.diff(opens, prepend=opens[0]) > 0)
    is_open[:spacing] = is_open[len(opens) - spacing + 1 :] = False
    cuts = [Cut(0, 0, 0), Cut(NEVER, NEVER, len(opens))]
    for place in np.argsort(shared, kind="stable").tolist():
        if is_open[place]:
            cuts.append(Cut(int(opens[place]), int(settled[place]), place))
            is_open[max(0, place - spacing + 1) : place + spacing] = False
    return sorted(cuts, key=lambda cut: cut.vessels)


@kernel
def settled_steps(problem: Problem, sums: FloatTable, order: Ints, floors: Floats) -> Ints:
    """Return, per place in `order`, a step from which the prices hardly matter to the vessels before that place.

    With all prices zero from that step on, no stay of those vessels has a priced cost below its vessel's floor.
    """
    steps, step, width = np.empty(len(order), np.int32), 0, sums.shape[1] - 1
    for place, index in enumerate(order):
        steps[place], vessel = step, problem.vessels[index]
        for mode in problem.modes[vessel.first_mode : vessel.end_mode]:
            start = next_workable(problem, problem.cranes, mode, mode.earliest)
            while start < width and least_cost_from(problem, vessel, mode, start) < floors[index]:
                lacking = floors[index] - stay_cost(problem, vessel, mode, start)
                end, free = start + mode.duration, release(problem, mode, start)
                while step < min(free, width) and lacking > span_price(
                    sums, mode.berth, mode.cranes, min(start, step), min(end, step), step
                ):
                    step += 1
                start = next_workable(problem, problem.cranes, mode, start + 1)
    return steps


def _solve_group(
    context: SearchContext, plan: Schedule, rows: Ints, ends: tuple[Cut, Cut], width: int, known: float
) -> tuple[float, bool]:
    """Return a lower bound on the group's cost with the prices of its shared steps, and whether that is exact.

    A group is not solved if its stays in `plan` cost no more than `known`, which another division already proves.
    """
    (first, last), dual = ends, context.dual
    group, part = _only(context.problem, plan, rows)
    prices = dual.sharp[:, : max(1, last.settled)].copy()
    shared = prices.copy()
    shared[:, first.settled : last.step] = 0
    cost = float(priced_costs(group, running_sums(shared), part).sum())
    if cost <= known + TOLERANCE * dual.scale:
        return known, True
    least = cheapest_stays(group, running_sums(prices), 0.0, part.mode.copy())[0]
    loss = cost - least.sum() + capacity_worth(group, prices - shared).sum()
    parameters = BeamParameters(
        width,
        margin=loss + dual.scale,
        ceiling=cost + TOLERANCE * dual.scale,
        proves=True,
        needs_exactness=True,
        idle_steps=(first.settled, last.step),
    )
    found = beam_search(context._replace(problem=group), part, prices, parameters)
    return found.bound, found.is_complete


def _only(problem: Problem, plan: Schedule, rows: Ints) -> tuple[Problem, Schedule]:
    """Return the problem with no other vessels than these, and their stays in the plan."""
    vessels = problem.vessels[rows]
    counts = vessels["end_mode"] - vessels["first_mode"]
    shift = (vessels["end_mode"] - np.cumsum(counts)).astype(np.int32)
    modes = problem.modes[np.repeat(shift, counts) + np.arange(counts.sum())]
    vessels["first_mode"] -= shift
    vessels["end_mode"] -= shift
    vessels["reserved_mode"] = -1
    renumber_calls(vessels, rows)
    return problem._replace(vessels=vessels, modes=modes), Schedule(plan.mode[rows] - shift, plan.start[rows], 0.0)
