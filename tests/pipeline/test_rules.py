"""Rail, buffer, outages, tides and pins: worked cases, random mixes, and the reasons given where there is no plan."""

import math

import pytest
from peers.cp_sat_model import Model
from support import PAPER_20, call, in_whole_steps, restricted_instance, solve_here, terminal

import bapga
from bapga import Instance, Plan


def instance_of(*vessels, **more):
    return Instance(**terminal(list(vessels), **more))


def stays(result):
    return [(stay.berth, stay.start, stay.end) for stay in result.plan.assignments]


def outage(crane, begin, end):
    return {"crane": crane, "from": begin, "to": end}


def broken_rules(instance, *rows, **plan):
    keys = "vessel", "berth", "start", "end", "cranes", "crane_ids", "crane_changes"
    assignments = [dict(zip(keys, row, strict=False)) for row in rows]
    return sorted({violation.rule for violation in bapga.check(instance, Plan(assignments=assignments, **plan))})


def chain(**more):
    """Never more than two work at once, but A is left of B while B is left of C, so a rail needs six cranes."""
    calls = [call(name, at, hours * 2, 2, allowed_berths=[berth]) for name, at, hours, berth in CHAIN]
    return instance_of(*calls, berths=3, cranes=5, **more)


CHAIN = ("A", 0, 2, "B1"), ("B", 1, 4, "B2"), ("C", 3, 3, "B3")
CHAIN_STAYS = [(name, berth, at, at + hours, 2) for name, at, hours, berth in CHAIN]


def test_a_chain_across_time_fits_a_pool_but_not_a_rail():
    pool, rail = solve_here(chain()), solve_here(chain(crane_layout="rail"))
    assert (pool.plan.works_on_rail, rail.plan.works_on_rail) == (False, None)
    # The cheapest way to break the chain is for B to wait an hour.
    assert (rail.cost - pool.cost, rail.gap, stays(rail)[1]) == (150, 0, ("B2", 2, 6))
    assert broken_rules(chain(), *CHAIN_STAYS) == []
    assert broken_rules(chain(), *CHAIN_STAYS, works_on_rail=True) == ["rail"]
    assert broken_rules(chain(crane_layout="rail"), *CHAIN_STAYS) == ["rail"]


def test_a_pool_plan_that_fits_a_rail_names_its_cranes_that_way():
    plan = solve_here(chain().model_copy(update={"cranes": 6})).plan
    assert (plan.works_on_rail, [stay.crane_ids for stay in plan.assignments]) == (True, [(1, 2), (3, 4), (5, 6)])


@pytest.mark.parametrize(
    ("first", "second", "rules"),
    [((1, 2), (3, 4), []), ((3, 4), (1, 2), ["rail"]), ((1, 3), (4, 5), ["rail"]), ((1, 2), (5, 6), ["crane_outage"])],
)
def test_named_cranes_on_a_rail(first, second, rules):
    instance = instance_of(
        *(call(n, 0, 4, 2) for n in "AB"), cranes=6, crane_layout="rail", crane_outages=[outage(6, 1, 2)]
    )
    assert broken_rules(instance, ("A", "B1", 0, 2, 2, first), ("B", "B2", 0, 2, 2, second)) == rules


def test_an_outage_splits_a_rail_but_only_shrinks_a_pool():
    vessel, outages = call("A", 0, 6, 3), [outage(3, 0, 10)]
    assert stays(solve_here(instance_of(vessel, cranes=5, crane_outages=outages)))[0][1] == 0
    assert stays(solve_here(instance_of(vessel, cranes=5, crane_outages=outages, crane_layout="rail")))[0][1] == 10
    short = instance_of(vessel, cranes=3, crane_outages=[outage(3, 1, 2)])
    assert broken_rules(short, ("A", "B1", 0, 2, 3)) == ["crane_capacity"]


