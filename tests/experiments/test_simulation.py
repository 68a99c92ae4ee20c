"""Playing a plan through delays: worked scenarios, and random instances with every rule."""

import contextlib
import functools
import math

import numpy as np
import pytest
from quays import quay, random_quay, ship
from support import PAPER_20, call, restricted_instance, solve_here, terminal, with_mooring

import bapga
from bapga import Delays, Instance, Plan
from bapga.engines.robust.scenarios import Scenarios
from bapga.experiments.simulation.limits import planned_within_reach
from bapga.experiments.simulation.planned_calls import PlannedCalls
from bapga.experiments.simulation.policies import Player
from bapga.experiments.simulation.settings import Settings
from bapga.experiments.simulation.worker import checked_figures

HERE = {"backend": "local", "tracking": False}


def planned(instance, *stays):
    """Stays are (vessel, berth, start, end, cranes), and then any other keys."""
    keys = ("vessel", "berth", "start", "end", "cranes")
    plan = Plan(assignments=[dict(zip(keys, stay, strict=False), **dict(*stay[5:])) for stay in stays])
    return PlannedCalls.of(instance if isinstance(instance, Instance) else Instance(**instance), plan)


def played(calls, policy, *delays, **settings):
    """Return each vessel's start, and the scenario's checked figures."""
    steps = np.array(delays, np.int32)
    stays = getattr(Player(calls, Settings(**settings)), policy)(steps)
    return [stays[vessel.id].start for vessel in calls.whole.vessels], checked_figures(calls, steps, stays)


def test_hold_keeps_the_order_at_a_berth_and_a_late_vessels_due_moves():
    vessels = [call("A", 0, 8, 2, due=4), call("B", 1, 6, 2, due=8), call("C", 20, 2, 2)]
    calls = planned(
        terminal(vessels, berths=1, buffer_hours=1), ("A", "B1", 0, 4, 2), ("B", "B1", 5, 8, 2), ("C", "B1", 20, 21, 2)
    )
    starts, figures = played(calls, "hold", 10, 0, 0)
    # B waits 14 h and leaves 10 h late. A is neither waiting nor late. The cranes work 16 hours.
    assert (starts, figures.cost) == ([10, 15, 20], 14 * 150 + 10 * 200 + 16 * 150)
    assert (figures.in_port, figures.held_up) == (4 + 17 + 1, 1)


def test_an_early_vessel_waits_for_its_planned_start_and_keeps_its_due():
    starts, figures = played(planned(terminal([call("A", 5, 8, 2, due=9)]), ("A", "B1", 5, 9, 2)), "hold", -3)
    assert (starts, figures.cost) == ([5], 3 * 150 + 8 * 150)


def test_hold_uses_cranes_before_a_late_vessel_only_if_they_last_throughout():
    vessels = [call("A", 0, 12, 3), call("B", 0, 6, 3)]
    calls = planned(terminal(vessels), ("A", "B1", 0, 4, 3), ("B", "B2", 4, 6, 3))
    assert [played(calls, "hold", late, 0)[0] for late in (5, 6)] == [[5, 9], [6, 4]]


def test_ties_go_by_the_instances_order():
    vessels = [call("B", 0, 8, 2), call("A", 0, 8, 2), call("C", 0, 8, 2)]
    calls = planned(terminal(vessels, berths=3), ("A", "B1", 4, 8, 2), ("B", "B2", 4, 8, 2), ("C", "B3", 0, 4, 2))
    assert played(calls, "hold", 0, 0, 2)[0] == [4, 6, 2]


def test_on_a_quay_only_the_vessels_within_the_clearance_wait():
    vessels = [ship("A", 0, 4, 200), ship("B", 0, 4, 100), ship("C", 0, 4, 100)]
    places = [{"metre": metre} for metre in (110, 310, 0)]
    calls = planned(
        quay(vessels, clearance_metres=10),
        ("A", "Q", 0, 4, 1, places[0]),
        ("B", "Q", 4, 8, 1, places[1]),
        ("C", "Q", 4, 8, 1, places[2]),
    )
    assert played(calls, "hold", 3, 0, 0)[0] == [3, 7, 4]


def test_on_a_rail_a_vessel_takes_another_block_or_waits():
    vessels = [call("A", 0, 8, 2), call("B", 4, 8, 2)]
    for first, start in (([1, 2], 4), ([2, 3], 6)):
        stays = ("A", "B1", 0, 4, 2, {"crane_ids": first}), ("B", "B2", 4, 8, 2, {"crane_ids": [2, 3]})
        assert played(planned(terminal(vessels, crane_layout="rail"), *stays), "hold", 2, 0)[0] == [2, start]


