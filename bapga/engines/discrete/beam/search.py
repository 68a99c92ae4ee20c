"""Runs the beam on a problem."""

import math
from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats, Ints
from bapga.engines.discrete.beam.gaps import gap_count
from bapga.engines.discrete.beam.pending import PendingVessels, new_pending
from bapga.engines.discrete.beam.states import Beam, new_beam, trace_best
from bapga.engines.discrete.beam.sweep import SweepSettings, sweep
from bapga.engines.discrete.bound.columns import running_sums
from bapga.engines.discrete.context import SearchContext
from bapga.engines.discrete.problem import Schedule

# States times steps between two looks at the clock.
_WORK_PER_CALL = 100_000

# On a rail, a state grows with the square of the berths. The beam narrows to hold no more gaps than this.
_MOST_GAPS = 4_000_000


class BeamParameters(NamedTuple):
    """`width` states are kept per step. Stays with a reduced cost above `margin` are considered only as a last resort,
    and plans that cost more than `ceiling` never.

    With `merges_symmetric`, states that differ only in which berth holds which stay count as one. With
    `waiting_penalty`, a vessel that waits past its `mean_start` adds so much a step to a state's rank until it is
    berthed. Only a beam that `proves`, which must have neither, raises the lower bound.
    """

    width: int
    margin: float
    ceiling: float = math.inf
    merges_symmetric: bool = False
    waiting_penalty: float = 0.0
    mean_start: Floats | None = None
    proves: bool = False


class BeamResult(NamedTuple):
    """The best state's mode and start per vessel, -1 where it berthed none, and a lower bound for the problem."""

    mode: Ints
    start: Ints
    bound: float

    @property
    def is_complete(self) -> bool:
        return bool(self.mode.min() >= 0)


def beam_search(
    context: SearchContext, plan: Schedule, prices: Floats, parameters: BeamParameters, until: int = NEVER
) -> BeamResult:
    """Search up to the step `until` or the deadline. `plan` only speeds up the first look at each vessel."""
    problem = context.problem
    settings, pending, beam, bound = start_beam(context, plan, prices, parameters)
    step, is_over = 0, False
    while not is_over and step < until and (step == 0 or not context.deadline.has_passed):
        step = int(min(until, step + 1 + _WORK_PER_CALL // ((settings.width + 100) * (1 + gap_count(problem) // 200))))
        is_over = sweep(problem, settings, pending, beam, step)
    if parameters.proves:
        ranks = beam.states["rank"][beam.live[: beam.status["states"][0]]]
        bound += max(0.0, float(ranks.min(initial=min(beam.status["least_dropped"][0], parameters.margin))))
    return BeamResult(*trace_best(beam, len(problem.vessels)), bound)


def start_beam(
    context: SearchContext, plan: Schedule, prices: Floats, parameters: BeamParameters
) -> tuple[SweepSettings, PendingVessels, Beam, float]:
    """What `sweep` needs for step 0, and the Lagrangian bound of the prices, from which all ranks count."""
    problem, sums = context.problem, running_sums(prices)
    pending = new_pending(problem, sums, plan.mode, parameters.margin)
    bound = float(pending.least.sum() - sums[:-1, -1].sum() - (prices[-1] * problem.cranes[: prices.shape[1]]).sum())
    berth_keys = context.rng.integers(2**63, size=1 if parameters.merges_symmetric else problem.berths, dtype=np.uint64)
    drops = np.append(np.flatnonzero(np.diff(problem.cranes) < 0) + 1, NEVER).astype(np.int32)
    settings = SweepSettings(
        width=int(max(1, min(parameters.width, _MOST_GAPS // max(1, gap_count(problem))))),
        ceiling=float(min(parameters.ceiling - bound, 1e300)),
        margin=float(parameters.margin),
        waiting_penalty=float(parameters.waiting_penalty),
        mean_start=np.zeros(len(problem.vessels)) if parameters.mean_start is None else parameters.mean_start,
        berth_keys=np.resize(berth_keys, problem.berths),
        next_drop=drops[np.searchsorted(drops, np.arange(len(problem.cranes)), "right")],
    )
    return (
        settings,
        pending,
        new_beam(problem, len(pending.taken), settings.width, merges_symmetric=not parameters.proves),
        bound,
    )
