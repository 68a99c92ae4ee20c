import pytest
from support import call, terminal

from bapga import Instance, Plan, check
from bapga.model.checker.cost import cost_of, time_in_port

INSTANCE = Instance(
    **terminal(
        [
            call("A", 1, 10, (2, 3), due=4, preferred_berth="B3", length=250, draft=12),
            call("B", 2, 4, (1, 2), due=20, preferred_berth="B1", latest_departure=30, allowed_berths=["B1", "B2"]),
        ],
        berths=[
            {"id": "B1", "length": 300, "depth": 13},
            {"id": "B2", "length": 200, "depth": 13, "closed": [[10, 12]]},
            {"id": "B3", "length": 300, "depth": 11},
        ],
    )
)
A = {"vessel": "A", "berth": "B1", "start": 2, "end": 6, "cranes": 3}
B = {"vessel": "B", "berth": "B2", "start": 3, "end": 7, "cranes": 1}


def rules(*stays, instance=INSTANCE, **more):
    return [violation.rule for violation in check(instance, Plan(assignments=stays, **more))]


def test_each_part_of_the_cost_is_as_worked_by_hand():
    stays = Plan(assignments=[A, B]).assignments
    # Each waits 1 h. A is 2 berths off and 2 h late, B 1 berth off. They use 3 x 4 and 1 x 4 crane-hours.
    parts = {
        "waiting": 300,
        "deviation": 300,
        "delay": 400,
        "crane": 2400,
        "port_time": 0,
        "crane_change": 0,
        "gang": 0,
    }
    assert cost_of(INSTANCE, stays).model_dump() == {"total": 3400, **parts}
    assert time_in_port(INSTANCE, stays) == 10


def test_cost_by_hand_with_positions_own_rates_and_off_grid_times():
    vessel = call("A", 0.5, 5, 2, due=3.25, preferred_berth="B1", costs={"waiting": 10, "port_time": 2})
    berths = [{"id": "B1", "length": 300, "position": 0}, {"id": "B2", "length": 300, "position": 2.5}]
    stays = Plan(assignments=[{"vessel": "A", "berth": "B2", "start": 1, "end": 4, "cranes": 2}]).assignments
    parts = {"waiting": 5, "deviation": 250, "delay": 150, "crane": 900, "port_time": 7, "crane_change": 0, "gang": 0}
    assert cost_of(Instance(**terminal([vessel], berths=berths)), stays).model_dump() == {"total": 1312, **parts}


@pytest.mark.parametrize(
    ("stays", "broken"),
    [
        ([A, B], []),
        ([A, B | {"berth": "B1", "start": 6, "end": 8, "cranes": 2}], []),
        ([A, B | {"start": 6, "end": 10}], []),
        ([A, B | {"start": 26, "end": 30}], []),
        ([A], ["missing_vessel"]),
        ([A, B, B | {"start": 20, "end": 24}], ["repeated_vessel"]),
        ([A, B, B | {"vessel": "C"}], ["unknown_vessel"]),
        ([A, B | {"berth": "B9"}], ["unknown_berth"]),
        ([A | {"berth": "B2"}, B | {"berth": "B1"}], ["length"]),
        ([A | {"berth": "B3"}, B], ["draft"]),
        ([A, B | {"berth": "B3"}], ["allowed_berths"]),
        ([A, B | {"start": 1, "end": 5}], ["arrival"]),
        ([A, B | {"start": 3.5, "end": 7.5}], ["time_grid"]),
        ([A, B | {"start": 27, "end": 31}], ["latest_departure"]),
        ([A, B | {"start": 7, "end": 11}], ["berth_closed"]),
        ([A | {"cranes": 1, "end": 12}, B], ["crane_range"]),
        ([A | {"cranes": 0}, B], ["crane_range"]),
        ([A | {"end": 5}, B], ["handling_time"]),
        ([A | {"end": 7}, B], ["handling_time"]),
        ([A, B | {"berth": "B1", "start": 5, "end": 9}], ["berth_overlap"]),
        ([A, B | {"cranes": 2, "end": 5}], ["crane_capacity"]),
        ([A, B | {"cranes": 2, "start": 2, "end": 4}], ["crane_capacity"]),
        ([A | {"crane_ids": [1, 2, 2]}, B], ["crane_ids"]),
        ([A, B | {"crane_ids": [5]}], ["crane_ids"]),
        ([A | {"crane_ids": [1, 2, 3]}, B | {"crane_ids": [3]}], ["crane_overlap"]),
    ],
)
def test_each_rule_is_named_when_a_stay_breaks_it(stays, broken):
    assert rules(*stays) == broken


def test_every_broken_rule_is_named_with_its_vessels():
    plan = Plan(assignments=[A | {"berth": "B2", "start": 0, "end": 4}, B | {"cranes": 2, "end": 5}])
    assert [str(violation) for violation in check(INSTANCE, plan)] == [
        "length: vessel A is 250 m long, but berth B2 takes 200 m",
        "arrival: vessel A starts at 0, before it arrives at 1",
        "berth_overlap: vessels A and B both have berth B2 from 3 to 4",
        "crane_capacity: at 3, vessels A, B use 5 cranes of 4",
    ]


def test_stated_cost_and_bound_are_checked():
    assert rules(A, B, cost={"total": 3400}, lower_bound=3400) == []
    assert rules(A, B, cost={"total": 3399}) == ["cost"]
    assert rules(A, B, cost={"total": 3400, "delay": 0}) == ["cost"]
    assert rules(A, B, lower_bound=3401) == ["lower_bound"]


def test_fixed_handling_counts_no_cranes_and_binds_the_berth():
    instance = Instance(**terminal([{"id": "A", "arrival": 0, "handling_hours": {"B1": 4}}]))
    assert rules(A | {"cranes": 0}, instance=instance) == []
    assert rules(A, instance=instance) == ["crane_range"]
    assert rules(A | {"cranes": 0, "berth": "B2"}, instance=instance) == ["allowed_berths"]
