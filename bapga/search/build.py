"""Compiles an instance into its mode table."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bapga.errors import NoPlanError, TooLargeError
from bapga.model.instance import Berth, Instance
from bapga.search.grid import Grid
from bapga.search.problem import CLOSURE, MODE, NEVER, VESSEL, Floats, Ints, Problem, Records
from bapga.search.tariff import Tariff

MOST_STEPS = 10_000_000
MOST_MODES = 20_000_000


def build_problem(instance: Instance) -> Problem:
    """Each vessel's modes come berth by berth, and within a berth by rising crane count.

    Raises TooLargeError past the size limits, and NoPlanError if a vessel could not keep its deadline even alone.
    """
    grid, tariff = Grid.of(instance), Tariff.of(instance)
    vessel, berth, cranes, hours = _ways_to_serve(instance)
    duration, earliest = grid.duration(hours), grid.step_after(tariff.arrival)
    first_mode = np.searchsorted(vessel, np.arange(len(instance.vessels) + 1))
    longest = np.maximum.reduceat(duration, first_mode[:-1])
    _refuse_long_horizon(instance, earliest, longest)

    latest = [np.inf if call.latest_departure is None else call.latest_departure for call in instance.vessels]
    modes = np.zeros(len(vessel), MODE)
    modes["berth"], modes["cranes"], modes["duration"], modes["earliest"] = berth, cranes, duration, earliest[vessel]
    modes["deadline"] = np.clip(grid.step_before(latest), -1, NEVER)[vessel]
    hourly = tariff.rates["crane"][vessel] * cranes + tariff.rates["port_time"][vessel]
    modes["fixed_cost"] = tariff.deviation_cost(vessel, berth) + hourly * duration * grid.step_hours
    closures = [_fold_closures(modes, index, _closed_steps(place, grid)) for index, place in enumerate(instance.berths)]
    _refuse_hopeless_vessels(instance, modes, first_mode)

    # Time enough to serve the vessels one by one after the last arrival and the last closure.
    horizon = int(max(modes["earliest"].max(), *(spans[-1][1] if spans else 0 for spans in closures)) + longest.sum())
    modes["latest_end"] = horizon

    vessels = np.zeros(len(instance.vessels), VESSEL)
    vessels["arrival"], vessels["due"] = grid.steps(tariff.arrival), np.minimum(grid.steps(tariff.due), NEVER)
    vessels["waiting_rate"] = (tariff.rates["waiting"] + tariff.rates["port_time"]) * grid.step_hours
    vessels["delay_rate"] = tariff.rates["delay"] * grid.step_hours
    vessels["first_mode"], vessels["end_mode"] = first_mode[:-1], first_mode[1:]
    return Problem(
        vessels=vessels,
        modes=modes,
        cranes=np.full(horizon, instance.cranes or 0, np.int32),
        closures=np.array([span for spans in closures for span in spans], CLOSURE),
        first_closure=np.cumsum([0, *map(len, closures)], dtype=np.int32),
        berths=len(instance.berths),
        overrun_rate=_cost_ceiling(vessels, modes, horizon),
    )


def _ways_to_serve(instance: Instance) -> tuple[Ints, Ints, Ints, Floats]:
    """Vessel, berth, cranes and handling hours of every mode."""
    calls = instance.vessels
    if len(calls) * len(instance.berths) > MOST_MODES:
        raise TooLargeError(
            f"{len(calls):,} vessels times {len(instance.berths):,} berths is above the limit of {MOST_MODES:,}"
        )
    index_of = {berth.id: index for index, berth in enumerate(instance.berths)}
    fits = _sizes([call.length for call in calls], 0)[:, None] <= _sizes([b.length for b in instance.berths], np.inf)
    fits &= _sizes([call.draft for call in calls], 0)[:, None] <= _sizes([b.depth for b in instance.berths], np.inf)
    work = np.empty(fits.shape)
    fewest, most = np.zeros((2, len(calls)), np.int64)
    for row, call in enumerate(calls):
        if call.allowed_berths is not None:
            fits[row] &= [name in call.allowed_berths for name in index_of]
        if call.handling_hours is not None:
            work[row] = [call.handling_hours.get(name, 0) for name in index_of]
            fits[row] &= work[row] > 0
        else:
            work[row], fewest[row] = call.crane_hours or 0, call.min_cranes or 0
            most[row] = min(call.max_cranes or 0, instance.cranes or 0)

    vessel, berth = np.nonzero(fits)
    counts = (most - fewest + 1)[vessel]
    if counts.sum() > MOST_MODES:
        raise TooLargeError(
            f"{counts.sum():,} combinations of vessel, berth and cranes are above the limit of {MOST_MODES:,}"
        )
    vessel, berth = np.repeat(vessel, counts), np.repeat(berth, counts)
    cranes = fewest[vessel] + np.arange(len(vessel)) - np.repeat(np.cumsum(counts) - counts, counts)
    return vessel.astype(np.int32), berth.astype(np.int32), cranes, work[vessel, berth] / np.maximum(cranes, 1)


def _sizes(metres: list[float | None], unknown: float) -> Floats:
    return np.array([unknown if size is None else size for size in metres], float)


def _refuse_long_horizon(instance: Instance, earliest: Floats, longest: Floats) -> None:
    if earliest.max() + longest.sum() <= MOST_STEPS:
        return
    if earliest.max() > longest.sum():
        call = instance.vessels[np.abs(earliest - np.median(earliest)).argmax()]
        cause = f"arrival: {call.arrival:g} is too far from the other arrivals"
    else:
        call = instance.vessels[longest.argmax()]
        cause = f"{'handling_hours' if call.handling_hours else 'crane_hours'}: the handling is too long"
    raise TooLargeError(f"vessel {call.id}, {cause}; a plan may span at most {MOST_STEPS:,} time steps")


def _closed_steps(berth: Berth, grid: Grid) -> list[tuple[int, int]]:
    """The closures, widened to the grid and joined where they touch. One that outlasts any plan never ends."""
    spans: list[tuple[int, int]] = []
    for opens_until, closed_until in sorted(span for span in berth.closed if span[0] < span[1]):
        begin, end = max(-1, int(grid.step_before(opens_until))), int(grid.step_after(closed_until))
        if end <= 0 or begin > MOST_STEPS:
            continue
        if spans and begin <= spans[-1][1]:
            begin, earlier_end = spans.pop()
            end = max(end, earlier_end)
        spans.append((begin, NEVER if end > MOST_STEPS else end))
    return spans


def _fold_closures(modes: Records, berth: int, spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Narrow the berth's modes by the closures at either end of their time, and return those still in between."""
    if not spans:
        return spans
    rows = np.flatnonzero(modes["berth"] == berth)
    earliest, deadline, duration = modes["earliest"][rows], modes["deadline"][rows], modes["duration"][rows]
    for begin, end in spans:
        if end < NEVER:
            earliest[(earliest < end) & (earliest + duration > begin)] = end
    for begin, end in reversed(spans):
        deadline[(deadline > begin) & (deadline - duration < end)] = begin
    modes["earliest"][rows], modes["deadline"][rows] = earliest, deadline
    return [(begin, end) for begin, end in spans if ((earliest < end) & (begin < deadline)).any()]


def _refuse_hopeless_vessels(instance: Instance, modes: Records, first_mode: NDArray[Any]) -> None:
    in_time = modes["earliest"] + modes["duration"] <= modes["deadline"]
    reasons = []
    for row in np.flatnonzero(~np.logical_or.reduceat(in_time, first_mode[:-1])):
        call = instance.vessels[row]
        when = "before its berths close" if call.latest_departure is None else f"by {call.latest_departure:g}"
        reasons.append(f"vessel {call.id} cannot finish {when}, even with the terminal to itself")
    if reasons:
        more = f"; likewise {len(reasons) - 5} more" if len(reasons) > 5 else ""
        raise NoPlanError(f"no plan exists: {'; '.join(reasons[:5])}{more}")


def _cost_ceiling(vessels: Records, modes: Records, horizon: int) -> float:
    # The paper's repair can push a stay past the horizon, but not past twice the horizon.
    late = np.maximum(0, 2 * horizon - vessels["due"])
    dearest = np.maximum.reduceat(modes["fixed_cost"], vessels["first_mode"])
    return 2 * float((dearest + vessels["waiting_rate"] * 2 * horizon + vessels["delay_rate"] * late).sum()) or 1.0