def test_a_late_vessel_waits_for_tides_and_closures_and_its_missed_limits_are_counted():
    berths = [{"id": "B1", "length": 300, "closed": [[6, 9], [40, 1e6]]}]
    vessel = call("A", 0, 4, 2, tide_windows=[[0, 3], [8, 12]], latest_departure=20, pinned={"start": 0})
    calls = planned(terminal([vessel], berths=berths), ("A", "B1", 0, 2, 2))
    outcomes = [played(calls, "hold", late) for late in (0, 4, 13, 19, 39)]
    assert [(starts, figures.missed) for starts, figures in outcomes] == [
        ([0], [0, 0, 0, 0]),
        ([9], [0, 0, 1, 0]),
        ([13], [0, 1, 1, 0]),
        ([19], [1, 1, 1, 0]),
        ([39], [1, 1, 1, 1]),
    ]
    assert [played(calls, policy, 39)[1].missed for policy in ("fcfs", "replan")] == [[1, 1, 1, 1]] * 2


def test_the_late_vessel_is_blamed_for_the_whole_chain():
    instance = Instance(**terminal([call(name, 4 * n, 8, 2) for n, name in enumerate("ABC")], berths=1))
    plan, history = solve_here(instance, algorithm="fcfs").plan, Delays(history=(0, 3))
    held = bapga.simulate(instance, plan, delays=history, policies="hold", scenarios=4000, **HERE).policies["hold"]
    # A holds up B in a quarter of the scenarios, and through B also C in an eighth. A late B is to blame itself.
    assert [(one.vessel, one.hours) for one in held.passed_on] == [
        ("A", pytest.approx(3 * 3 / 8, rel=0.1)),
        ("B", pytest.approx(3 / 4, rel=0.1)),
    ]


def test_a_replan_takes_in_only_the_head_of_a_long_queue(monkeypatch):
    instance, sizes = bapga.generate(120, berths=4, hours=100, seed=1), []

    def counted(calls, *arguments):
        sizes.append(len(calls.vessels))
        return planned_within_reach(calls, *arguments)

    monkeypatch.setattr("bapga.experiments.simulation.policies.planned_within_reach", counted)
    plan = solve_here(instance, generations=1).plan
    simulation = bapga.simulate(instance, plan, policies=["hold", "replan"], scenarios=1, **HERE)
    assert 16 < max(sizes) < 60
    assert simulation.policies["replan"].mean_cost < simulation.policies["hold"].mean_cost


def test_replan_acts_on_a_delay_only_once_it_is_announced():
    vessels = [call("A", 10, 8, 2), call("B", 11, 8, 2), call("Z", 0, 2, 2)]
    calls = planned(terminal(vessels, berths=1), ("A", "B1", 10, 14, 2), ("B", "B1", 14, 18, 2), ("Z", "B1", 0, 1, 2))
    assert played(calls, "hold", 20, 0, 0)[0] == [30, 34, 0]
    assert played(calls, "fcfs", 20, 0, 0)[0] == [30, 11, 0]
    assert played(calls, "replan", 20, 0, 0, replan_interval=8, notice_hours=2)[0] == [30, 11, 0]
    assert played(calls, "replan", 20, 0, 0, replan_interval=8, notice_hours=1)[0] == [30, 16, 0]


def test_fcfs_keeps_a_pinned_start_free_until_it_has_passed():
    vessels = [call("A", 2, 8, 2, pinned={"start": 2}), call("B", 0, 8, 2)]
    starts, figures = played(
        planned(terminal(vessels, berths=1), ("A", "B1", 2, 6, 2), ("B", "B1", 6, 10, 2)), "fcfs", 9, 0
    )
    assert (starts, figures.missed) == ([11, 2], [0, 0, 1, 0])


def test_delays_follow_their_model_and_depend_on_the_seed_and_number_alone():
    instance = bapga.read(PAPER_20)
    delays = (scenarios := Scenarios(instance, None, Delays(late_share=0.4, mean_delay=5), 1)).numbered(0, 5000)
    assert (delays > 0).mean() == pytest.approx(0.4, abs=0.01)
    assert delays[delays > 0].mean() == pytest.approx(1 / (1 - math.exp(-1 / 5)), rel=0.02)
    assert (scenarios.numbered(73, 131) == delays[73:131]).all()
    assert (Scenarios(instance, None, Delays(), 2).numbered(0, 5) != delays[:5]).any()
    assert set(Scenarios(instance, None, Delays(history=(-2.5, 0, 0.1)), 0).numbered(0, 9).flat) == {-2, 0, 1}


