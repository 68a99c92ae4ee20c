"""The gangs in the relaxation: a shift orders as many as its cranes' prices pay for."""

import numpy as np

from bapga.engines.base.arrays import Floats, Record
from bapga.engines.base.jit import inner, inner_allocating, rostered_kernel
from bapga.engines.rules.crane_rules import CraneRules


def set_gang_prices(rules: CraneRules, prices: Floats) -> None:
    """Price each crane at its gang's share for the step. That is right where cranes are plenty, and so a good start."""
    for rate, begin, end in rules.shifts[["rate", "begin", "end"]].tolist():
        hours, own = rules.steps["hours"][begin:end], prices[:-1][begin:end]
        own[:] = (rate * hours / hours.sum())[: len(own)]


@inner
def _supply(rules: CraneRules, step: int, gangs: int) -> int:
    own = rules.steps[step]
    return int(min(own.free, max(0, gangs - own.held)) if own.hours else own.free)


@inner
def _priced_span(rules: CraneRules, index: int, prices: Floats) -> tuple[int, int]:
    """Return a shift's steps that have prices. One that it shares with the shift before is left to that."""
    shift = rules.shifts[index]
    return max(shift.begin, rules.shifts[index - 1].end if index else 0), min(shift.end, len(prices) - 1)


@inner
def _set_gains(rules: CraneRules, shift: Record, span: tuple[int, int], prices: Floats, gains: Floats) -> float:
    """Set, for each number of gangs, the price of the cranes that they man less their own. Return the greatest."""
    most = -np.inf
    for gangs in range(len(gains)):
        gains[gangs] = -shift.rate * max(0, gangs - shift.paid)
        for step in range(span[0], span[1]):
            gains[gangs] += prices[step] * _supply(rules, step, gangs)
        most = max(most, gains[gangs])
    return most


@inner_allocating
def order_gangs(rules: CraneRules | None, prices: Floats, temperature: float, supply: Floats) -> None:
    """Set the supply of cranes in the shifts' steps to that of a weighted mix of the orders."""
    if rules is None:
        return
    gains = np.empty(len(rules.speed))
    for index in range(len(rules.shifts)):
        begin, end = _priced_span(rules, index, prices)
        if begin >= len(supply):
            break
        most = _set_gains(rules, rules.shifts[index], (begin, end), prices, gains)
        weights = np.exp((gains - most) / temperature)
        for step in range(begin, end):
            supply[step] = 0.0
            for gangs in range(len(gains)):
                supply[step] += weights[gangs] * _supply(rules, step, gangs)
            supply[step] /= weights.sum()


@rostered_kernel
def cost_of_gangs(rules: CraneRules, prices: Floats) -> float:
    """Return by how much the cranes are worth less at these prices, since they need gangs."""
    gains, total = np.empty(len(rules.speed)), 0.0
    for index in range(len(rules.shifts)):
        begin, end = _priced_span(rules, index, prices)
        total -= _set_gains(rules, rules.shifts[index], (begin, end), prices, gains) if begin < end else 0.0
        for step in range(begin, end):
            total += prices[step] * rules.steps[step].free
    return total
