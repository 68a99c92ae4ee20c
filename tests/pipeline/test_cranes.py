"""Worked cases of variable cranes, room and reach, shifts and gangs."""

import csv
import json
from pathlib import Path

import pytest
from support import CASES, call, command, solve_here, terminal

import bapga
from bapga.model.stay import spells_of

CRANES = CASES / "cranes"
HERE = ("--backend", "local", "--no-tracking", "--generations", 2)
DAY_AND_NIGHT = [{"from": "06:00", "to": "18:00"}, {"from": "18:00", "to": "06:00", "gangs": 4, "rate": 1.5}]


def read(name, terminal_name, more=""):
    Path("terminal.toml").write_text(more + (CRANES / terminal_name).read_text())
    return bapga.read(CRANES / name, terminal="terminal.toml")


def variable(vessels, **more):
    return bapga.Instance(**terminal(vessels, **{"crane_assignment": "variable", "costs": {"port_time": 100}} | more))


def stays(instance, **options):
    return {stay.vessel: stay for stay in solve_here(instance, **{"generations": 3} | options).plan.assignments}


def counts(stay):
    return [(spell.begin, spell.cranes) for spell in spells_of(stay)]


def rules_broken(instance, *assignments):
    return [one.rule for one in bapga.check(instance, bapga.Plan(assignments=assignments))]


def stay_of(vessel, berth, start, end, ids, *changes, **more):
    later = [{"at": at, "crane_ids": cranes} for at, cranes in changes] or None
    times = {"start": start, "end": end, "cranes": len(ids), "crane_ids": ids, "crane_changes": later}
    return {"vessel": vessel, "berth": berth, **times, **more}


@pytest.mark.parametrize("algorithm", ["memetic", "fcfs"])
@pytest.mark.parametrize("layout", ["pool", "rail"])
def test_cranes_that_come_free_move_to_a_vessel_at_work(layout, algorithm):
    instance = variable([call("A", 0, 4, 2), call("B", 0, 20, (2, 4))], crane_layout=layout)
    result = solve_here(instance, algorithm=algorithm, generations=2)
    assert counts(result.plan.assignments[1]) == [(0, 2), (2, 4)]
    assert (result.plan.assignments[1].end, result.plan.cost.crane_change) == (6, 60)


def test_a_change_that_costs_more_than_it_saves_is_not_made():
    instance = variable([call("A", 0, 4, 2), call("B", 0, 12, (2, 4))], costs={"port_time": 10, "crane_change": 50})
    assert counts(stays(instance)["B"]) == [(0, 2)]


def test_the_mother_ship_takes_over_the_feeder_s_cranes_and_sails_on_time():
    instance = read("split.csv", "split.toml", 'crane_assignment = "variable"\n')
    assert solve_here(instance, generations=2).plan.cost.delay == 0


def test_a_list_gets_a_rail_with_variable_cranes_unless_its_terminal_names_either():
    silent, named = read("priority.csv", "../terminal.toml"), read("split.csv", "split.toml")
    assert (silent.crane_layout, silent.crane_assignment, named.crane_assignment) == ("rail", "variable", "fixed")
    assert bapga.check(silent, solve_here(silent, algorithm="paper", generations=2).plan) == []


def test_fixed_cranes_have_room_to_stand():
    instance = read("ends.csv", "quay.toml")
    for stay in stays(instance).values():
        length = next(one.length for one in instance.vessels if one.id == stay.vessel)
        assert 25 * (min(stay.crane_ids) - 0.5) <= stay.metre + length
        assert 1150 - 25 * (12 - max(stay.crane_ids) + 0.5) >= stay.metre


def test_check_names_the_cranes_that_have_no_room():
    files = CRANES / "rail.csv", CRANES / "rail-plan.csv"
    refused = command("check", *files, "--terminal", CRANES / "quay.toml")
    assert refused.returncode == 1
    assert "has cranes 1+2+3+4, so cranes 1 to 12 have no room" in refused.stdout + refused.stderr
    read("rail.csv", "quay.toml", "crane_width_metres = 0\n")
    assert command("check", *files, "--terminal", "terminal.toml").returncode == 0


@pytest.mark.parametrize("assignment", ["fixed", "variable"])
@pytest.mark.parametrize("layout", ["pool", "rail"])
def test_two_quays_do_not_share_their_cranes(layout, assignment):
    reach = [{"crane": crane, "berths": ["B1" if crane == 1 else "B2"]} for crane in range(1, 5)]
    calls = [call("A", 0, 4, (1, 4), allowed_berths=["B1"]), call("B", 10, 6, (1, 4))]
    instance = variable(calls, crane_reach=reach, crane_layout=layout, crane_assignment=assignment)
    assert [stay.crane_ids for stay in stays(instance).values()] == [(1,), (2, 3, 4)]
    assert "crane_reach" in rules_broken(instance, stay_of("A", "B1", 0, 2, [1, 2]), stay_of("B", "B2", 10, 16, [4]))


