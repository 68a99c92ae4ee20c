import pytest
from support import PAPER_20, WEEK_60, call, solve_here, terminal

import bapga
from bapga import Instance, NoPlanError


def stays(instance):
    plan = solve_here(Instance(**instance), algorithm="fcfs").plan
    return [(stay.berth, stay.start, stay.end, stay.cranes) for stay in plan.assignments]


def test_greedy_takes_the_preferred_free_berth_and_waits_for_its_most_cranes():
    # A takes its preferred of two free berths. B has a berth at once, but waits for A's cranes. C follows A.
    calls = [call("C", 2, 2, 1), call("A", 0, 9, (1, 3), preferred_berth="B2"), call("B", 1, 8, (1, 2))]
    assert stays(terminal(calls)) == [("B2", 3, 5, 1), ("B2", 0, 3, 3), ("B1", 3, 7, 2)]


def test_off_grid_times_round_to_the_safe_side():
    berths = [{"id": "B1", "length": 300, "closed": [[3.9, 4.1]]}]
    assert stays(terminal([call("A", 0.1, 2, 1), call("B", 1, 0.7, 1)], berths=berths)) == [
        ("B1", 1, 3, 1),
        ("B1", 5, 6, 1),
    ]


def test_a_berth_closed_for_good_is_shunned():
    berths = [{"id": "B1", "length": 300, "closed": [[2, 1e9]]}, {"id": "B2", "length": 300}]
    assert stays(terminal([call("A", 0, 5, 1), call("B", 0, 5, 1)], berths=berths)) == [
        ("B2", 0, 5, 1),
        ("B2", 5, 10, 1),
    ]


def test_the_most_cranes_are_those_the_terminal_has():
    assert stays(terminal([call("A", 0, 8, (1, 9))])) == [("B1", 0, 2, 4)]


def test_a_missed_deadline_is_no_plan():
    with pytest.raises(NoPlanError, match=r"one may exist.*\n  vessel B arrives at 1 and must leave by 4"):
        stays(terminal([call("A", 0, 5, 1), call("B", 1, 2, 1, latest_departure=4)], berths=1))


@pytest.mark.parametrize(("path", "cost"), [(PAPER_20, 116_600), (WEEK_60, 337_250)])
def test_the_baseline_is_not_weakened(path, cost):
    assert solve_here(bapga.read(path), algorithm="fcfs").cost == cost