@functools.cache
def solved(kind, seed):
    """A random instance with every rule and its plan.

    Odd seeds have ships that call again, every third has a past, and every fifth has mooring.
    """
    instance = (restricted_instance if kind == "berths" else random_quay)(seed, 10, strictness=0.6)
    instance = instance if seed % 5 else with_mooring(instance, seed)
    if seed % 2:
        calls = (one.model_copy(update={"ship": f"S{n % 7}"}) for n, one in enumerate(instance.vessels))
        instance = instance.model_copy(update={"vessels": tuple(calls), "crane_billing": "work"})
    with contextlib.suppress(bapga.NoPlanError):
        plan = solve_here(instance, generations=1, islands=1).plan
        if seed % 3 == 0:
            now = sorted(stay.start for stay in plan.assignments)[3] + 0.25
            plan = solve_here(instance, generations=1, islands=1, start_from=plan, now=now).plan
        return instance, plan
    return None


def samples(kind, count):
    found = [one for seed in range(count) if (one := solved(kind, seed))]
    assert len(found) > count / 3
    return found


KINDS = pytest.mark.parametrize("kind", ["berths", "quay"])


@KINDS
def test_with_no_delay_hold_and_replan_cost_what_the_plan_says(kind):
    for instance, plan in samples(kind, 40):
        outcomes = bapga.simulate(
            instance, plan, late_share=0, scenarios=1, policies=["hold", "replan"], **HERE
        ).policies
        for one in outcomes.values():
            assert one.mean_cost == pytest.approx(plan.cost.total), instance
            assert (one.held_up_share, one.missed_deadlines, one.missed_tides, one.missed_pins) == (0, 0, 0, 0)


def test_with_no_delay_fcfs_is_the_greedy_plan():
    result = solve_here(PAPER_20)
    outcomes = bapga.simulate(PAPER_20, result.plan, late_share=0, scenarios=2, policies="fcfs", **HERE).policies
    assert outcomes["fcfs"].costs == (result.greedy_cost,) * 2


@KINDS
def test_every_played_scenario_passes_the_checker_and_compiled_figures_match(kind):
    history, missed = Delays(history=(-3, 0, 0, 0, 1, 2.5, 6, 30)), np.zeros(4)
    for instance, plan in samples(kind, 40):
        calls, settings = PlannedCalls.of(instance, plan), {"delays": history, "scenarios": 6}
        player = Player(calls, Settings(**settings))
        figures = [checked_figures(calls, one, player.hold(one)) for one in player.scenarios.numbered(0, 6)]
        held = bapga.simulate(instance, plan, policies="hold", **settings, **HERE).policies["hold"]
        assert held.costs == pytest.approx([one.cost for one in figures])
        assert held.hours_in_port == pytest.approx(np.mean([one.in_port for one in figures]) * calls.step_hours)
        assert held.held_up_share == pytest.approx(np.mean([one.held_up for one in figures]) / len(calls.left.vessels))
        counts = np.mean([one.missed for one in figures], axis=0)
        assert [held.missed_deadlines, held.missed_tides] == pytest.approx(counts[:2])
        missed += counts
        # These two check each scenario themselves.
        bapga.simulate(instance, plan, policies=["fcfs", "replan"], delays=history, scenarios=1, **HERE)
    assert missed[:3].all()


@KINDS
def test_hold_starts_each_vessel_at_the_first_step_that_the_checker_allows(kind):
    tried = 0
    for instance, plan in samples(kind, 40):
        calls = PlannedCalls.of(instance, plan)
        if instance.crane_layout == "rail" or calls.begun:
            continue
        player, step = Player(calls, Settings(delays=Delays(late_share=0.5, mean_delay=3))), calls.step_hours
        [delays] = player.scenarios.numbered(0, 1)
        real = {
            one.id: one.model_copy(update={"pinned": None, "latest_departure": None})
            for one in calls.delayed(calls.left.vessels, delays)
        }
        stays, taken = player.hold(delays), []
        for name in sorted(real, key=lambda name: calls.stays[name].start):
            stay = stays[name].model_copy(
                update=dict.fromkeys(["crane_ids", "crane_changes", "work_start", "work_end"])
            )
            # Overtaking at one place is not allowed, so a vessel that came free before must count as still there.
            others = [one.model_copy(update={"start": stay.start - 1e3}) for one in taken]
            for shift in (
                np.arange(step, stay.start - calls.stays[name].start + 1e-6, step)
                if not real[name].tide_windows
                else ()
            ):
                sooner = stay.model_copy(update={"start": stay.start - shift, "end": stay.end - shift})
                part = calls.whole.part(real[one.vessel] for one in (*taken, stay))
                clashes = [
                    one
                    for one in bapga.check(part, Plan(assignments=[*others, sooner]))
                    if one.rule in ("berth_overlap", "buffer", "clearance") and name in one.vessels
                ]
                broken = [
                    one for one in bapga.check(part, Plan(assignments=[*taken, sooner])) if one.rule != "tide_window"
                ]
                assert clashes or broken, (instance, name)
                tried += 1
            taken.append(stay)
    assert tried > 100