def test_a_low_crane_does_not_work_a_large_ship():
    instance = variable([call("A", 0, 12, (1, 4), length=280)], crane_reach=[{"crane": 1, "max_vessel_length": 200}])
    assert stays(instance)["A"].crane_ids == (2, 3, 4)


@pytest.mark.parametrize("more", ["", 'crane_assignment = "fixed"\n'])
def test_a_daily_break_lengthens_a_stay_and_does_not_put_it_off(more):
    shift = 'shifts = [{ from = "00:00", to = "24:00", breaks = [["12:00", "13:00"]] }]\n'
    Path("terminal.toml").write_text(more + shift + (CRANES / "quay.toml").read_text().replace("crane_layout", "# "))
    instance = bapga.read(CRANES / "long-call.csv", terminal="terminal.toml")
    [stay] = stays(instance).values()
    assert (stay.start, (stay.end - stay.start).total_seconds() / 3600) == (instance.vessels[0].arrival, 26)


def test_a_break_need_not_fill_a_time_step_and_is_not_billed():
    shifts = [{"from": "00:00", "to": "24:00", "breaks": [["01:00", "01:30"], ["03:15", "03:45"]]}]
    result = solve_here(variable([call("A", 0, 8, 2)], shifts=shifts), generations=1)
    assert (result.plan.assignments[0].end, result.plan.cost.crane, result.plan.cost.crane_change) == (5, 1200, 0)


def test_a_thin_shift_leaves_a_vessel_fewer_than_its_fewest_cranes():
    instance = variable([call("A", 16, 24, (5, 6))], cranes=6, shifts=DAY_AND_NIGHT)
    assert counts(stays(instance)["A"]) == [(16, 6), (18, 4)]
    assert rules_broken(instance, stay_of("A", "B1", 16, 24, [1, 2, 3, 4, 5, 6], (18, [1, 2]))) == ["idle_crane"]
    assert "gangs" in rules_broken(instance, stay_of("A", "B1", 16, 20, [1, 2, 3, 4, 5, 6]))


@pytest.mark.parametrize("layout", ["pool", "rail"])
def test_no_vessel_is_below_its_fewest_while_another_has_gangs_to_spare(layout):
    calls = [call("A", 18, 12, (2, 3), costs={"port_time": 5000}), call("B", 18, 10, (2, 3), pinned={"start": 18})]
    instance = variable(calls, cranes=6, shifts=DAY_AND_NIGHT, crane_layout=layout)
    unfair = stay_of("A", "B1", 18, 22, [1, 2, 3]), stay_of("B", "B2", 18, 24, [4], (22, [4, 5, 6]))
    assert rules_broken(instance, *unfair) == ["idle_crane"]
    assert [counts(stay)[0] for stay in stays(instance).values()] == [(18, 2), (18, 2)]


def test_greedy_shares_a_thin_shift_and_does_not_wait_for_the_morning():
    calls = [call("A", 6, 66, (1, 4)), call("B", 14, 16, 2)]
    planned = stays(variable(calls, cranes=6, shifts=DAY_AND_NIGHT), algorithm="fcfs")
    assert (counts(planned["A"]), counts(planned["B"])) == ([(6, 4), (18, 2), (22, 4), (23, 3)], [(14, 2)])


def test_moves_left_count_in_a_terminal_with_shifts():
    instance = variable([call("A", 6, 60, (1, 4), actual={"start": 6, "crane_hours_left": 12})], shifts=DAY_AND_NIGHT)
    assert stays(instance, now=9)["A"].end == 12


def test_an_outage_that_meets_several_spells_is_reported_once():
    instance = variable([call("A", 0, 6, (1, 4))], crane_outages=[{"crane": 1, "from": 0, "to": 9}])
    [violation] = bapga.check(
        instance, bapga.Plan(assignments=[stay_of("A", "B1", 0, 3, [1], (1, [1, 2]), (2, [1, 2, 3]))])
    )
    assert (violation.rule, violation.start, violation.end) == ("crane_outage", 0, 3)