def test_in_a_pool_a_vessel_changes_cranes_only_where_it_must():
    instance = instance_of(call("A", 0, 10, 1), cranes=2, crane_outages=[outage(1, 0, 5), outage(2, 5, 10)])
    [stay] = solve_here(instance).plan.assignments
    assert (stay.start, stay.crane_ids, [(one.at, one.crane_ids) for one in stay.crane_changes]) == (
        0,
        (2,),
        [(5, (1,))],
    )
    assert broken_rules(instance, ("A", "B1", 0, 10, 1, (2,))) == ["crane_outage"]
    crowded = bapga.read(PAPER_20).model_dump() | {"crane_outages": [outage(2, 30, 40), outage(7, 30, 35)]}
    assert not any(stay.crane_changes for stay in solve_here(Instance(**crowded), algorithm="fcfs").plan.assignments)


@pytest.mark.parametrize("algorithm", ["memetic", "paper", "fcfs"])
def test_a_crane_that_is_gone_for_good_is_done_without(algorithm):
    instance = instance_of(call("A", 0, 12, (2, 4), due=0), crane_outages=[outage(1, 0, 1e9)])
    assert solve_here(instance, algorithm=algorithm, generations=3).plan.assignments[0].crane_ids == (2, 3, 4)


@pytest.mark.parametrize("algorithm", ["memetic", "paper", "fcfs"])
def test_a_vessel_holds_its_berth_but_not_its_cranes_until_the_tide(algorithm):
    calls = [
        call("A", 0, 8, 4, tide_windows=[[0.5, 2], [7.5, 9]], due=6, allowed_berths=["B1"], costs={"waiting": 9000}),
        call("B", 2, 4, 4, allowed_berths=["B2"]),
        call("C", 3, 4, 4, allowed_berths=["B1"]),
    ]
    result = solve_here(instance_of(*calls, buffer_hours=0.5), algorithm=algorithm, generations=9)
    assert stays(result) == [("B1", 1, 8), ("B2", 3, 4), ("B1", 9, 10)]
    assert result.plan.assignments[0].work_end == 3
    assert (result.plan.cost.crane, result.plan.cost.delay, result.time_in_port) == (16 * 150, 2 * 200, 8 + 2 + 7)


@pytest.mark.parametrize(
    ("first", "second_start", "rules"),
    [
        ((1, 8), 9, []),
        ((1, 8), 8, ["buffer"]),
        ((1, 8), 7, ["berth_overlap"]),
        ((1, 3), 9, ["tide_window"]),
        ((3, 8), 9, ["tide_window"]),
        ((1, 9), 10, ["handling_time"]),
        ((1, 8), 10, ["pinned"]),
    ],
)
def test_the_checker_names_tide_buffer_and_pin(first, second_start, rules):
    pin = {"start": 9} if rules == ["pinned"] else None
    calls = call("A", 0, 8, 4, tide_windows=[[0.5, 2], [7.5, 9]]), call("B", 0, 4, 4, pinned=pin)
    rows = ("A", "B1", *first, 4), ("B", "B1", second_start, second_start + 1, 4)
    assert broken_rules(instance_of(*calls, buffer_hours=0.5), *rows) == rules


@pytest.mark.parametrize("algorithm", ["memetic", "paper", "fcfs"])
def test_others_are_planned_around_a_pin(algorithm):
    calls = call("A", 0, 8, 2), call("B", 1, 4, (1, 2), pinned={"berth": "B1", "start": 3, "crane_ids": [4]})
    result = solve_here(instance_of(*calls, berths=1), algorithm=algorithm, generations=9)
    assert (stays(result), result.plan.assignments[1].crane_ids) == ([("B1", 7, 11), ("B1", 3, 7)], (4,))


def test_the_papers_algorithm_refuses_a_rail_by_name():
    with pytest.raises(bapga.InputError, match="crane_layout"):
        solve_here(chain(crane_layout="rail"), algorithm="paper")


@pytest.mark.parametrize("seed", range(40))
def test_a_random_mix_of_all_rules_has_a_valid_plan_or_a_true_proof_of_none(seed):
    mix = restricted_instance(seed, 2 + seed, strictness=3 / (3 + seed))
    for algorithm in ("memetic", "paper", "fcfs"):
        instance = mix.model_copy(update={"crane_layout": "pool"}) if algorithm == "paper" else mix
        try:
            config = {"paper": {"population": 50}} if algorithm == "paper" else None
            plan = solve_here(instance, config, algorithm=algorithm, generations=1).plan
        except bapga.NoPlanError as error:
            assert error.is_proven or algorithm != "memetic"
            assert not error.is_proven or not has_plan(instance)
            continue
        assert bapga.check(instance, plan) == []
        assert all(len(stay.crane_ids) == stay.cranes for stay in plan.assignments)
        # An exact model that denied every plan would confirm any proof.
        assert algorithm != "memetic" or seed > 15 or has_plan(instance)


