"""The two ways to bill cranes, and the time in port that goes with each."""

import itertools
import json
import math
from pathlib import Path

import pytest
from peers import cp_sat
from support import WEEK_60, call, command, read_case, restricted_instance, solve_here, terminal

import bapga
from bapga import Assignment, Instance, Plan
from bapga.model.checker.cost import cost_of
from bapga.model.checker.timing import first_departure, handling_hours


@pytest.mark.parametrize(("billing", "crane_hours"), [("steps", 12), ("work", 10)])
def test_cranes_are_billed_for_whole_steps_or_for_the_work(billing, crane_hours):
    fixed = {"id": "B", "arrival": 0, "crane_hours": 7, "handling_hours": {"B2": 3}}
    instance = Instance(**terminal([call("A", 0, 10, 4), fixed], crane_billing=billing))
    plan = solve_here(instance, out="out").plan
    assert (plan.cost.crane, plan.cost.total, plan.lower_bound) == (150 * crane_hours,) * 3
    assert json.loads(Path("out/plan.json").read_text()).get("crane_billing", "steps") == billing


def test_a_plan_is_checked_by_its_own_billing():
    stays = [{"vessel": "A", "berth": "B1", "start": 0, "end": 3, "cranes": 4}]
    for billing in ("steps", "work"):
        instance = Instance(**terminal([call("A", 0, 10, 4)], crane_billing=billing))
        verdicts = [
            not bapga.check(instance, Plan(assignments=stays, cost={"total": total}, crane_billing=own))
            for own in (None, "work")
            for total in (1800, 1500)
        ]
        assert verdicts == [True, False, False, True]


def test_an_instance_file_keeps_its_hash_and_a_call_list_is_billed_by_work():
    assert bapga.read(WEEK_60).fingerprint() == "2a20d52c74c70c83d389c6debefd2c114a6371702b7ecc04a3086544dc82c594"
    instance = read_case("idle-cranes")
    bapga.write_instance(instance, "made.toml")
    assert bapga.read("made.toml") == instance
    assert instance.crane_billing == "work"


@pytest.mark.parametrize("algorithm", ["memetic", "paper", "fcfs"])
def test_in_an_empty_terminal_each_ship_of_a_list_gets_its_most_cranes(algorithm):
    result = solve_here(read_case("idle-cranes"), algorithm=algorithm, generations=2)
    assert (result.time_in_port, [stay.cranes for stay in result.plan.assignments]) == (26, [4, 4, 2])


def sooner_stays(instance, stay):
    """Every stay on the grid with which this vessel would leave earlier."""
    vessel, step = next(one for one in instance.vessels if one.id == stay.vessel), instance.time_step_minutes / 60
    counts = [0] if vessel.handling_hours else range(vessel.min_cranes, vessel.max_cranes + 1)
    lines = range(math.floor(vessel.arrival / step), round(stay.end / step))
    for berth, cranes, line in itertools.product(instance.berths, counts, lines):
        other = Assignment(vessel=vessel.id, berth=berth.id, start=line * step, end=line * step, cranes=cranes)
        if hours := handling_hours(instance, vessel, other):
            end = first_departure(instance, vessel, other.start + hours)
            if end is not None and end < stay.end - 1e-6:
                yield other.model_copy(update={"end": end})


@pytest.mark.parametrize("seed", range(16))
def test_under_work_no_vessel_could_leave_sooner_for_the_same_cost(seed):
    data = restricted_instance(seed, 8, strictness=0).model_dump() | {"crane_billing": "work"}
    for vessel in data["vessels"]:
        vessel["due"] = vessel["arrival"] + 40
    instance = Instance(**data)
    algorithm = "paper" if instance.crane_layout == "pool" else "memetic"
    result = solve_here(instance, algorithm=algorithm, generations=1)
    stays = [stay.model_copy(update={"crane_ids": None, "crane_changes": None}) for stay in result.plan.assignments]
    for row, stay in enumerate(stays):
        for other in sooner_stays(instance, stay):
            trial = [*stays[:row], other, *stays[row + 1 :]]
            assert cost_of(instance, trial).total > result.cost + 1e-6 or bapga.check(instance, Plan(assignments=trial))


@pytest.mark.parametrize("seed", range(6))
def test_under_work_a_small_plan_has_the_fewest_hours_in_port_that_its_cost_allows(seed):
    data = bapga.generate(7, hours=30, cranes=7, seed=seed).model_dump()
    for vessel in data["vessels"]:
        vessel["due"] += 30
    result = solve_here(Instance(**data | {"crane_billing": "work"}), generations=4)
    # Cranes cost the same in any plan, and an hour in port is too cheap here to buy anything else.
    exact = cp_sat(Instance(**data | {"costs": {"crane": 0, "port_time": 0.01}}), None, seconds=300, workers=2).plan
    assert result.cost - result.plan.cost.crane == pytest.approx(exact.cost.total - exact.cost.port_time)
    assert result.time_in_port == pytest.approx(100 * exact.cost.port_time)


def test_more_hours_in_port_than_greedy_come_with_the_rate_that_would_change_that():
    # One crane bills 7 crane-hours and takes 7 h. Greedy's four bill 8 and take 2 h: 150 dearer, and 5 h sooner.
    def solved(**more):
        bapga.write_instance(Instance(**terminal([call("A", 0, 7, (1, 4))], **more)), "in.json")
        return command("solve", "in.json", "--backend", "local", "--no-tracking", "--out", "out").stdout

    for text in (solved(), Path("out/report.html").read_text()):
        assert "5 hours more in port" in text
        assert "port_time under costs, which is 0 an hour; above 30" in text
    assert "more in port" in solved(costs={"port_time": 29})
    assert "more in port" not in solved(costs={"port_time": 51}) + solved(crane_billing="work")


@pytest.mark.parametrize("continuous", [False, True])
def test_by_steps_too_no_ship_is_slowed_down_for_nothing(continuous):
    # One, two and four cranes are all billed 8 crane-hours.
    calls = [call(f"V{n}", 20 * n, 8, (1, 4)) for n in range(6)]
    instance = bapga.Instance(**terminal(calls, berths=[{"id": "B1", "length": 300, "continuous": continuous}]))
    slow = [bapga.Assignment(vessel=f"V{n}", berth="B1", start=20 * n, end=20 * n + 8, cranes=1) for n in range(6)]
    for options in ({}, {"start_from": bapga.Plan(assignments=slow)}):
        assert {stay.cranes for stay in solve_here(instance, **options).plan.assignments} == {4}
