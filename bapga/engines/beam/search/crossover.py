"""Crossovers by time: a child inherits whole periods, or whole stays, from its parents."""

from collections.abc import Sequence

import numpy as np

from bapga.engines.base.arrays import NEVER
from bapga.engines.base.smoothing import CoolingSchedule
from bapga.engines.beam.context import SearchContext
from bapga.engines.beam.decode import Hints, decode, hints_of, left_shift
from bapga.engines.beam.problem import Problem, Schedule, departures
from bapga.engines.beam.search.local_search import local_search, reoptimise
from bapga.engines.beam.search.stretch import Stretch
from bapga.engines.beam.search.window import cut, keep_modes, paste, prices_within

CUTS_TRIED = 16
REPRICING = CoolingSchedule(first=0.025, last=0.004, iterations=160, refresh=20)


def join_at(problem: Problem, early: Schedule, late: Schedule, step: int) -> Schedule:
    """One-point crossover in time: take the stays that `early` starts before `step`, and the other vessels from `late`.

    The child is decoded, so vessels are delayed where the two parts conflict.
    """
    is_early = early.start < step
    sequence = np.argsort(np.where(is_early, early.start, late.start + NEVER), kind="stable")
    pairs = zip(hints_of(problem, early), hints_of(problem, late), strict=True)
    hints = Hints._make(np.where(is_early, first, second) for first, second in pairs)
    return decode(problem, np.where(is_early, early.mode, late.mode), sequence, hints)


def two_point_crossover(
    context: SearchContext, parent: Schedule, donor: Schedule, stretch: Stretch, patience: float
) -> Schedule:
    """Replace one period of the parent, within the stretch, by the same period of the donor.

    The two cut points are the pair of least estimated cost among CUTS_TRIED steps. Local search then repairs the child
    around each cut point.
    """
    problem, duration, last_start = context.problem, context.dual.duration, int(donor.start.max())
    end = max(stretch.begin, min(stretch.end, last_start + 1))
    cuts = np.sort(np.concatenate([[stretch.begin, end], context.rng.integers(stretch.begin, end + 1, CUTS_TRIED - 2)]))
    entering = np.array([join_at(problem, parent, donor, step).cost for step in cuts])
    leaving = np.array([join_at(problem, donor, parent, step).cost for step in cuts])
    # Local search recovers part of the cost of a cut, so discount that cost by a random share.
    recoverable = context.rng.random() * (entering + leaving - parent.cost - donor.cost) / 2
    estimate = (entering - recoverable)[:, None] + (leaving - recoverable)[None, :]
    estimate[np.tril_indices(len(cuts), 1)] = np.inf
    cut_points = [int(cuts[index]) for index in np.unravel_index(estimate.argmin(), estimate.shape)]
    child = join_at(problem, join_at(problem, parent, donor, cut_points[0]), parent, cut_points[1])
    for point in cut_points:
        if 0 < point <= last_start:
            child = local_search(
                context, child, Stretch(int(point - 2 * duration), int(point + 3 * duration)), max(2, patience)
            )
    return child


def guided_crossover(
    context: SearchContext, parents: Sequence[Schedule], stretch: Stretch, width: int, *, any_mode: bool
) -> Schedule:
    """Recombine the parents by beam search over the stays they suggest. The child costs no more than the first parent.

    Each vessel in the stretch must start between its earliest and latest start in the parents. Unless `any_mode` is
    set, it must also use its berth and crane count from one of them. With so few choices, a beam of the same width
    covers much more of the search space.
    """
    if len(vessels := stretch.vessels(parents[0])) == 0:
        return parents[0]
    window, part = cut(context.problem, parents[0], vessels)
    if not any_mode:
        window, part = keep_modes(window, part, np.concatenate([plan.mode[vessels] for plan in parents]))
    starts = np.array([plan.start[vessels] for plan in parents]) - window.origin
    calls, modes = window.problem.vessels, window.problem.modes
    counts = calls["end_mode"] - calls["first_mode"]
    modes["earliest"] = np.maximum(modes["earliest"], np.repeat(starts.min(axis=0), counts))
    last_ends = departures(window.problem, np.arange(len(modes), dtype=np.int32), np.repeat(starts.max(axis=0), counts))
    modes["latest_end"] = np.minimum(modes["latest_end"], last_ends)
    child = reoptimise(
        context._replace(problem=window.problem), part, prices_within(window, context.dual.sharp), REPRICING, width
    )
    return left_shift(context.problem, paste(context.problem, parents[0], window, child))
