"""A crane that fails while it works a vessel, and random news of every kind."""

import itertools
import random
from pathlib import Path

import pytest
from support import EXAMPLE, call, command, restricted_instance, solve_here, terminal

import bapga
from bapga import Instance, Plan


def with_outages(instance, *outages):
    more = [{"crane": crane, "from": begin, "to": end} for crane, begin, end in outages]
    data = instance.model_dump()
    return Instance(**data | {"crane_outages": [*data["crane_outages"], *more]})


def stay(vessel, berth, start, end, *crane_ids):
    return {
        "vessel": vessel,
        "berth": berth,
        "start": start,
        "end": end,
        "cranes": len(crane_ids),
        "crane_ids": crane_ids,
    }


def course(result, row=0):
    own = result.plan.assignments[row]
    return own.berth, own.start, own.end, [(one.at, one.crane_ids) for one in own.crane_changes or ()]


# 24 crane-hours with the cranes 1 to 4, of which 16 are left at hour 2.
AT_WORK = Plan(assignments=[stay("A", "B1", 0, 6, 1, 2, 3, 4)])


def one_ship(layout, cranes=4, **more):
    return Instance(**terminal([call("A", 0, 24, (3, 4), due=6, **more)], cranes=cranes, crane_layout=layout))


@pytest.mark.parametrize("algorithm", ["memetic", "fcfs"])
@pytest.mark.parametrize(
    ("layout", "cranes", "outages", "end", "changes"),
    [
        ("rail", 6, [(1, 2, 99)], 6, [(2, (2, 3, 4, 5))]),
        ("pool", 5, [(2, 2, 99)], 6, [(2, (1, 3, 4, 5))]),
        ("rail", 4, [(4, 2, 99)], 8, [(2, (1, 2, 3))]),
        ("pool", 4, [(2, 2, 99)], 8, [(2, (1, 3, 4))]),
        ("rail", 4, [(2, 2, 99)], 10, [(2, (3, 4))]),
        ("rail", 4, [(2, 2, 4)], 7, [(2, (3, 4)), (4, (1, 2, 3, 4))]),
        ("rail", 4, [(4, 3.5, 99)], 7, [(3, (1, 2, 3))]),
        ("rail", 4, [(4, 1, 99)], 8, [(1, (1, 2, 3))]),
        ("pool", 4, [(n, 2, 5) for n in (1, 2, 3, 4)], 9, [(2, ()), (5, (1, 2, 3, 4))]),
    ],
)
def test_a_ship_goes_on_with_other_cranes_fewer_or_none(algorithm, layout, cranes, outages, end, changes):
    instance = with_outages(one_ship(layout, cranes), *outages)
    result = solve_here(instance, start_from=AT_WORK, now=2, algorithm=algorithm, out="out")
    assert (course(result), result.plan.changes.reassigned) == (("B1", 0, end, changes), ("A",))
    assert bapga.read_plan("out/plan.csv", instance).assignments == result.plan.assignments
    assert bapga.check(instance, bapga.read_plan("out/plan.csv", instance)) == []


def test_the_checker_holds_a_changed_stay_to_its_work_and_to_the_cranes_in_service():
    instance = with_outages(one_ship("rail"), (4, 2, 99))
    [own] = solve_here(instance, start_from=AT_WORK, now=2).plan.assignments

    def rules(now=None, **edits):
        return {one.rule for one in bapga.check(instance, Plan(assignments=[own.model_dump() | edits]), now=now)}

    assert rules() == set()
    assert rules(end=7) == rules(end=9) == rules(crane_changes=[{"at": 2, "crane_ids": []}]) == {"handling_time"}
    assert rules(crane_changes=[{"at": 2, "crane_ids": [2, 3, 4]}]) == {"crane_outage"}
    assert rules(crane_changes=[{"at": 2, "crane_ids": [1, 3]}], end=10) == {"rail"}
    assert rules(actual_until=None) >= {"handling_time", "crane_ids", "rail"}
    assert rules(actual_until=-1) == rules(now=1) == {"actual"}


def test_steps_bill_each_crane_for_its_own_time():
    result = solve_here(with_outages(one_ship("pool"), (2, 2, 99)), start_from=AT_WORK, now=2)
    assert (result.plan.cost.crane, result.plan.cost.delay) == (150 * (4 * 2 + 3 * 6), 200 * 2)