@KINDS
@pytest.mark.parametrize("policy", ["fcfs", "replan"])
def test_no_policy_sees_the_future(kind, policy):
    """Making the last vessel later changes no stay that began before anyone could know of it."""
    instance = bapga.generate(14, berths=3, hours=70, seed=3, continuous=kind == "quay")
    calls = PlannedCalls.of(instance, solve_here(instance, generations=1, islands=1).plan)
    player, last = (
        Player(calls, Settings(notice_hours=6)),
        max(range(14), key=lambda row: instance.vessels[row].arrival),
    )
    for delays in player.scenarios.numbered(0, 2):
        delays[last], later = 0, delays.copy()
        later[last] = 9
        first, second = (getattr(player, policy)(one) for one in (delays, later))
        known = {name: stay for name, stay in first.items() if stay.start < instance.vessels[last].arrival - 6}
        assert len(known) > 6
        assert first != second
        assert all((second[name].start, second[name].berth) == (stay.start, stay.berth) for name, stay in known.items())


def test_vessels_that_have_come_by_now_are_not_late():
    instance = Instance(**terminal([call("A", 0, 8, 2), call("B", 1, 8, 2), call("C", 9, 2, 2)], berths=1))
    plan = solve_here(instance, start_from=solve_here(instance).plan, now=2).plan
    outcomes = bapga.simulate(instance, plan, delays=Delays(history=(5,)), scenarios=2, **HERE).policies
    assert [one.mean_cost for one in outcomes.values()] == [plan.cost.total] * 3


def test_bad_input_is_named():
    plan = solve_here(PAPER_20, algorithm="fcfs").plan
    for options, cause in (
        ({"late_share": 40}, "late_share: must be less than or equal to 1"),
        ({"policies": ["wait"]}, "'hold', 'replan' or 'fcfs'"),
        ({"scenarios": 0}, "scenarios: must be"),
        ({"delays": Delays(), "mean_delay": 1}, "give one or the other"),
    ):
        with pytest.raises(bapga.InputError, match=cause):
            bapga.simulate(PAPER_20, plan, **options)
    with pytest.raises(bapga.InputError, match="only a valid plan"):
        bapga.simulate(PAPER_20, Plan(assignments=plan.assignments[1:]))


def test_an_interval_below_the_time_step_counts_as_one_step():
    instance = Instance(**terminal([call("A", 0, 8, 2), call("B", 1, 8, 2)], berths=1))
    plan, options = solve_here(instance).plan, {"policies": "replan", "scenarios": 3, "late_share": 1, **HERE}
    tiny, step = (bapga.simulate(instance, plan, replan_interval=hours, **options) for hours in (1e-9, 1))
    assert tiny.policies["replan"].costs == step.policies["replan"].costs


def test_a_replanned_scenario_stops_when_it_is_cancelled():
    calls, cancel = planned(terminal([call("A", 0, 8, 2)]), ("A", "B1", 0, 4, 2)), bapga.CancelToken()
    player = Player(calls, Settings(), cancel)
    assert player.replan(np.array([3]))["A"].start == 3
    cancel.cancel()
    assert player.replan(np.array([3])) == {}


def test_replan_serves_vessels_that_come_before_the_first_scheduled_arrival():
    vessels = [call("A", 20, 8, 2), call("B", 24, 8, 2)]
    calls = planned(terminal(vessels, berths=1), ("A", "B1", 20, 24, 2), ("B", "B1", 24, 28, 2))
    assert played(calls, "replan", -10, -10)[0] == [10, 14]


def test_a_replans_table_is_simulated_like_its_json_unless_another_now_is_given():
    instance = Instance(**terminal([call("A", 0, 8, 2), call("B", 1, 8, 2), call("C", 9, 8, 2)], berths=1))
    solve_here(instance, start_from=solve_here(instance).plan, now=6, out="out")
    whole, table, earlier = (
        bapga.simulate(instance, f"out/{name}", policies="hold", now=now, **HERE).policies["hold"].costs
        for name, now in (("plan.json", None), ("plan.csv", None), ("plan.csv", "0"))
    )
    assert whole == table != earlier
    with pytest.raises(bapga.InputError, match="now"):
        bapga.simulate(instance, "out/plan.csv", now="2027-03-10T08:00", **HERE)
