"""Seeded properties of the past, over random terminals, lists, plans and times."""

import itertools
import random

import pytest
from random_lists import random_list, replan, what_really_happened, with_reports

import bapga

SEEDS = range(70)


def past(plan, now):
    """The stays that have begun, as far as they have run."""
    begun = (stay for stay in plan.assignments if stay.vessel in plan.changes.kept)
    return {stay.vessel: (stay.berth, stay.metre, stay.start, min(stay.end, now), stay.cranes) for stay in begun}


def overlaps(instance, plan):
    lengths, kept = {one.id: one.length for one in instance.vessels}, set(plan.changes.kept)
    return [
        (one, other)
        for one, other in itertools.combinations((stay for stay in plan.assignments if stay.vessel in kept), 2)
        if one.berth == other.berth
        and one.start < other.end - 1e-6
        and other.start < one.end - 1e-6
        and (one.metre is None or -lengths[one.vessel] < one.metre - other.metre < lengths[other.vessel])
    ]


@pytest.mark.parametrize("seed", SEEDS)
def test_with_no_news_nothing_that_has_begun_changes_and_the_cost_does_not_rise(seed):
    instance = random_list(rng := random.Random(seed), moors=seed >= 40)
    now = rng.uniform(0, 70)
    plan = replan(instance, now=rng.choice([None, now])).plan
    for _ in range(3):
        now += rng.choice([0, 1, rng.uniform(0, 40)])
        new = replan(instance, start_from=plan, now=now).plan
        for before, after in zip(plan.assignments, new.assignments, strict=True):
            assert (before.start < now - 1e-6) == (after.start < now - 1e-6)
            if before.start < now - 1e-6:
                assert (
                    after.model_dump(include={"berth", "metre", "start", "end", "cranes"}).items()
                    <= dict(before).items()
                )
        assert new.cost.total <= plan.cost.total + 1e-6
        assert overlaps(instance, new) == []
        plan = new


@pytest.mark.parametrize("seed", SEEDS)
def test_no_report_is_overruled_and_no_inferred_stays_overlap(seed):
    instance = random_list(rng := random.Random(seed), moors=seed >= 40)
    truth, now = what_really_happened(instance, rng), rng.uniform(0, 80)
    plan = rng.choice([None, replan(instance).plan, replan(instance).plan])
    for _ in range(2):
        columns = rng.sample(["status", "arrival", "start", "end", "berth"], rng.randint(1, 5))
        news = with_reports(instance, truth, now, rng, columns)
        plan = replan(news, start_from=plan, now=now).plan
        for vessel, stay in zip(news.vessels, plan.assignments, strict=True):
            actual, has_begun = vessel.actual or bapga.Actual(), vessel.id in plan.changes.kept
            state = "departed" if has_begun and stay.end <= now + 1e-6 else "berthed" if has_begun else "waiting"
            assert {"expected": "waiting"}.get(actual.status, actual.status) in (None, state)
            assert actual.start in (None, stay.start)
            assert actual.end in (None, stay.end)
            assert not actual.has_begun or actual.berth in (None, stay.berth)
            assert not actual.has_begun or actual.metre in (None, stay.metre)
        assert overlaps(news, plan) == []
        now += rng.uniform(0, 20)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_replan_on_the_way_does_not_change_the_past(seed):
    """Calls that begin after the first replan follow its plan unless they are reported, so they are left out."""
    instance = random_list(rng := random.Random(seed), moors=seed >= 40)
    truth, old = what_really_happened(instance, rng), replan(instance).plan
    first, second = sorted(rng.uniform(0, 90) for _ in range(2))
    news = with_reports(instance, truth, rng.choice([first, second]), rng, rng.choice([[], ["start", "end", "berth"]]))
    on_the_way = replan(news, start_from=old, now=first).plan
    chained, direct = (past(replan(news, start_from=plan, now=second).plan, second) for plan in (on_the_way, old))
    names = {one.id for one in news.vessels if one.actual and one.actual.start is not None} | set(
        on_the_way.changes.kept
    )
    assert {name: chained.get(name, [])[:4] for name in names} == {name: direct.get(name, [])[:4] for name in names}
