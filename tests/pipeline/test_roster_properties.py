"""Replans, simulations, robust plans and checkpoints, on seeded mixes of the rules for cranes."""

import random

import pytest
from rosters import random_rostered
from support import solve_here

import bapga
from bapga.model.stay import spells_of


def first_plan(seed, vessels=7):
    """The first instance from this seed on that has a plan, and that plan."""
    while True:
        try:
            return (instance := random_rostered(seed, vessels, strictness=0.2)), solve_here(
                instance, generations=1
            ).plan
        except bapga.NoPlanError:
            seed += 1000


def moment_of(plan, seed):
    rng = random.Random(seed)
    stay = rng.choice(plan.assignments)
    return round(rng.uniform(stay.start, stay.end), rng.choice([0, 0, 2]))


def past_of(plan, now):
    spells = ((stay.vessel, one) for stay in plan.assignments for one in spells_of(stay) if one.begin < now - 1e-6)
    return {
        (name, round(one.begin, 5), round(min(now, one.end), 5), one.crane_ids) for name, one in spells if one.cranes
    }


@pytest.mark.parametrize("seed", [*range(20), 41])
def test_a_replan_without_news_keeps_the_past_and_costs_no_more(seed):
    instance, plan = first_plan(seed)
    replan = solve_here(instance, start_from=plan, now=(now := moment_of(plan, seed)), generations=1)
    assert bapga.check(instance, replan.plan) == []
    assert past_of(replan.plan, now) == past_of(plan, now)
    assert replan.cost <= plan.cost.total + 1e-6


@pytest.mark.parametrize("seed", [*range(20), 59, 66])
def test_a_crane_that_fails_at_work_leaves_a_plan_that_can_be_replanned_again(seed):
    instance, plan = first_plan(seed)
    now, rng = moment_of(plan, seed), random.Random(seed)
    busy = [
        crane
        for stay in plan.assignments
        for one in spells_of(stay)
        if one.begin <= now < one.end
        for crane in one.crane_ids
    ]
    outage = bapga.Outage(crane=rng.choice(busy or [1]), begin=now, end=now + rng.choice([2, 7.5, 30]))
    free = (
        call.model_copy(update={"pinned": None, "latest_departure": None, "tide_windows": None})
        for call in instance.vessels
    )
    loose = instance.model_copy(update={"vessels": (*free,)})
    plan = solve_here(loose, start_from=plan, generations=1).plan
    broken = loose.model_copy(update={"crane_outages": (*instance.crane_outages, outage)})
    for time in (now, now + 1.5, now + 6):
        before, plan = plan, solve_here(broken, start_from=plan, now=time, generations=1).plan
        assert bapga.check(broken, plan) == []
        assert past_of(plan, time) == past_of(before, time)


@pytest.mark.parametrize("seed", [*range(24), 73])
def test_reports_that_contradict_the_plan_are_never_refused(seed):
    instance, plan = first_plan(seed)
    now, rng, data = moment_of(plan, seed), random.Random(seed), instance.model_dump()
    for vessel, stay in zip(data["vessels"], plan.assignments, strict=True):
        vessel |= {"pinned": None, "latest_departure": None, "tide_windows": None}
        facts = {"start": min(now, stay.start + rng.uniform(-2, 2)), "crane_hours_left": rng.uniform(0, 20)}
        if stay.start <= now <= stay.end + 2:
            vessel["actual"] = {"status": "berthed"} | {key: facts[key] for key in facts if rng.random() < 0.6}
    reported = bapga.Instance(**data)
    for time in (now, now + 2):
        plan = solve_here(reported, start_from=plan if rng.random() < 0.7 else None, now=time, generations=1).plan
        assert bapga.check(reported, plan) == []


@pytest.mark.parametrize("seed", range(12))
def test_without_delays_holding_to_a_plan_costs_what_was_planned(seed):
    instance, plan = first_plan(seed)
    played = bapga.simulate(
        instance, plan, late_share=0, scenarios=2, policies=["hold"], backend="local", tracking=False
    )
    assert played.policies["hold"].mean_cost == pytest.approx(plan.cost.total)


@pytest.mark.parametrize("seed", range(12))
def test_every_policy_plays_late_vessels_within_the_rules(seed):
    instance, plan = first_plan(seed, 6)
    # The checker sees each scenario, and a breach is an error.
    played = bapga.simulate(instance, plan, late_share=0.6, scenarios=2, seed=seed, backend="local", tracking=False)
    assert {name for name, one in played.policies.items() if one.mean_cost > 0} == {"hold", "replan", "fcfs"}


@pytest.mark.parametrize("seed", range(8))
def test_a_robust_plan_and_its_replan_are_valid_and_miss_no_more_limits(seed):
    instance, _ = first_plan(seed)
    result = solve_here(instance, {"robust": {"scenarios": 16}}, generations=1)
    assert bapga.check(instance, result.plan) == []
    again = solve_here(
        instance, {"robust": {"scenarios": 16}}, start_from=result.plan, now=moment_of(result.plan, seed), generations=1
    )
    assert bapga.check(instance, again.plan) == []
    assert result.robustness.missed_limits <= result.robustness.ordinary_missed_limits


@pytest.mark.parametrize("config", [None, {"robust": {"scenarios": 16}}], ids=["ordinary", "robust"])
def test_a_resumed_search_goes_on_from_its_checkpoint(config):
    instance = bapga.generate(14, hours=30, seed=2).model_copy(
        update={"crane_assignment": "variable", "crane_layout": "rail"}
    )
    first = solve_here(instance, config, generations=2, out="run")
    second = solve_here(instance, config, generations=4, out="run", resume=True)
    assert [epoch.generation for epoch in second.epochs] == [2, 4]
    assert second.epochs[1].best_cost <= second.epochs[0].best_cost == first.epochs[0].best_cost