def test_gangs_are_paid_by_the_shift_and_so_kept_level():
    calls = [call("A", 6, 12, (1, 4), due=18), call("B", 6, 12, (1, 4), due=18)]
    instance = variable(calls, shifts=DAY_AND_NIGHT, costs={"gang": 1000, "port_time": 10})
    bapga.write_instance(instance, "day.json")
    assert command("solve", "day.json", "--out", "day", *HERE).returncode == 0
    assert bapga.read_plan("day/plan.json").cost.gang == 2000
    [row] = csv.DictReader(Path("day/gangs.csv").read_text("utf-8-sig").splitlines())
    assert [*row.values()] == ["6", "18", "2", "4", "24", "0", "2000", "A / B"]
    assert "Gangs to order" in Path("day/report.html").read_text()
    assert solve_here(instance, algorithm="fcfs").plan.cost.gang == 4000


def test_shifts_follow_the_local_clock_and_the_days_of_the_week():
    shifts = [{"from": "08:00", "to": "16:00", "days": ["mon", "tue", "wed", "thu", "fri"]}]
    # The clocks go forward on the Sunday.
    instance = variable([call("A", "2027-03-26T14:00", 8, 2)], shifts=shifts, time_zone="Europe/Paris")
    assert stays(instance)["A"].end.isoformat() == "2027-03-29T10:00:00+02:00"


def test_a_count_can_be_pinned_from_a_time_on():
    instance = variable([call("A", 0, 14, (1, 4), pinned={"cranes": 2, "cranes_from": [[2, 1], [4, 4]]})])
    assert counts(stays(instance)["A"]) == [(0, 2), (2, 1), (4, 4)]
    assert rules_broken(instance, stay_of("A", "B1", 0, 7, [1, 2])) == ["pinned", "pinned"]


@pytest.mark.parametrize("assignment", ["fixed", "variable"])
@pytest.mark.parametrize("layout", ["pool", "rail"])
def test_greedy_takes_fewer_cranes_to_get_round_an_outage(layout, assignment):
    keys = {"crane_layout": layout, "crane_assignment": assignment}
    assert stays(bapga.read(CRANES / "fcfs-rail.toml").model_copy(update=keys), algorithm="fcfs")["A"].start == 40
    # B could be done before the outage, if A did not have the cranes.
    outages = [{"crane": 4, "from": 6, "to": 2000}]
    instance = variable([call("A", 0, 16, 4), call("B", 1, 16, (2, 4))], crane_outages=outages, **keys)
    assert stays(instance, algorithm="fcfs")["B"].start == 4


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shifts": [{"from": "06:00", "to": "15:00"}, {"from": "14:00", "to": "22:00"}]}, "overlap at 14:00"),
        ({"shifts": [{"from": "06:00", "to": "14:00", "breaks": [["15:00", "16:00"]]}]}, "does not lie within"),
        ({"shifts": [{"from": "06:00", "to": "14:00", "gangs": 0}]}, "no crane could work"),
        ({"shifts": [{"from": "6 am", "to": "14:00"}]}, "must be a time of day"),
        ({"costs": {"gang": 100}}, "shifts"),
        ({"crane_reach": [{"crane": 5, "berths": ["B1"]}]}, "crane 5"),
        ({"crane_reach": [{"crane": 1, "berths": ["B9"]}]}, "B9"),
        ({"crane_reach": [{"crane": n, "max_vessel_length": 90} for n in range(1, 5)]}, "vessel A"),
        (
            {"crane_layout": "rail", "crane_reach": [{"crane": 1, "berths": ["B2"]}, {"crane": 2, "berths": ["B1"]}]},
            "nowhere to stand",
        ),
        (
            {
                "crane_layout": "rail",
                "crane_width_metres": 90,
                "berths": [{"id": "Q", "length": 300, "continuous": True}],
            },
            "crane_width_metres",
        ),
    ],
)
def test_impossible_input_is_refused_with_its_cause(keys, message):
    Path("bad.json").write_text(json.dumps(terminal([call("A", 0, 8, 2)], **keys)))
    with pytest.raises(bapga.InputError, match=message):
        bapga.read("bad.json")


@pytest.mark.parametrize(
    ("shifts", "start"),
    [
        ([{"from": 0, "to": 8, "rate": 9}, {"from": 8, "to": 24}], 8),
        ([{"from": 0, "to": 24, "days": ["mon", "tue"], "rate": 9}, {"from": 0, "to": 24, "days": ["wed"]}], 48),
    ],
)
def test_the_last_ship_may_wait_for_a_cheaper_shift(shifts, start):
    result = solve_here(bapga.Instance(**terminal([call("X", 0, 8, 2)], shifts=shifts)), generations=2)
    assert (result.plan.assignments[0].start, result.cost) == (start, 150 * (start + 8))
