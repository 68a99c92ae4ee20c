"""`mooring_hours` and `unmooring_hours`: time at the berth without cranes."""

from pathlib import Path

import pytest
from quays import assert_solved_exactly, exact_cost, random_quay
from support import CASES, call, restricted_instance, solve_here, terminal, with_mooring

import bapga
from bapga import Delays, Instance, Plan
from bapga.engines.selection import suits_beam

ALGORITHMS = pytest.mark.parametrize("algorithm", ["fcfs", "paper", "memetic"])


def moored(*vessels, **more):
    return Instance(**terminal(list(vessels), **{"mooring_hours": 2, "unmooring_hours": 1, **more}))


def times(plan):
    return [(stay.start, stay.work_start, stay.work_end, stay.end) for stay in plan.assignments]


def broken(instance, *stays):
    keys = "vessel", "berth", "start", "end", "cranes"
    plan = Plan(assignments=[dict(zip(keys, stay, strict=False), **dict(*stay[5:])) for stay in stays])
    return [str(violation) for violation in bapga.check(instance, plan)]


@ALGORITHMS
def test_a_vessel_moors_while_another_still_has_the_cranes(algorithm):
    result = solve_here(moored(call("A", 0, 16, 4), call("B", 1, 24, 4)), algorithm=algorithm, generations=5)
    assert times(result.plan) == [(0, 2, 6, 7), (4, 6, 12, 13)]
    assert result.cost == 3 * 150 + 40 * 150


@ALGORITHMS
def test_a_berth_is_taken_from_mooring_to_unmooring_and_each_is_rounded_up(algorithm):
    calls = call("A", 0, 2, 1, mooring_hours=0.2, unmooring_hours=0), call("B", 1, 9, 1)
    plan = solve_here(moored(*calls, berths=1), algorithm=algorithm, generations=5).plan
    assert times(plan) == [(0, 1, None, 3), (3, 5, 14, 15)]


@ALGORITHMS
def test_a_vessel_unmoors_before_the_tide_and_may_moor_during_an_outage(algorithm):
    outages = [{"crane": crane, "from": 0, "to": 2} for crane in range(1, 5)]
    instance = moored(call("A", 0, 4, 2, tide_windows=[[0, 4], [9, 12]]), crane_outages=outages)
    assert times(solve_here(instance, algorithm=algorithm, generations=5).plan) == [(0, 2, 4, 9)]


def test_the_checker_counts_cranes_only_at_work_and_wants_the_whole_stay():
    instance = moored(call("A", 0, 16, 4), call("B", 0, 24, 4))
    assert broken(instance, ("A", "B1", 0, 7, 4), ("B", "B2", 4, 13, 4)) == []
    assert broken(instance, ("A", "B1", 0, 7, 4), ("B", "B2", 3, 12, 4)) == [
        "crane_capacity: at 5, vessels A, B use 8 cranes of 4"
    ]
    assert broken(instance, ("A", "B1", 0, 4, 4), ("B", "B2", 4, 13, 4, {"work_start": 5})) == [
        "handling_time: vessel A stays 4 h, but its handling takes 4 h, with 2 h to moor and 1 h to unmoor",
        "handling_time: vessel B is said to be begun at 5, but is at 6",
    ]


def test_the_beam_declines_a_key_that_it_does_not_know_unless_that_is_zero():
    assert suits_beam(moored(call("A", 0, 1, 1, mooring_hours=0), mooring_hours=0, unmooring_hours=0))
    assert not suits_beam(moored(call("A", 0, 1, 1, unmooring_hours=1), mooring_hours=0, unmooring_hours=0))


@pytest.mark.parametrize("kind", [restricted_instance, random_quay])
@pytest.mark.parametrize("seed", range(20))
def test_small_instances_get_their_optimum_and_a_valid_bound(kind, seed):
    instance = with_mooring(kind(seed, 4 + seed % 3, whole_hours=True), seed, whole_hours=True)
    assert_solved_exactly(instance, seed)


def test_the_papers_algorithm_keeps_every_rule_of_a_pool_and_mostly_finds_the_optimum():
    hits = []
    for seed in range(30):
        instance = restricted_instance(seed, 5, whole_hours=True).model_copy(update={"crane_layout": "pool"})
        instance = with_mooring(instance, seed, whole_hours=True)
        if (optimum := exact_cost(instance)) is not None:
            hits.append(solve_here(instance, algorithm="paper", generations=30).cost == pytest.approx(optimum))
    assert len(hits) > 15
    assert sum(hits) > 0.8 * len(hits)


@pytest.mark.parametrize("algorithm", ["paper", "memetic"])
def test_a_search_resumes_to_the_same_plan(algorithm):
    instance, options = with_mooring(bapga.generate(15, seed=1), 1), {"algorithm": algorithm}
    config = {"migration": {"interval": 1}}
    solve_here(instance, config, generations=1, out="out", **options)
    resumed = solve_here(instance, config, generations=3, out="out", resume=True, **options)
    assert resumed.plan == solve_here(instance, config, generations=3, **options).plan


@pytest.mark.parametrize("now", [1, 3, 5, 6.5, 8, 12.5, 20])
def test_a_replan_with_no_news_keeps_the_plan_while_vessels_moor_work_or_unmoor(now):
    instance = moored(call("A", 0, 16, 4), call("B", 1, 24, 4))
    plan = solve_here(instance).plan
    assert solve_here(instance, start_from=plan, now=now).plan.assignments == plan.assignments


