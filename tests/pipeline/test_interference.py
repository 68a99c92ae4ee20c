"""Cranes that hinder each other."""

import pytest
from support import call, solve_here, terminal

import bapga
from bapga import Instance


def one_ship(cranes, **keys):
    """With an exponent of a half, 4 cranes work as fast as 2 would."""
    return Instance(**terminal([call("A", 0, 15, cranes)], crane_interference=0.5, **keys))


@pytest.mark.parametrize("algorithm", ["fcfs", "memetic", "paper"])
@pytest.mark.parametrize(("billing", "crane_hours"), [("steps", 4 * 8), ("work", 4 * 7.5)])
def test_the_handling_takes_longer_and_every_crane_is_billed(algorithm, billing, crane_hours):
    result = solve_here(one_ship(4, crane_billing=billing), algorithm=algorithm, generations=1)
    assert (result.plan.assignments[0].end, result.cost) == (8, 150 * crane_hours)


def test_fewer_cranes_are_cheaper_unless_time_has_a_price():
    rates = ({}, {"port_time": 1000})
    plans = [solve_here(one_ship((1, 4), crane_billing="work", costs=one), generations=1).plan for one in rates]
    assert [plan.assignments[0].cranes for plan in plans] == [1, 4]


def test_the_checker_refuses_a_stay_that_ignores_it():
    plan = bapga.Plan(assignments=[{"vessel": "A", "berth": "B1", "start": 0, "end": 4, "cranes": 4}])
    assert [violation.rule for violation in bapga.check(one_ship(4), plan)] == ["handling_time"]


def test_the_work_left_after_a_breakdown_goes_at_the_speed_of_the_cranes_left():
    earlier = solve_here(one_ship(4), algorithm="fcfs").plan
    outages = [{"crane": crane, "from": 4, "to": 99} for crane in (2, 3, 4)]
    broken = one_ship(4, crane_outages=outages, crane_billing="work")
    result = solve_here(broken, start_from=earlier, now=4, generations=1)
    # 8 crane-hours are done by then, and one crane does the other 7.
    assert (result.plan.assignments[0].end, result.cost) == (11, 150 * (4 * 4 + 7))


@pytest.mark.parametrize("exponent", [0, 1.1, -1])
def test_an_exponent_out_of_range_is_refused(exponent):
    with pytest.raises(ValueError, match="crane_interference"):
        Instance(**terminal([call("A", 0, 1, 1)], crane_interference=exponent))
