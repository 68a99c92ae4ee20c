"""The entry point of the beam search.

`beam_search` runs the compiled `sweep` in short batches of steps, and checks the deadline between them. The first batch
always runs. The result is the best state reached, which may be a partial plan.

An optimal plan either extends a surviving state or was cut off on the way. Ranks never fall, so its cost is at least
the Lagrangian bound plus the least of three figures: the best surviving rank, the least rank that was dropped, and the
margin, beyond which a vessel's early starts are skipped. A search with `proves` returns that sum as its bound.
"""

import math
from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats, Ints
from bapga.engines.beam.bound.columns import running_sums
from bapga.engines.beam.bound.prices import capacity_worth
from bapga.engines.beam.context import SearchContext
from bapga.engines.beam.problem import Schedule
from bapga.engines.beam.sweep.gaps import gap_count
from bapga.engines.beam.sweep.pending import PendingVessels, new_pending
from bapga.engines.beam.sweep.states import Beam, new_beam, trace_best
from bapga.engines.beam.sweep.steps import SweepSettings, sweep

# The number of states times steps to process between two checks of the deadline.
_WORK_PER_CALL = 100_000

# So many pairs of a waiting vessel and a berth make a step take about twice as long.
_CHOICES = 10_000

# On a rail, a state's size grows with the square of the berths. The width is capped at this many gaps in total.
_MOST_GAPS = 4_000_000


class BeamParameters(NamedTuple):
    """The settings of one beam search.

    Attributes:
        width: The number of states kept after each step.
        margin: The range of reduced costs to explore. A vessel is first considered at its earliest start within the
            margin, and a beam that is not full accepts children up to this far above its best rank.
        ceiling: States that must end above this cost are discarded.
        merges_symmetric: Whether states that differ only in which berth holds which stay count as duplicates. This is a
            heuristic, since berths are rarely identical.
        waiting_penalty: Added to a state's rank for each step that a vessel waits from its `mean_start` on. The penalty
            is taken back when the vessel is berthed.
        mean_start: Per vessel, its mean start in the smoothed Lagrangian relaxation.
        proves: Whether to raise the returned bound above the Lagrangian bound. Valid only without `merges_symmetric`
            and `waiting_penalty`.
        needs_exactness: Whether to drop the states that rank above one that was already dropped. They could lead to a
            good plan, but not to a higher bound. A complete result is then optimal.
        idle_steps: The first and the end step of the period in which idle capacity is charged. Outside it, a stay's
            price counts as part of its cost, in `ceiling` and in the returned bound too.
    """

    width: int
    margin: float
    ceiling: float = math.inf
    merges_symmetric: bool = False
    waiting_penalty: float = 0.0
    mean_start: Floats | None = None
    proves: bool = False
    needs_exactness: bool = False
    idle_steps: tuple[int, int] = (0, NEVER)


class BeamResult(NamedTuple):
    """The best state's mode and start per vessel (-1 if not berthed), and a lower bound on the problem's cost."""

    mode: Ints
    start: Ints
    bound: float

    @property
    def is_complete(self) -> bool:
        """Whether every vessel is berthed."""
        return bool(self.mode.min() >= 0)


class BeamSearch:
    """A beam search that its caller advances, and may narrow on the way.

    `plan` does not constrain the search. Its modes are tried first when pricing each vessel, which saves time.
    """

    def __init__(self, context: SearchContext, plan: Schedule, prices: Floats, parameters: BeamParameters) -> None:
        self._context, self._parameters = context, parameters
        self._settings, self._pending, self._beam, self._bound = start_beam(context, plan, prices, parameters)
        self.is_over = False

    @property
    def step(self) -> int:
        """The next step to plan."""
        return int(self._beam.status["step"][0])

    def narrow(self, width: int) -> None:
        """Keep at most this many states from now on."""
        self._settings = self._settings._replace(width=min(self._settings.width, width))

    def advance(self, until: int = NEVER) -> None:
        """Go on to the step `until`, unless the search ends or passes its deadline before."""
        problem, pending, beam = self._context.problem, self._pending, self._beam
        work_per_state = (1 + gap_count(problem) // 200) * (1 + len(pending.slots) * problem.berths // _CHOICES)
        batch = 1 + _WORK_PER_CALL // ((self._settings.width + 100) * work_per_state)
        while not self.is_over and self.step < until:
            has_ended = sweep(problem, self._settings, pending, beam, int(min(until, self.step + batch)))
            self.is_over = has_ended or self._context.deadline.has_passed
            if self._parameters.needs_exactness:
                ceiling = min(self._settings.ceiling, float(beam.status["least_dropped"][0]))
                self._settings = self._settings._replace(ceiling=ceiling)

    def result(self) -> BeamResult:
        beam, bound = self._beam, self._bound
        if self._parameters.proves:
            ranks = beam.states["rank"][beam.live[: beam.status["states"][0]]]
            bound += max(0.0, float(ranks.min(initial=min(beam.status["least_dropped"][0], self._parameters.margin))))
        return BeamResult(*trace_best(beam, len(self._context.problem.vessels)), bound)


def beam_search(
    context: SearchContext, plan: Schedule, prices: Floats, parameters: BeamParameters, until: int = NEVER
) -> BeamResult:
    """Run a `BeamSearch` until it ends, reaches the step `until`, or passes the deadline."""
    search = BeamSearch(context, plan, prices, parameters)
    search.advance(until)
    return search.result()


def start_beam(
    context: SearchContext, plan: Schedule, prices: Floats, parameters: BeamParameters
) -> tuple[SweepSettings, PendingVessels, Beam, float]:
    """Return the arguments of `sweep` for the first step, and the Lagrangian bound from which ranks are measured."""
    problem, sums = context.problem, running_sums(prices)
    pending = new_pending(problem, sums, plan.mode, parameters.margin)
    begin, end = parameters.idle_steps
    idle_prices = prices[:, :end].copy()
    idle_prices[:, :begin] = 0
    bound = float(pending.least.sum() - capacity_worth(problem, idle_prices).sum())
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
        idle_prices=idle_prices,
    )
    beam = new_beam(problem, len(pending.taken), settings.width, ignores_gaps=not parameters.proves)
    beam.status["step"] = min(begin, pending.entry.min())
    return settings, pending, beam, bound