def test_a_vessel_that_is_reported_to_have_berthed_moors_before_its_work():
    calls = call("A", 0, 8, 2, actual={"start": 3, "berth": "B1"}), call("B", 0, 2, 2)
    assert times(solve_here(moored(*calls, berths=1), now=4).plan) == [(3, 5, 9, 10), (10, 12, 13, 14)]


def test_a_mooring_vessel_takes_no_crane_from_one_at_work_when_a_crane_fails():
    instance = moored(call("A", 0, 12, (1, 3)), call("B", 4, 6, (1, 3)), cranes=3)
    plan, outage = solve_here(instance).plan, bapga.Outage(crane=3, begin=20, end=30)
    failed = instance.model_copy(update={"crane_outages": (outage.model_copy(update={"begin": 5}),)})
    first, second = solve_here(failed, start_from=plan, now=5).plan.assignments
    assert (first.crane_changes[0].at, len(first.crane_changes[0].crane_ids)) == (5, 2)
    assert (second.start, second.work_start) == (4, 6)


def test_under_hold_a_late_vessel_passes_on_only_the_time_that_its_cranes_are_needed():
    instance = moored(call("A", 0, 16, 4), call("B", 4, 16, 4))
    plan, options = solve_here(instance).plan, {"backend": "local", "tracking": False, "scenarios": 400}
    held = bapga.simulate(instance, plan, delays=Delays(history=(0, 1)), policies="hold", **options).policies["hold"]
    assert set(held.costs) == {plan.cost.total, plan.cost.total + 150}


def test_the_plans_table_holds_the_work_and_an_end_that_is_cleared_is_worked_out():
    instance = moored(call("A", 0, 16, 4))
    plan = solve_here(instance, out="out").plan
    assert bapga.read_plan("out/plan.csv", instance).assignments == plan.assignments
    Path("own.csv").write_text("vessel,berth,start,end,cranes\nA,B1,3,,4\n")
    assert bapga.read_plan("own.csv", instance).assignments[0].end == 10
    assert "moors for 2 h; unmoors for 1 h" in Path("out/report.html").read_text()


def test_a_stay_that_a_list_gives_includes_the_mooring():
    Path("calls.csv").write_text("Vessel,ETA,ETD,LOA,Type\nBox,0,12,200,Container\nOil,0,12,200,Tanker\n")
    usual = (CASES / "terminal.toml").read_text()
    Path("terminal.toml").write_text(f"mooring_hours = 1\nunmooring_hours = 1\nstay_cranes = 'most'\n{usual}")
    plan = solve_here(bapga.read("calls.csv", terminal="terminal.toml")).plan
    assert times(plan) == [(0, 1, 11, 12), (0, None, None, 12)]


def test_minutes_given_for_hours_are_refused():
    with pytest.raises(ValueError, match="mooring_hours"):
        moored(call("A", 0, 1, 1), mooring_hours=240)


def reported(instance, name, **facts):
    news = {"actual": bapga.Actual(**facts)}
    calls = (one.model_copy(update=news) if one.id == name else one for one in instance.vessels)
    return instance.model_copy(update={"vessels": tuple(calls)})


def test_reporting_again_that_no_work_is_left_does_not_restart_the_unmooring():
    instance = moored(call("A", 0, 16, 4), unmooring_hours=3)
    plan = solve_here(instance).plan
    for now in (4, 5, 6):
        plan = solve_here(reported(instance, "A", crane_hours_left=0), start_from=plan, now=now).plan
        assert (times(plan), plan.cost.total) == ([(0, 2, 4, 7)], 8 * 150)


@pytest.mark.parametrize("layout", ["pool", "rail"])
def test_a_vessel_that_has_moored_waits_for_its_cranes_if_another_would_fall_below_its_least(layout):
    instance = moored(call("A", 0, 16, (2, 4), due=0), call("B", 4, 12, 4), crane_layout=layout)
    plan, late = solve_here(instance).plan, reported(instance, "A", crane_hours_left=8)
    for now, known in ((5, late), (6, instance), (6.5, instance), (8, instance)):
        plan = solve_here(known, start_from=plan, now=now).plan
        first, second = plan.assignments
        assert (first.cranes, first.crane_changes, first.end) == (4, None, 8)
        assert [(one.at, len(one.crane_ids)) for one in second.crane_changes] == [(7, 4)]
        assert (second.cranes, second.end) == (0, 11)


def test_a_reported_stay_that_is_shorter_than_the_mooring_is_half_work():
    instance = reported(moored(call("A", 0, 16, 4)), "A", start=0, end=3)
    assert times(solve_here(instance, now=5).plan) == [(0, 1, 2.5, 3)]


def test_a_vessel_is_moved_in_the_table_by_clearing_its_end_alone():
    instance = moored(call("A", 0, 16, 4))
    Path("own.csv").write_text("vessel,berth,start,end,cranes,work_start,work_end\nA,B1,3,,4,2,6\n")
    assert bapga.check(instance, bapga.read_plan("own.csv", instance)) == []


def test_a_listed_stay_is_kept_although_the_mooring_is_rounded_up():
    Path("calls.csv").write_text("Vessel,ETA,ETD,LOA,Cranes\nBox,0,12,200,3\n")
    usual = (CASES / "terminal.toml").read_text()
    Path("terminal.toml").write_text(f"mooring_hours = 1.5\nunmooring_hours = 0.5\n{usual}")
    assert times(solve_here(bapga.read("calls.csv", terminal="terminal.toml")).plan) == [(0, 2, 11, 12)]
