"""When a search is over."""

from dataclasses import dataclass

from bapga.model.config import Config
from bapga.model.plan import gap_between
from bapga.runtime.cancellation import is_interrupted
from bapga.runtime.clock import Clock

# A bound this close to the cost is equal to it but for rounding.
PROVEN = 1e-9


@dataclass
class SearchStatus:
    """`cost` is None without a feasible plan, and `improved_at` the generation of its last fall."""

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


def reason_to_stop(standing: SearchStatus, config: Config, clock: Clock, *, may_stall: bool) -> str | None:
    if standing.is_impossible:
        return "proven impossible"
    if standing.cost is not None and standing.bound is not None:
        gap = gap_between(standing.cost, standing.bound)
        if gap <= PROVEN:
            return "proven optimal"
        if gap <= config.gap:
            return "gap reached"
    if config.generations is not None and standing.generation >= config.generations:
        return "generations"
    if is_interrupted():
        return "interrupted"
    if clock.remaining <= 0:
        return "time limit"
    # A search that took long to reach its plan gets as long again to better it.
    if (
        may_stall
        and config.stall
        and standing.generation - standing.improved_at >= max(config.stall, standing.improved_at)
    ):
        return "stagnation"
    return None
