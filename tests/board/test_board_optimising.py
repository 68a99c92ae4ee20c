import pytest
from boards import Planner, three_calls, three_on_a_quay

import bapga
from bapga.board.board import OutdatedError


@pytest.fixture
def planner():
    return Planner(three_calls())


def test_a_proposal_changes_nothing_until_it_is_accepted(planner):
    planner.change("C", hour=30)
    best = planner.optimise(keeps_moved=False)["best"]
    assert best["moves"] == [{"id": "C", "text": "starts 10 (-20 h)", "is_moved": True}]
    assert best["plan"]["cost"] < planner.view["plan"]["cost"]
    assert planner.stay("C") == Planner().stay("C") == ("B1", 30, 34)
    planner.board.accept(planner.view["revision"], best["key"])
    assert planner.stay("C") == ("B1", 10, 14)
    assert planner.view["proposal"] is None
    planner.undo()
    assert planner.stay("C") == ("B1", 30, 34)


def test_a_discarded_proposal_cannot_be_accepted(planner):
    key = planner.optimise()["best"]["key"]
    planner.board.discard()
    with pytest.raises(OutdatedError):
        planner.board.accept(planner.view["revision"], key)


@pytest.mark.parametrize(("data", "move"), [(three_calls(), {"berth": "B2"}), (three_on_a_quay(), {"metre": 320})])
def test_the_others_make_way_for_a_moved_vessel(data, move):
    planner = Planner(data)
    planner.change("A", **move)
    moved = planner.state.stays["A"]
    assert planner.rules == ["berth_overlap"]
    assert [one["id"] for one in planner.mend()["best"]["moves"] if one["is_moved"]] == ["B"]
    kept = planner.state.stays["A"]
    assert (kept.berth, kept.metre, kept.start) == (moved.berth, moved.metre, moved.start)
    assert planner.rules == []
    assert planner.call("A").pinned is None


def test_of_two_moves_that_clash_only_the_later_is_given_up(planner):
    planner.change("A", hour=1)
    planner.change("B", berth="B1")
    planner.change("C", hour=30)
    assert planner.mend()["notes"] == ["These cannot stay where you put them: A."]
    assert (planner.stay("B"), planner.stay("C"), planner.rules) == (("B1", 0, 6), ("B1", 30, 34), [])


def test_moves_that_leave_another_vessel_no_stay_are_given_up():
    data = three_calls()
    data["vessels"][0] |= {"allowed_berths": ["B1"], "latest_departure": 4}
    planner = Planner(data)
    planner.change("B", berth="B1")
    assert planner.mend()["notes"] == ["No plan keeps all your moves, so they were not kept."]
    assert planner.rules == []


def test_pins_and_the_past_are_kept(planner):
    planner.change("A", hour=2, cranes=1)
    planner.change("C", hour=30, is_pinned=True)
    planner.edit("now", time=3)
    planner.mend(keeps_moved=False, is_steady=False)
    assert (planner.stay("A"), planner.stay("C")) == (("B1", 2, 10), ("B1", 30, 34))


def test_a_vessel_dragged_into_the_past_is_taken_out_of_it(planner):
    planner.edit("now", time=8)
    planner.change("C", arrival=0, hour=5)
    planner.mend()
    assert planner.stay("C") == ("B1", 8, 12)
    assert planner.rules == []


def test_a_crane_that_fails_under_a_vessel_at_work_delays_it(planner):
    planner.edit("now", time=2)
    planner.edit("add_outage", crane=planner.state.stays["B"].crane_ids[0], begin=2, end=40)
    assert planner.rules == []
    assert planner.stay("B")[1] == 0
    assert planner.stay("B")[2] > 6
    assert planner.view["news"][0].startswith("B has begun:")
    planner.mend()
    assert planner.rules == []
    assert planner.stay("B")[1] == 0


def test_a_proposal_names_a_change_of_cranes(planner):
    planner.change("C", cranes=1)
    [change] = planner.mend(keeps_moved=False)["best"]["moves"]
    assert change == {"id": "C", "text": "1 → 2 cranes, leaves 14 (-4 h)", "is_moved": False}


def test_pins_that_clash_are_named(planner):
    planner.change("A", is_pinned=True)
    planner.change("B", berth="B1", is_pinned=True)
    proposal = planner.optimise()
    assert proposal["best"] is None
    assert "A" in proposal["outcome"]
    assert "pin" in proposal["outcome"]


def test_an_instance_without_a_valid_plan_still_opens():
    data = three_calls()
    for vessel in data["vessels"][:2]:
        vessel |= {"allowed_berths": ["B1"], "latest_departure": 6}
    planner = Planner(data)
    assert planner.rules == ["berth_overlap"]
    assert "No valid plan" in planner.view["news"][0]
    assert bapga.check(planner.state.instance, planner.state.plan)


def test_a_move_to_a_forbidden_berth_is_given_up_although_the_start_is_pinned():
    data = three_calls()
    data["vessels"][2] |= {"allowed_berths": ["B1"], "pinned": {"start": 12}}
    planner = Planner(data)
    planner.change("C", berth="B2")
    assert planner.mend()["notes"] == ["These cannot stay where you put them: C."]
    assert planner.stay("C") == ("B1", 12, 16)