def has_plan(instance):
    exact = Model(in_whole_steps(instance), None).solve(300, 2)
    assert exact.plan or exact.bound == math.inf
    return bool(exact.plan)


def pinned(name, start, berth="B1", cranes=2, **more):
    return call(name, 0, 4 * cranes, cranes, pinned={"berth": berth, "start": start}, **more)


@pytest.mark.parametrize(
    ("calls", "more", "reason"),
    [
        ([pinned("A", 1), pinned("B", 3)], {}, "pinned vessels: vessels A and B both have berth B1 from 3 to 5"),
        ([pinned("A", 1), pinned("B", 5)], {"buffer_hours": 1}, "vessels A and B are 0 h apart at berth B1"),
        ([pinned("A", 1), pinned("B", 3, "B2", 3)], {}, "at 3, vessels A, B use 5 cranes of 4"),
        ([pinned("A", 1, tide_windows=[[2, 9]])], {}, "A is pinned to 1, but it then berths at 1, outside its tide"),
        ([pinned("A", -2)], {}, "before it arrives at 0"),
        ([call("A", 0, 8, 2, tide_windows=[[1, 3]])], {}, "vessel A fits no tide windows"),
        ([pinned("A", 1), call("B", 0, 8, 2, latest_departure=8)], {"berths": 1}, "than the pinned vessels"),
        ([call("A", 0, 8, 4)], {"crane_outages": [outage(1, 0, 1e9)]}, "its cranes go out of service"),
    ],
)
def test_why_no_plan_exists(calls, more, reason):
    with pytest.raises(bapga.NoPlanError, match=f"no plan exists.*{reason}"):
        solve_here(instance_of(*calls, **more))


def test_competing_deadlines_are_named_without_the_bystanders_and_only_a_proof_says_impossible():
    rivals = [call(name, 50, 5, 1, latest_departure=62, allowed_berths=["B1"]) for name in "ABC"]
    instance = instance_of(*rivals, *(call(f"V{n}", 2 * n, 3, 1, latest_departure=2 * n + 30) for n in range(120)))
    with pytest.raises(bapga.NoPlanError, match=r"no plan exists.*compete") as proved:
        solve_here(instance)
    assert str(proved.value).splitlines()[1:] == [f"  vessel {n} arrives at 50 and must leave by 62" for n in "ABC"]
    with pytest.raises(bapga.NoPlanError, match="fcfs found no plan, though one may exist") as unproved:
        solve_here(instance, algorithm="fcfs")
    assert (proved.value.is_proven, unproved.value.is_proven) == (True, False)


@pytest.mark.parametrize(
    ("vessel", "more", "cause"),
    [
        ({"pinned": {"start": 0.5}}, {}, "vessel A, pinned.start: 0.5 is off the 60-minute grid"),
        ({"pinned": {"berth": "B9"}}, {}, "vessel A, pinned.berth: there is no berth 'B9'"),
        ({"pinned": {"berth": "B2"}, "allowed_berths": ["B1"]}, {}, "does not fit berth B2, or may not use it"),
        ({"pinned": {"cranes": 3}}, {}, "pinned.cranes: is 3, but it takes 2 to 2"),
        ({"tide_windows": [[5, 3]]}, {}, r"tide_windows: \[5, 3\] ends before it begins"),
        ({}, {"crane_outages": [outage(5, 0, 1)]}, "names crane 5, but the terminal has 4"),
        ({}, {"crane_outages": [{"crane": 1, "form": 0, "to": 1}]}, "did you mean 'from'"),
    ],
)
def test_rules_that_make_no_sense_are_bad_input(vessel, more, cause):
    with pytest.raises(ValueError, match=cause):
        instance_of(call("A", 0, 4, 2, **vessel), **more)
