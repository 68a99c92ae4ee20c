"""The places and crane counts among which the search chooses for each vessel, and what they cost."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

import numpy as np

from bapga.engines.base.arrays import Record, Records
from bapga.engines.base.jit import inner, kernel
from bapga.engines.robust.formulation import BERTH_SPACING, HoldFormulation
from bapga.engines.robust.problem import STAY, record_type
from bapga.engines.rules.call_times import usual_start
from bapga.engines.rules.time_grid import ON_GRID
from bapga.errors import TooLargeError
from bapga.model.fit import usable_berths
from bapga.model.instance import Pin, Vessel
from bapga.model.mooring import mark_ranges

MOST_PLACES = 2_000_000

# A vessel's work in crane-steps, its crane counts, and its range of places. `usual_start` costs no `start_change`, and
# is -1 if there is no such start.
CALL = record_type("work crane_rate start_change", ints="fewest most first_place end_place usual_start")

# A berth that a vessel may use, and at a continuous one a run of marks. `duration` is 0 unless its handling is fixed.
# Each mark from `preferred` costs `preferred_rate`, and each from `usual` costs `usual_rate`.
PLACE = record_type(
    "cost preferred preferred_rate usual usual_rate", "offset width", "berth first_mark last_mark duration"
)


class Choices(NamedTuple):
    """CALL and PLACE records, the millimetres from mark to mark, and how cranes work and are billed."""

    calls: Annotated[Records, CALL]
    places: Annotated[Records, PLACE]
    mark_spacing: float
    interference: float
    bills_work: bool
    step_slack: float


def choices_of(formulation: HoldFormulation) -> Choices:
    """Return every vessel's places and crane counts. Raises TooLargeError."""
    hourly, grid, replan = formulation.hourly, formulation.grid, formulation.replan
    calls, places = [], list[tuple[Any, ...]]()
    for row, call in enumerate(hourly.vessels):
        first, earlier, pinned = len(places), replan.earlier.get(call.id), (call.pinned or Pin()).crane_count
        places += _places(formulation, row, call)
        if len(places) > MOST_PLACES:
            raise TooLargeError(f"for a robust plan, the limit is {MOST_PLACES:,} combinations of vessel and berth")
        counts = (pinned or call.min_cranes, pinned or min(call.max_cranes or 0, hourly.cranes or 0))
        work = (call.crane_hours or 0) / grid.step_hours, formulation.tariff.rates["crane"][row] * grid.step_hours
        change = replan.start_change if earlier else 0.0
        usual = usual_start(grid, replan, earlier) if earlier else -1
        calls.append((*work, change, *((0, 0) if call.handling_hours else counts), first, len(places), usual))
    spacing, bills_work = 1000.0 * hourly.quay_step_metres, hourly.crane_billing == "work"
    arrays = np.array(calls, CALL), np.array(places, PLACE)
    return Choices(*arrays, spacing, float(hourly.crane_interference), bills_work, ON_GRID / grid.step_hours)


def _places(formulation: HoldFormulation, row: int, call: Vessel) -> Iterator[tuple[Any, ...]]:
    hourly, tariff, replan = formulation.hourly, formulation.tariff, formulation.replan
    step, earlier = hourly.quay_step_metres, replan.earlier.get(call.id)
    preferred_berth, metre = float(tariff.preferred[row]), (call.pinned or Pin()).metre
    for index, berth in usable_berths(hourly.berths, call, step):
        distance = 0.0 if math.isnan(preferred_berth) else abs(tariff.berth_position[index] - preferred_berth)
        cost, preferred, usual = tariff.rates["deviation"][row] * distance, (0.0, 0.0), (0.0, 0.0)
        if tariff.metre_berth[row] == index:
            preferred = (call.preferred_metre or 0) / step, tariff.rates["displacement"][row] * step
        if earlier and earlier.berth != berth.id:
            cost += replan.berth_change
        elif earlier and earlier.metre is not None and berth.continuous:
            usual = earlier.metre / step, replan.metre_change * step
        low, high = formulation.range_of(index, 0, call.length)
        duration = formulation.grid.duration(call.handling_hours[berth.id]) if call.handling_hours else 0
        marks = [(0, 0)]
        if berth.continuous:
            marks = mark_ranges(berth, call, step) if metre is None else [(round(metre / step),) * 2]
        yield from ((cost, *preferred, *usual, low, high - low, index, *run, duration) for run in marks)


def with_places(choices: Choices, stays: Records) -> Records:
    """Return a plan's stays with their places and marks, and with the prices of changes in their costs."""
    stays = stays.copy()
    stays["mark"] = np.round(stays["low"] % BERTH_SPACING / choices.mark_spacing)
    for call, stay in zip(choices.calls, stays, strict=True):
        own = choices.places[call["first_place"] : call["end_place"]]
        is_there = (
            (own["berth"] == stay["berth"]) & (own["first_mark"] <= stay["mark"]) & (stay["mark"] <= own["last_mark"])
        )
        stay["place"] = call["first_place"] + is_there.argmax()
    complete_all(choices, stays)
    return stays


@inner
def duration_of(choices: Choices, call: Record, cranes: int) -> int:
    return int(max(1, math.ceil(call.work / cranes**choices.interference - choices.step_slack)))


@inner
def complete(choices: Choices, row: int, stay: Record) -> None:
    """Work out a stay's range, duration and cost from its place, mark, cranes and start."""
    call, place = choices.calls[row], choices.places[stay.place]
    stay.berth, stay.low = place.berth, place.offset + round(stay.mark * choices.mark_spacing)
    stay.high, stay.duration = stay.low + place.width, place.duration or duration_of(choices, call, stay.cranes)
    stay.cost = place.cost + call.start_change * (stay.start != call.usual_start)
    displacement = place.preferred_rate * abs(stay.mark - place.preferred)
    stay.cost += displacement + place.usual_rate * abs(stay.mark - place.usual)
    if stay.cranes and choices.bills_work:
        stay.cost += call.crane_rate * call.work * stay.cranes ** (1 - choices.interference)
    else:
        stay.cost += call.crane_rate * stay.cranes * stay.duration


@kernel
def complete_all(choices: Choices, stays: Annotated[Records, STAY]) -> None:
    for row in range(len(stays)):
        complete(choices, row, stays[row])
