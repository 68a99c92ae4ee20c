"""The parts of the Lagrangian bound, against enumeration in plain Python and cases worked by hand."""

import math

import numpy as np
import pytest
from enumerated_stays import all_stays, least_priced_costs, priced_case, relaxation_bound
from support import brute_force, call, terminal

from bapga import Instance
from bapga.engines.base.smoothing import Climb, CoolingSchedule
from bapga.engines.beam.bound.ascent import Ascent, ascend
from bapga.engines.beam.bound.columns import COLUMN, Columns, cheapest_stays, near_columns, running_sums
from bapga.engines.beam.bound.prices import cost_scale, find_prices, zero_prices
from bapga.engines.beam.build import build_problem
from bapga.engines.beam.construction import first_come_first_served
from bapga.runtime.deadline import NO_DEADLINE

COOLING = CoolingSchedule(first=0.1, last=0.001, iterations=600, refresh=12)


def solve_subproblem(problem, prices, margin):
    return cheapest_stays(problem, running_sums(prices), margin, problem.vessels["first_mode"].copy())


def test_running_sums_start_at_zero():
    assert running_sums(np.array([[1.0, 2, 4], [0, 8, 0]])).tolist() == [[0, 1, 3, 7], [0, 0, 8, 8]]


@pytest.mark.parametrize(
    ("vessel", "rules", "berth_price"),
    [
        ({}, {}, 1 + 2),
        ({}, {"buffer_hours": 1}, 1 + 2 + 4),
        ({"tide_windows": [[0, 0], [3, 50]]}, {}, 1 + 2 + 4),
        ({"tide_windows": [[0, 0], [3, 50]]}, {"buffer_hours": 5}, 1 + 2 + 4 + 8),
    ],
    ids=["plain", "buffer", "waits for the tide", "outlasts the prices"],
)
def test_a_stay_pays_for_its_cranes_while_it_works_and_for_its_berth_until_released(vessel, rules, berth_price):
    # Waiting is so dear that the vessel starts at once. Two cranes then work for two hours, which costs 4 * 150.
    data = terminal([call("A", 0, 4, 2, **vessel)], berths=1, costs={"waiting": 10_000}, **rules)
    prices = np.array([[1.0, 2, 4, 8], [16, 32, 64, 128]])
    least, _ = solve_subproblem(build_problem(Instance(**data)), prices, 0.0)
    assert least.tolist() == [600 + berth_price + 2 * (16 + 32)]


def test_a_vessel_can_wait_until_the_priced_period_is_over():
    problem = build_problem(Instance(**terminal([call("A", 0, 2, 1), call("B", 20, 9, 1)], berths=1)))
    least, _ = solve_subproblem(problem, np.array([[1000.0] * 3, [0.0] * 3]), 0.0)
    assert least.tolist() == [3 * 150 + 2 * 150, 9 * 150]


@pytest.mark.parametrize("seed", range(20))
def test_the_subproblem_finds_the_least_priced_cost_of_each_vessel_and_near_mode(seed):
    instance, problem, prices = priced_case(seed, 5)
    stays, margin = all_stays(instance, problem, prices), 200.0
    hint = problem.vessels["end_mode"] - 1
    least, per_mode = cheapest_stays(problem, running_sums(prices), margin, hint)
    assert least == pytest.approx(least_priced_costs(stays))
    for vessel, own in enumerate(stays):
        assert per_mode[hint[vessel]] == least[vessel]
        for mode in {stay.mode for stay in own}:
            expected = min(stay.priced for stay in own if stay.mode == mode)
            may_be_skipped = expected >= least[vessel] + margin
            assert per_mode[mode] == pytest.approx(expected) or (may_be_skipped and per_mode[mode] == math.inf)


@pytest.mark.parametrize("seed", range(12))
def test_the_columns_are_the_stays_within_the_margin_and_the_stay_in_the_plan(seed):
    instance, problem, prices = priced_case(seed, 5)
    plan, margin, width = first_come_first_served(problem), 400.0, prices.shape[1]
    columns = near_columns(problem, running_sums(prices), *solve_subproblem(problem, prices, margin), margin, plan)
    for vessel, own in enumerate(all_stays(instance, problem, prices)):
        least = min(stay.priced for stay in own)
        near = [stay for stay in own if stay.priced <= least + margin and stay.start <= width]
        planned = [stay for stay in own if (stay.mode, stay.start) == (plan.mode[vessel], plan.start[vessel])]
        expected = [
            (stay.cost, stay.berth, stay.cranes, *(min(step, width) for step in (stay.start, stay.end, stay.free)))
            for stay in near + planned
        ]
        assert columns.stays[columns.first[vessel] : columns.first[vessel + 1]].tolist() == expected


