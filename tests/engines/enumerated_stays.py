"""Small priced instances, and their stays enumerated in plain Python, as an oracle for the prices and the beam."""

import math
import random
from typing import NamedTuple

import numpy as np
from support import call, terminal

from bapga import Assignment, Instance
from bapga.engines.beam.build import build_problem
from bapga.model.checker.cost import cost_of


class Stay(NamedTuple):
    """The cranes work from `start` to `end`, and the berth is held up to `free`. `priced` includes `cost`."""

    mode: int
    berth: int
    cranes: int
    start: int
    end: int
    free: int
    cost: float
    priced: float


def priced_case(seed, vessels, *, extras=True):
    """A crowded instance whose hours are its steps, its problem, and random prices for the first 12 steps.

    The extras are a buffer, a closure and a crane outage.
    """
    rng, calls, rules = random.Random(seed), [], {}
    for number in range(vessels):
        arrival, fewest = rng.randint(0, 4) if number else 0, rng.randint(1, 2)
        wishes = {"due": arrival + rng.randint(2, 6), "preferred_berth": rng.choice(["B1", "B2"])}
        calls.append(call(f"V{number}", arrival, rng.randint(2, 7), (fewest, fewest + rng.randint(0, 1)), **wishes))
    berths = [{"id": "B1", "length": 300}, {"id": "B2", "length": 300}]
    if extras:
        closed, out = rng.randint(1, 8), rng.randint(1, 6)
        berths[1]["closed"] = [[closed, closed + 2]]
        rules = {"buffer_hours": seed % 2, "crane_outages": [{"crane": 1, "from": out, "to": out + 2}]}
    instance = Instance(**terminal(calls, berths=berths, cranes=3, **rules))
    prices = np.array([[rng.uniform(0, most) for _ in range(12)] for most in (200, 200, 80)])
    return instance, build_problem(instance), prices


def cranes_at(instance, step):
    return instance.cranes - sum(outage.begin <= step < outage.end for outage in instance.crane_outages)


def all_stays(instance, problem, prices):
    """Per vessel, every stay that is feasible alone, by mode and start. The problem only numbers the modes."""

    def stays_in_mode(vessel, row):
        berth, cranes = int(problem.modes["berth"][row]), int(problem.modes["cranes"][row])
        place, hours = instance.berths[berth], math.ceil(vessel.crane_hours / cranes)
        for start in range(int(vessel.arrival), len(problem.cranes) - hours + 1):
            end = start + hours
            is_closed = any(begin < end and start < until for begin, until in place.closed)
            if not is_closed and all(cranes <= cranes_at(instance, step) for step in range(start, end)):
                assignment = Assignment(vessel=vessel.id, berth=place.id, start=start, end=end, cranes=cranes)
                cost, free = cost_of(instance, [assignment]).total, end + int(instance.buffer_hours)
                price = sum(prices[berth, start:free]) + cranes * sum(prices[-1, start:end])
                yield Stay(row, berth, cranes, start, end, free, cost, cost + price)

    return [
        [stay for row in range(record["first_mode"], record["end_mode"]) for stay in stays_in_mode(vessel, row)]
        for vessel, record in zip(instance.vessels, problem.vessels, strict=True)
    ]


def least_priced_costs(stays, step=0):
    """Per vessel, over its stays that start at `step` or later."""
    return [min((stay.priced for stay in own if stay.start >= step), default=math.inf) for own in stays]


def relaxation_bound(instance, prices, stays):
    cranes = sum(price * cranes_at(instance, step) for step, price in enumerate(prices[-1]))
    return sum(least_priced_costs(stays)) - prices[:-1].sum() - cranes
