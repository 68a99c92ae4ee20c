"""What a vessel is placed by, and the place that it gets."""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Record
from bapga.engines.base.jit import inner, inner_copied, wide
from bapga.engines.general.layout import Layout, Spot, slot_of
from bapga.engines.rules.tables import UNPLACED, Problem


class Ranking(NamedTuple):
    """What is added to a place's cost to rank it. The lowest rank wins.

    Attributes:
        weight: The factor on the price of the cells and cranes that it takes.
        noise: The most that is added at random.
        departure_rate: Per step until it leaves.
        push_rate: Per cell by which its neighbours must give way. If it is negative, they may not be pushed.
    """

    weight: float
    noise: float
    departure_rate: float
    push_rate: float


class Choices(NamedTuple):
    """The modes, starts and positions to choose from, within the vessel's own limits.

    `steps` is 0, or the length of the vessel's present roster if it must keep that.
    """

    first_mode: int
    end_mode: int
    earliest: int
    latest: int
    low: int
    high: int
    steps: int


class Request(NamedTuple):
    """A vessel to be placed, among its choices and at a cost of at most `budget`.

    It starts from `earliest` to `latest` and leaves by the `deadline`, which allow for its ship's other calls.
    """

    row: int
    vessel: Record
    choices: Choices
    ranking: Ranking
    budget: float
    earliest: int
    latest: int
    deadline: int


class Place(NamedTuple):
    """A spot for a vessel, with its rank, its slot in the layout's order and the steps of its work."""

    rank: float
    spot: Spot
    slot: int
    steps: int


@inner
def all_choices(vessel: Record) -> Choices:
    return Choices(wide(vessel.first_mode), wide(vessel.end_mode), 0, NEVER, 0, NEVER, 0)


@inner_copied
def request_for(
    problem: Problem, layout: Layout, index: int, choices: Choices, ranking: Ranking, budget: float
) -> Request:
    vessel = problem.vessels[index]
    earliest, deadline = wide(vessel.earliest), wide(vessel.deadline)
    call = vessel.previous_call
    while call >= 0:
        slot = slot_of(layout, call)
        if slot >= 0:
            earliest = max(earliest, layout.stays[slot].release - problem.buffer)
        call = problem.vessels[call].previous_call
    call = vessel.next_call
    while call >= 0:
        slot = slot_of(layout, call)
        if slot >= 0 and layout.stays[slot].mode != UNPLACED:
            deadline = min(deadline, layout.stays[slot].start)
        call = problem.vessels[call].next_call
    latest = min(choices.latest, vessel.latest_start, problem.open_from - 1)
    return Request(index, vessel, choices, ranking, budget, earliest, latest, deadline)


@inner
def no_place(problem: Problem, request: Request) -> Place:
    """Return what a place must beat. Where the end is open, that is to wait beyond it."""
    may_postpone = problem.open_from < NEVER and request.vessel.unplaced_cost <= request.budget
    return Place(request.vessel.unplaced_cost if may_postpone else np.inf, Spot(UNPLACED, 0, 0), 0, 0)
