"""The two ways to bill cranes, and the time in port that goes with each."""

import json
from pathlib import Path

import pytest
from support import WEEK_60, call, read_case, solve_here, terminal

import bapga
from bapga import Instance, Plan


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
    assert bapga.read("made.toml") == instance and instance.crane_billing == "work"
