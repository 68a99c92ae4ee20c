import random

import pytest
from boards import Planner, three_calls
from random_lists import random_list, replan, what_really_happened, with_reports
from support import call

from bapga.board.edits import edited
from bapga.board.reloading import reloaded
from bapga.board.state import BoardState, plain


@pytest.fixture
def planner():
    return Planner(three_calls())


def with_actuals(**actuals):
    data = three_calls()
    return data | {"vessels": [vessel | {"actual": actuals.get(vessel["id"], {})} for vessel in data["vessels"]]}


@pytest.mark.parametrize("is_now_first", [True, False])
def test_a_vessel_that_has_not_come_by_now_can_be_moved(planner, is_now_first):
    steps = [lambda: planner.change("C", arrival=15), lambda: planner.edit("now", time=12)]
    for step in steps[:: -1 if is_now_first else 1]:
        step()
    assert planner.view["news"] == ["C has not begun by now, so it needs a new start."]
    planner.change("C", hour=15)
    assert planner.rules == []
    assert planner.state.begun == {"A", "B"}


@pytest.mark.parametrize("is_loaded", [True, False])
def test_a_pinned_vessel_that_is_late_does_not_berth_before_it_comes(planner, is_loaded):
    planner.change("C", is_pinned=True)
    if is_loaded:
        late = three_calls()
        late["vessels"][2]["arrival"] = 15
        planner.load(late)
    else:
        planner.change("C", arrival=15)
    planner.edit("now", time=12)
    planner.mend()
    assert planner.stay("C") == ("B1", 15, 19)
    assert planner.call("C").pinned.berth == "B1"


def test_actual_times_apply_when_they_are_loaded(planner):
    planner.edit("now", time=5)
    assert planner.load(with_actuals(B={"start": 3})) == ["B: berthed 3", "B has begun: starts 3 (+3 h)"]
    assert planner.stay("B") == ("B2", 3, 9)
    assert planner.rules == []


def test_actual_times_wait_for_now_and_outlast_setting_it_back(planner):
    assert planner.load(with_actuals(A={"start": 0.5, "end": 5}))[-1].startswith("Set Now")
    for now in (8, 2, 8):
        planner.edit("now", time=now)
    assert planner.stay("A") == ("B1", 0.5, 5)
    assert planner.rules == []


def test_a_closure_over_a_vessel_at_berth_stays_a_warning(planner):
    planner.edit("now", time=2)
    planner.edit("add_closure", berth="B2", begin=4, end=5)
    planner.mend()
    [warning] = planner.view["plan"]["warnings"]
    assert (warning["rule"], warning["vessels"], warning["span"], planner.rules) == ("berth_closed", ("B",), (4, 5), [])
    planner.edit("now", time=7)
    assert planner.view["plan"]["warnings"] == []


def test_a_vessel_at_berth_outlasts_a_list_that_drops_it_until_it_has_left(planner):
    fresh = three_calls()
    del fresh["vessels"][:2]
    planner.edit("now", time=5)
    for _ in range(2):
        assert planner.load(fresh)[0].endswith("cancel any that has left: B")
        assert list(planner.state.stays) == ["B", "C"]
        assert planner.stay("B") == ("B2", 0, 6)
    planner.edit("now", time=7)
    assert list(planner.state.stays) == ["C"]


def test_a_dropped_call_at_berth_is_kept_when_the_ships_next_call_takes_its_name():
    first, second = call("A", 0, 20, 2), call("A (2)", 100, 8, 2)
    planner = Planner(three_calls() | {"vessels": [first, second]})
    planner.edit("now", time=5)
    planner.load(three_calls() | {"vessels": [second | {"id": "A"}]})
    assert {name: stay.start for name, stay in planner.state.stays.items()} == {"A (at berth)": 0, "A": 100}


@pytest.mark.parametrize("is_loaded", [True, False])
def test_a_late_vessel_gives_up_its_pinned_crane_numbers_with_its_start(is_loaded):
    data = three_calls()
    data["vessels"][2]["pinned"] = {"berth": "B1", "start": 10, "crane_ids": [1, 2]}
    planner = Planner(data)
    if is_loaded:
        data["vessels"][2]["arrival"] = 15
        planner.load(data)
    else:
        planner.change("C", arrival=15)
    assert Planner().call("C").pinned.model_dump(exclude_none=True) == {"berth": "B1", "cranes": 2}


@pytest.mark.parametrize("seed", range(40))
def test_setting_now_and_loading_a_list_give_the_same_board_in_either_order(seed):
    instance = random_list(rng := random.Random(seed))
    truth, now = what_really_happened(instance, rng), 0
    state = BoardState(instance, {}, plain(instance)).with_plan(replan(instance).plan)
    for _ in range(2):
        now += rng.uniform(0, 40)
        columns = rng.sample(["status", "arrival", "start", "end", "berth"], rng.randint(0, 5))
        fresh, set_now = with_reports(instance, truth, now, rng, columns), {"kind": "now", "time": now}
        if rng.random() < 0.5:
            fresh = fresh.part([one for one in fresh.vessels if one.arrival > now] or fresh.vessels)
        now_first = reloaded(edited(state, set_now).state, fresh, "list").state
        state = edited(reloaded(state, fresh, "list").state, set_now).state
        assert (now_first.plan, now_first.instance) == (state.plan, state.instance)
        assert BoardState.of(state.entries()).plan == state.plan


def test_a_ship_that_a_list_of_ships_in_port_has_dropped_has_left(planner):
    planner.load(with_actuals(A={"status": "berthed"}, B={"status": "berthed"}))
    planner.edit("now", time=3)
    fresh = with_actuals(B={"status": "berthed"})
    del fresh["vessels"][0]
    planner.load(fresh)
    assert list(planner.state.stays) == ["B", "C"]


def test_the_last_ship_that_a_list_of_ships_in_port_drops_leaves_when_its_work_is_done(planner):
    planner.load(with_actuals(B={"status": "berthed"}))
    planner.edit("now", time=5)
    planner.load(three_calls() | {"vessels": three_calls()["vessels"][2:]})
    assert planner.stay("B") == ("B2", 0, 6)
    planner.edit("now", time=9)
    assert list(planner.state.stays) == ["C"]


def test_a_later_report_overturns_what_was_taken_as_past(planner):
    planner.edit("now", time=5)
    assert planner.state.begun == {"A", "B"}
    planner.change("B", status="waiting")
    assert planner.state.begun == {"A"}


def test_a_lists_work_left_counts_down_once_now_has_moved_on(planner):
    planner.load(with_actuals(B={"crane_hours_left": 10}))
    for now in (3, 5):
        planner.edit("now", time=now)
        assert planner.stay("B") == ("B2", 0, 8)


def test_a_status_that_was_typed_holds_from_then_on(planner):
    planner.edit("now", time=2)
    planner.change("B", status="departed")
    planner.change("C", arrival=1, status="berthed")
    for now in (2, 5):
        planner.edit("now", time=now)
        assert (planner.stay("B")[2], planner.stay("C")[1] <= 2) == (2, True)


def test_a_corrected_berth_is_a_report_that_the_ship_has_berthed(planner):
    planner.edit("now", time=2)
    planner.change("B", berth="B1")
    assert "B" in planner.state.begun
    assert planner.stay("B")[:2] == ("B1", 0)