def ascend_on(stays_by_vessel, prices, *, iterations=1, velocity=0.0, least=0.0, margin=1e9):
    """Ascend at temperature 10 on one berth and 4 cranes, with step sizes of 1 for the berth and 0.1 for the cranes.

    A stay is its cost, berth, cranes, start, end of handling and release of the berth.
    """
    prices, vessels = np.array(prices, float), len(stays_by_vessel)
    capacity = np.array([[1.0], [4.0]]).repeat(prices.shape[1], axis=1)
    ascent = Ascent(prices, np.zeros_like(prices) + velocity, capacity, np.array([0.1, 0.01]), np.zeros(vessels))
    stays = np.array([stay for own in stays_by_vessel for stay in own], COLUMN)
    first = np.cumsum([0, *map(len, stays_by_vessel)], dtype=np.int32)
    return ascent, ascend(ascent, Columns(stays, first, np.full(vessels, least), margin), 10.0, iterations)


def test_with_one_column_each_the_step_follows_the_subgradient():
    # The berth is used 2, 2, 1, 0 times and the cranes 5, 3, 0, 0 times. From rest, a price moves by 1.95 steps.
    ascent, _ = ascend_on([[(0, 0, 3, 0, 2, 3)], [(0, 0, 2, 0, 1, 2)]], np.full((2, 4), 5))
    subgradient = np.array([[1, 1, 0, -1], [1, -1, -4, -4]])
    assert ascent.prices == pytest.approx(5 + 1.95 * np.array([[1], [0.1]]) * subgradient)


def test_a_price_stops_at_zero_and_loses_its_momentum():
    ascent, _ = ascend_on([[(0, 0, 0, 0, 1, 1)]], [[1, 1], [0, 0]])
    assert ascent.prices.tolist() == [[1, 0], [0, 0]]
    assert not ascent.velocity.any()


def test_the_excess_use_is_capped_at_the_capacity():
    ascent, _ = ascend_on([[(0, 0, 0, 0, 1, 1)]] * 5, [[0], [0]])
    assert ascent.prices[0, 0] == pytest.approx(1.95)


def test_momentum_is_damped_more_where_the_gradient_opposes_it():
    ascent, _ = ascend_on([[(0, 0, 0, 0, 1, 1)]] * 2, np.full((2, 2), 50), velocity=10.0)
    assert ascent.velocity[0] == pytest.approx([0.95 * 10 + 1, 0.8 * 10 - 1])
    assert ascent.prices[0] == pytest.approx([50 + 0.95 * 10.5 + 1, 50 + 0.95 * 7 - 1])


def test_a_vessel_is_spread_over_its_columns_by_their_priced_costs():
    # The priced costs are 50, 90 and 150. At temperature 10, the weights are 1, (1 - 40 / 80) ** 8 and 0.
    stays = [(0, 0, 0, 0, 1, 1), (30, 0, 0, 1, 2, 2), (100, 0, 0, 2, 3, 3)]
    ascent, _ = ascend_on([stays], [[50, 60, 50], [0, 0, 0]])
    shares = np.array([256, 1, 0]) / 257
    assert ascent.mean_start[0] == pytest.approx(shares @ [0, 1, 2])
    assert ascent.prices[0] == pytest.approx([50, 60, 50] + 1.95 * (shares - 1))


@pytest.mark.parametrize(("margin", "expected"), [(1.0, 1), (3.0, 2), (1e9, 5)])
def test_the_ascent_stops_once_the_prices_have_moved_by_more_than_the_margin(margin, expected):
    # Two vessels want the same berth-step, whose price goes from 0 to 1.95 and then to 4.8025.
    _, done = ascend_on([[(0, 0, 0, 0, 1, 1)]] * 2, [[0], [0]], iterations=5, margin=margin)
    assert done == expected


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_is_the_least_priced_costs_minus_the_price_of_all_capacity(seed):
    instance, problem, prices = priced_case(seed, 5)
    expected = relaxation_bound(instance, prices, all_stays(instance, problem, prices))
    # With no time, the prices are only evaluated.
    pricing = find_prices(
        problem, first_come_first_served(problem), prices.copy(), Climb(COOLING, 100.0, NO_DEADLINE.at(0))
    )
    assert pricing.bound == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(8))
def test_the_ascent_returns_a_bound_between_that_of_its_final_prices_and_the_optimum(seed):
    instance, problem, _ = priced_case(seed, 3, extras=False)
    plan = first_come_first_served(problem)
    pricing = find_prices(problem, plan, zero_prices(problem, plan), Climb(COOLING, cost_scale(problem, plan)))
    final = relaxation_bound(instance, pricing.prices, all_stays(instance, problem, pricing.prices))
    assert pricing.prices.min() >= 0
    assert final - 1e-6 <= pricing.bound <= brute_force(instance) + 1e-6


@pytest.mark.parametrize(("berths", "cranes"), [(1, 4), (3, 1)], ids=["one berth", "one crane"])
def test_the_ascent_finds_the_price_of_a_bottleneck(berths, cranes):
    # Three one-hour calls must go one by one, and wait 0, 1 and 2 hours. The relaxation of this assignment is exact.
    problem = build_problem(Instance(**terminal([call(name, 0, 1, 1) for name in "ABC"], berths=berths, cranes=cranes)))
    plan = first_come_first_served(problem)
    bound = find_prices(problem, plan, zero_prices(problem, plan), Climb(COOLING, 150.0)).bound
    assert 3 * 150 + 0.99 * (1 + 2) * 150 <= bound <= 3 * 150 + (1 + 2) * 150 + 1e-6