def test_neighbours_make_room_on_the_rail_and_the_ship_that_another_waits_for_keeps_its_pace():
    calls = [call("A", 0, 24, 3), call("B", 0, 24, 3), call("C", 8, 4, 2, allowed_berths=["B1"])]
    before = Instance(**terminal(calls, cranes=7, crane_layout="rail"))
    old = Plan(
        assignments=[stay("A", "B1", 0, 8, 1, 2, 3), stay("B", "B2", 0, 8, 4, 5, 6), stay("C", "B1", 8, 10, 1, 2)]
    )
    shifted = solve_here(with_outages(before, (1, 2, 99)), start_from=old, now=2)
    assert [course(shifted, row)[2:] for row in range(3)] == [(8, [(2, (2, 3, 4))]), (8, [(2, (5, 6, 7))]), (10, [])]
    short = solve_here(with_outages(before, (1, 2, 99), (7, 0, 99)), start_from=old, now=2)
    assert [course(short, row)[1:3] for row in range(3)] == [(0, 8), (0, 10), (8, 10)]
    assert [course(short, row)[3][0] for row in range(2)] == [(2, (2, 3, 4)), (2, (5, 6))]


def test_a_ship_keeps_no_stand_in_that_a_more_urgent_one_needs():
    calls = [call("A", 0, 24, (2, 4)), call("B", 3, 8, 2, due=7, costs={"delay": 9000})]
    old = Plan(assignments=[stay("A", "B1", 0, 6, 1, 2, 3, 4), stay("B", "B2", 3, 7, 5, 6)])
    result = solve_here(with_outages(Instance(**terminal(calls, cranes=6)), (1, 2, 99)), start_from=old, now=2)
    assert (course(result, 0)[2:], course(result, 1)[1:3]) == ((7, [(2, (2, 3, 4, 5)), (3, (2, 3, 4))]), (3, 7))


def test_a_missed_deadline_is_a_warning_and_a_crane_that_never_returns_is_no_plan():
    result = solve_here(with_outages(one_ship("rail", latest_departure=7), (4, 2, 99)), start_from=AT_WORK, now=2)
    assert "Vessel A ends at 8, but must leave by 7. It has berthed, so it stays." in result.plan.changes.notes
    with pytest.raises(bapga.NoPlanError, match="vessel A has work left, but no crane returns"):
        solve_here(with_outages(one_ship("pool"), *((n, 2, 1e9) for n in (1, 2, 3, 4))), start_from=AT_WORK, now=2)


def test_a_pin_that_the_longer_stay_runs_into_is_named_and_proves_nothing():
    calls = [call("A", 0, 24, 4), call("B", 0, 2, 2, pinned={"berth": "B1", "start": 6})]
    with pytest.raises(bapga.NoPlanError, match="B is pinned to 6, but vessel A is at berth B1 until") as caught:
        solve_here(with_outages(Instance(**terminal(calls)), (1, 2, 99)), start_from=AT_WORK, now=2)
    assert not caught.value.is_proven


@pytest.mark.parametrize("file", ["plan.json", "plan.csv"])
def test_the_next_replan_starts_from_the_change(file):
    solve_here(with_outages(one_ship("rail"), (2, 2, 99)), start_from=AT_WORK, now=2, out="out")
    # 12 crane-hours are left at 4, when the crane turns out to be mended.
    repaired = solve_here(with_outages(one_ship("rail"), (2, 2, 4)), start_from=f"out/{file}", now=4)
    assert course(repaired)[2:] == (7, [(2, (3, 4)), (4, (1, 2, 3, 4))])
    worse = solve_here(with_outages(one_ship("rail"), (2, 2, 99), (4, 4, 99)), start_from=f"out/{file}", now=4)
    assert course(worse)[2:] == (16, [(2, (3, 4)), (4, (3,))])


