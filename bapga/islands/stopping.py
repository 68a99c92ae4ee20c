"""When a search is over."""

from dataclasses import dataclass

from bapga.model.config import Config
from bapga.model.plan import gap_between
from bapga.model.result import StopReason
from bapga.runtime.clock import Clock

# A bound this close to the cost is equal to it but for rounding.
PROVEN = 1e-9


@dataclass
class SearchStatus:
    """How far a search has come. `cost` is None without a feasible plan, and last fell in generation `improved_at`."""

    cost: float | None = None
    bound: float | None = None
    is_impossible: bool = False
    generation: int = 0
    improved_at: int = 0


def checked_bound(bound: float, cost: float) -> float:
    """The bound, without any excess over a plan's cost that rounding explains. A greater one raises AssertionError."""
    if bound > cost + PROVEN * abs(cost) + 1e-6:
        raise AssertionError(f"bapga's lower bound {bound!r} is above the cost {cost!r} of a plan, which is a bug")
    return min(bound, cost)


def reason_to_stop(status: SearchStatus, config: Config, clock: Clock, *, may_stall: bool) -> StopReason | None:
    """The first stopping criterion that is met, if any. Stagnation counts only if the search `may_stall`."""
    if status.is_impossible:
        return StopReason.IMPOSSIBLE
    if status.cost is not None and status.bound is not None:
        gap = gap_between(status.cost, status.bound)
        if gap <= PROVEN:
            return StopReason.OPTIMAL
        if gap <= config.gap:
            return StopReason.GAP
    if config.generations is not None and status.generation >= config.generations:
        return StopReason.GENERATIONS
    if clock.cancel.is_cancelled:
        return StopReason.INTERRUPTED
    if clock.remaining <= 0:
        return StopReason.TIME_LIMIT
    # A search that took long to reach its plan gets as long again to better it.
    if may_stall and config.stall and status.generation - status.improved_at >= max(config.stall, status.improved_at):
        return StopReason.STAGNATION
    return None
