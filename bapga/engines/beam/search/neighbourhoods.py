"""Chooses the windows that local search and annealing reoptimise."""

import math

import numpy as np

from bapga.engines.base.arrays import Ints
from bapga.engines.beam.problem import Problem, Schedule
from bapga.engines.beam.search.stretch import late_vessels

# Ranges from which each window draws its vessel count and its stays per berth, log-uniformly.
VESSELS, STAYS_PER_BERTH = (30, 120), (3, 24)

# On a rail, the fixed vessels on both sides leave a narrow window little choice, and a wide one overtaxes the beam.
RAIL_VESSELS, RAIL_STAYS_PER_BERTH = (45, 110), (6, 13)

# The share of windows on a rail that take adjacent berths. A fixed vessel between two berths restricts the cranes of
# both.
ADJACENT_SHARE_ON_RAIL = 0.9

# While the plan is infeasible, the share of windows that are centred on a late vessel.
REPAIR_SHARE = 0.8


def draw_between(rng: np.random.Generator, limits: tuple[float, float]) -> int:
    """Draw an integer log-uniformly between the limits."""
    return round(math.exp(rng.uniform(math.log(limits[0]), math.log(limits[1]))))


def pick_window(problem: Problem, plan: Schedule, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Choose the vessels and berths of a window around a random vessel.

    Shapes range from a short period at many berths to a long period at a few, in which whole queues can change berth.
    """
    sizes, depths = (RAIL_VESSELS, RAIL_STAYS_PER_BERTH) if problem.rail else (VESSELS, STAYS_PER_BERTH)
    size = min(draw_between(rng, sizes), max(4, len(plan.mode) * 3 // 4))
    berth_of, centre = problem.modes["berth"][plan.mode], rng.integers(len(plan.mode))
    if (late := late_vessels(problem, plan)) and rng.random() < REPAIR_SHARE:
        centre = rng.choice(late)
    distance = np.abs(np.arange(problem.berths) - berth_of[centre])
    # Favour nearby berths half of the time: moving a vessel there changes its deviation cost least.
    remoteness = (1 - rng.random(problem.berths)) * (distance if rng.random() < 0.5 else distance > 0)
    if problem.rail and rng.random() < ADJACENT_SHARE_ON_RAIL:
        remoteness = distance + rng.random(problem.berths)
    berths = np.argsort(remoteness)[: max(2, round(size / draw_between(rng, depths)))].astype(np.int32)
    is_chosen = np.zeros(problem.berths, bool)
    is_chosen[berths] = True
    vessels = np.flatnonzero(is_chosen[berth_of])
    vessels = vessels[np.argsort(plan.start[vessels], kind="stable")]
    first = min(int(np.searchsorted(plan.start[vessels], plan.start[centre])) - size // 2, len(vessels) - size)
    return vessels[max(0, first) :][:size].astype(np.int32), berths
