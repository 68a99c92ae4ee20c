"""Decides when a search stops."""

from dataclasses import dataclass

from bapga.model.config import Config
from bapga.model.plan import gap_between
from bapga.model.result import StopReason
from bapga.runtime.clock import Clock

# A gap this small is only rounding error, so the plan counts as optimal.
PROVEN = 1e-9


@dataclass
class SearchStatus:
    """A search's progress.

    Attributes:
        cost: The best cost, or None without a feasible plan.
        bound: The best lower bound, or None without one.
        is_impossible: Whether the bound proves that no feasible plan exists.
        generation: The most generations that any island has run.
        improved_at: The generation in which the best solution last improved.
    """

    cost: float | None = None
    bound: float | None = None
    is_impossible: bool = False
    generation: int = 0
    improved_at: int = 0


def is_improvement(cost: float, before: float) -> bool:
    """Return whether the cost is lower than before by more than rounding."""
    return cost < before * (1 - 1e-12)


def checked_bound(bound: float, cost: float) -> float:
    """Return the bound, capped at a plan's cost. Raises AssertionError if it exceeds that by more than rounding."""
    if bound > cost + PROVEN * abs(cost) + 1e-6:
        raise AssertionError(f"bapga's lower bound {bound!r} is above the cost {cost!r} of a plan, which is a bug")
    return min(bound, cost)


def reason_to_stop(status: SearchStatus, config: Config, clock: Clock, *, may_stall: bool) -> StopReason | None:
    """Return the first stopping criterion that is met, or None. Stagnation counts only if `may_stall` is set."""
    if status.is_impossible:
        return StopReason.IMPOSSIBLE
    if status.cost is not None and status.bound is not None:
        gap = gap_between(status.cost, status.bound)
        if gap <= PROVEN:
            return StopReason.OPTIMAL
        if gap <= config.gap:
            return StopReason.GAP
    if status.cost is not None and config.target is not None and status.cost <= config.target * (1 + PROVEN):
        return StopReason.TARGET
    if config.generations is not None and status.generation >= config.generations:
        return StopReason.GENERATIONS
    if clock.cancel.is_cancelled:
        return StopReason.INTERRUPTED
    if clock.remaining <= 0:
        return StopReason.TIME_LIMIT
    # Allow at least as many generations for the next improvement as it took to reach the last.
    if may_stall and config.stall and status.generation - status.improved_at >= max(config.stall, status.improved_at):
        return StopReason.STAGNATION
    return None