def test_the_command_shows_the_change_in_the_example_week():
    instance = bapga.read(EXAMPLE)
    old = solve_here(instance, generations=1, out="old").plan
    working = max(old.assignments, key=lambda one: one.cranes)
    now = instance.calendar.time(instance.calendar.hours(working.start) + 1.25)
    bapga.write_instance(with_outages(instance, (working.crane_ids[1], now, "2027-04-01")), "broken.toml")
    flags = "--now", now.isoformat(), "--generations", 1, "--backend", "local", "--no-tracking", "--out", "new"
    run = command("solve", "broken.toml", "--start-from", "old/plan.csv", *flags)
    assert f"  {working.vessel}: began with {working.cranes} cranes, " in run.stdout, run.stderr
    assert f"from {now:%Y-%m-%d %H:%M}" in run.stdout
    assert f"from {now.isoformat()} use" in Path("new/plan.csv").read_text()
    assert [command("check", "broken.toml", f"new/plan.{kind}").returncode for kind in ("json", "csv")] == [0, 0]
    assert command("report", "broken.toml", "new/plan.json", "--out", "again.html").returncode == 0
    assert Path("again.html").read_text() == Path("new/report.html").read_text()


def with_news(instance, plan, now, rng):
    """Outages, closures, late ships, more work, and reports that may contradict every rule."""
    data = instance.model_dump()
    for _ in range(rng.randint(0, 4)):
        begin = now + rng.choice([0, rng.uniform(-4, 4)])
        data["crane_outages"] += (
            {"crane": rng.randint(1, instance.cranes), "from": begin, "to": begin + rng.uniform(0, 20)},
        )
    if rng.random() < 0.3:
        rng.choice(data["berths"])["closed"] += ((now - rng.uniform(0, 2), now + 5),)
    for vessel, own in zip(data["vessels"], plan.assignments, strict=True):
        vessel["arrival"] += rng.uniform(0, 3) * (rng.random() < 0.2)
        vessel["crane_hours"] *= rng.uniform(0.5, 2) if rng.random() < 0.15 else 1
        if rng.random() < 0.25:
            start = own.start + rng.uniform(-3, 3)
            facts = {"start": start, "end": start + rng.uniform(0, 9), "berth": rng.choice(instance.berths).id}
            facts |= {
                "status": rng.choice(["expected", "waiting", "berthed", "departed", "open"]),
                "arrival": start - 1,
            }
            vessel["actual"] = {key: value for key, value in facts.items() if rng.random() < 0.5}
    return Instance(**data)


def work_done(own, until):
    times = [own.start, *(one.at for one in own.crane_changes or ()), until]
    counts = [own.cranes, *(len(one.crane_ids) for one in own.crane_changes or ())]
    return sum(count * (end - begin) for count, (begin, end) in zip(counts, itertools.pairwise(times), strict=True))


@pytest.mark.parametrize("seed", range(60))
def test_no_news_is_refused_and_each_replan_keeps_the_past_of_the_last(seed):
    rng, data = random.Random(seed), restricted_instance(seed, 4 + seed % 14, strictness=0).model_dump()
    for vessel in data["vessels"]:
        vessel["ship"] = f"S{rng.randrange(30)}"
    billing = {"crane_billing": rng.choice(["steps", "work"]), "due_is_departure": rng.random() < 0.3}
    instance = Instance(**data | billing)
    plan = solve_here(instance, algorithm="fcfs").plan
    now = rng.choice(plan.assignments).start + rng.choice([0, rng.uniform(0, 3)])
    for _ in range(3):
        instance, algorithm = with_news(instance, plan, now, rng), rng.choice(["memetic", "fcfs"])
        start_from = plan if rng.random() < 0.85 else None
        plan = solve_here(instance, start_from=start_from, now=now, algorithm=algorithm, generations=1, out="out").plan
        table = bapga.read_plan("out/plan.csv", instance)
        assert bapga.check(instance, plan, now=now) == bapga.check(instance, table) == []
        for vessel, own in zip(instance.vessels, plan.assignments, strict=True):
            assert own.start >= now - 1e-6 or vessel.id in plan.changes.kept
            if own.end > now + 1e-6 and not vessel.handling_hours:
                assert work_done(own, own.end if own.work_end is None else own.work_end) >= vessel.crane_hours - 1e-5
        again = solve_here(instance, start_from=plan, now=now, algorithm="fcfs").plan
        assert again.changes.kept == plan.changes.kept
        for first, second in zip(plan.assignments, again.assignments, strict=True):
            if first.vessel in plan.changes.kept:
                assert (first.berth, first.start) == (second.berth, second.start)
                assert first.end == second.end or first.end > now
        now += rng.uniform(0, 5)
