import random

import pytest
from boards import Planner, three_calls, three_on_a_quay
from random_lists import random_list, replan
from support import EXAMPLE, ROOT, call, restricted_instance, terminal

import bapga
from bapga.board.edits import edited
from bapga.board.state import BoardState, plain


@pytest.fixture
def planner():
    return Planner(three_calls())


def test_a_new_board_has_a_valid_plan(planner):
    assert [planner.stay(name) for name in "ABC"] == [("B1", 0, 4), ("B2", 0, 6), ("B1", 10, 14)]
    assert planner.rules == []
    assert planner.view["undo"] is None


def test_a_move_snaps_to_the_grid_and_is_judged_by_the_checker(planner):
    before = planner.view["plan"]["cost"]
    planner.change("B", berth="B1", hour=2.4)
    [finding] = planner.view["plan"]["findings"]
    assert planner.stay("B") == ("B1", 2, 8)
    assert (finding["rule"], finding["span"], set(finding["vessels"])) == ("berth_overlap", (2, 4), {"A", "B"})
    assert finding["message"] == "Vessels A and B both have berth B1 from 2 to 4."
    assert planner.view["plan"]["cost"] > before


def test_fewer_cranes_take_longer_and_get_numbers(planner):
    planner.change("A", cranes=1)
    assert planner.stay("A") == ("B1", 0, 8)
    assert planner.rules == []
    assert len(planner.state.stays["A"].crane_ids) == 1


def test_swapping_berths_on_a_rail_renumbers_the_cranes():
    planner = Planner(three_calls(crane_layout="rail"))
    planner.change("A", berth="B2")
    planner.change("B", berth="B1")
    assert planner.rules == []
    assert [planner.state.stays[name].crane_ids for name in "BA"] == [(1, 2), (3, 4)]


def with_c_moved_to_a_free_berth_at_0(calls, cranes):
    planner = Planner(terminal(calls, berths=3, cranes=cranes))
    [free, *_] = {"B1", "B2", "B3"} - {planner.stay(name)[0] for name in "AB"}
    planner.change("C", arrival=0, hour=0, berth=free)
    return planner


def test_an_unbroken_shortage_of_cranes_is_one_finding_about_the_moved_vessel():
    planner = with_c_moved_to_a_free_berth_at_0([call("A", 0, 8, 2), call("B", 4, 8, 2), call("C", 8, 16, 2)], 2)
    [finding] = planner.view["plan"]["findings"]
    assert len(planner.state.violations) == 2
    assert (finding["rule"], finding["span"], finding["vessels"]) == ("crane_capacity", (0, 8), ("C",))


def test_a_shortage_of_cranes_outlasts_a_departure_that_frees_too_few():
    planner = with_c_moved_to_a_free_berth_at_0([call("A", 0, 2, 1), call("B", 0, 12, 2), call("C", 8, 24, 3)], 3)
    [finding] = planner.view["plan"]["findings"]
    assert finding["span"] == (0, 6)
    assert finding["message"].endswith("Cranes are short until 6.")


def test_a_move_along_the_quay_snaps_to_its_marks():
    planner = Planner(three_on_a_quay())
    planner.change("A", metre=247)
    assert planner.state.stays["A"].metre == 250
    assert planner.rules == ["berth_overlap"]


def test_a_new_eta_takes_the_due_time_along_and_leaves_the_stay(planner):
    planner.change("C", arrival=12)
    assert (planner.call("C").due, planner.stay("C"), planner.rules) == (22, ("B1", 10, 14), ["arrival"])
    planner.change("C", arrival=9, due=None)
    assert planner.call("C").due is None


def test_a_pinned_vessel_moves_only_when_unpinned(planner):
    planner.change("C", is_pinned=True)
    assert planner.call("C").pinned == bapga.Pin(berth="B1", start=10, cranes=2)
    with pytest.raises(bapga.InputError, match="C is pinned"):
        planner.change("C", hour=12)
    planner.change("C", is_pinned=False)
    planner.change("C", hour=12)
    assert planner.stay("C") == ("B1", 12, 16)


def test_a_vessel_that_has_berthed_cannot_be_moved_and_a_start_in_the_past_is_flagged(planner):
    planner.edit("now", time=2)
    with pytest.raises(bapga.InputError, match="A has berthed before now"):
        planner.change("A", hour=5)
    planner.change("C", arrival=0, hour=1, berth="B2")
    assert "now" in planner.rules
    planner.edit("now", time=None)
    assert "now" not in planner.rules
    assert not planner.state.begun


def test_a_new_call_gets_a_free_berth(planner):
    planner.edit("add_call", id="D", arrival=10.5, length=100, crane_hours=6, min_cranes=1, max_cranes=2)
    assert planner.stay("D") == ("B2", 11, 14)
    assert planner.rules == []
    planner.edit("cancel_call", vessel="C")
    assert list(planner.state.stays) == ["A", "B", "D"]


def test_closures_and_outages_are_added_and_removed(planner):
    planner.edit("add_closure", berth="B1", begin=11, end=13)
    planner.edit("add_outage", crane=1, begin=1, end=3)
    assert {"berth_closed", "crane_capacity"} <= set(planner.rules)
    planner.edit("remove_closure", berth="B1", key=planner.view["plan"]["closure_keys"][0][0])
    planner.edit("remove_outage", key=planner.view["plan"]["outage_keys"][0])
    assert planner.rules == []


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"kind": "vessel", "vessel": "Z", "hour": 1}, "no vessel Z"),
        ({"kind": "vessel", "vessel": "A", "berth": "B9"}, "no berth B9"),
        ({"kind": "vessel", "vessel": "A", "hour": 1e9}, "more than a year"),
        ({"kind": "vessel", "vessel": "A", "cranes": 0}, "Cranes: must be"),
        ({"kind": "add_call", "id": "A", "arrival": 0, "stay_hours": 2}, "named A already"),
        ({"kind": "add_call", "id": "D", "arrival": 0}, "either its work"),
        ({"kind": "add_closure", "berth": "B1", "begin": 5, "end": 5}, "end after it begins"),
        ({"kind": "add_outage", "crane": 9, "begin": 0, "end": 5}, "crane"),
        ({"kind": "sink"}, "no such change"),
    ],
)
def test_a_bad_edit_names_its_cause_and_changes_nothing(planner, edit, cause):
    before = planner.view
    with pytest.raises(bapga.InputError, match=cause):
        planner.edit(**edit)
    assert planner.view == before


def test_a_typed_time_is_local_to_the_terminal():
    planner = Planner(plain(bapga.read(EXAMPLE)))
    planner.change("Alba Star", start="2027-03-08T04:00")
    assert planner.state.stays["Alba Star"].start.isoformat() == "2027-03-08T04:00:00+01:00"


def random_edit(planner, draws):
    instance = planner.state.instance
    vessel, berth, hours = draws.choice(instance.vessels), draws.choice(instance.berths).id, instance.calendar.hours
    hour = hours(vessel.arrival) + draws.uniform(0, 12)
    begin, end = (instance.calendar.time(round(hour) + later) for later in (0, draws.randint(1, 9)))
    change = {"kind": "vessel", "vessel": vessel.id}
    return draws.choice(
        [
            *[change | {"berth": berth, "hour": hour, "metre": draws.uniform(0, 900)}] * 3,
            change | {"cranes": draws.randint(1, 4)},
            change | {"arrival": begin},
            change | {"is_pinned": draws.random() < 0.5},
            {"kind": "cancel_call", "vessel": vessel.id},
            {"kind": "add_call", "id": f"N{hour}", "arrival": begin, "length": 120, "stay_hours": 5},
            {"kind": "add_closure", "berth": berth, "begin": begin, "end": end},
            {"kind": "add_outage", "crane": draws.randint(1, 3), "begin": begin, "end": end},
            {"kind": "now", "time": begin},
        ]
    )


@pytest.mark.parametrize("seed", range(8))
def test_random_edits_are_saved_undone_and_redone(seed):
    examples = [EXAMPLE, ROOT / "configs/example-quay.toml"]
    instance = bapga.read(examples[seed]) if seed < 2 else bapga.Instance.model_validate(restricted_instance(seed, 8))
    planner, draws = Planner(plain(instance)), random.Random(seed)
    views = [planner.view["plan"]]
    while len(views) < 16:
        revision = planner.view["revision"]
        try:
            planner.edit(**random_edit(planner, draws))
        except bapga.InputError:
            continue
        views += [planner.view["plan"]] * (planner.view["revision"] > revision)
    planner = Planner()
    for view in reversed(views):
        assert planner.view["plan"] == view
        planner.undo()
    for view in views:
        assert planner.view["plan"] == view
        planner.redo()


def test_an_edit_that_could_not_be_read_back_is_refused():
    planner = Planner(terminal([call("A", "2027-03-12T08:00", 8, 2)]))
    work = {"length": 100, "crane_hours": 7200 * 8766, "min_cranes": 1, "max_cranes": 1}
    with pytest.raises(bapga.InputError, match=r"could not be saved with it: the year 92\d\d cannot be meant"):
        planner.edit("add_call", id="B", arrival="2027-03-12T09:00", **work)
    assert list(planner.state.stays) == list(Planner().state.stays) == ["A"]


@pytest.mark.parametrize("seed", range(30))
def test_on_a_rail_one_move_causes_no_problem_at_another_time(seed):
    instance = random_list(rng := random.Random(seed)).model_copy(update={"crane_layout": "rail", "buffer_hours": 0})
    state = BoardState(instance, {}, plain(instance)).with_plan(replan(instance).plan)
    name, other = rng.sample(sorted(state.stays), 2)
    state = edited(state, {"kind": "vessel", "vessel": name, "hour": state.stays[other].start}).state
    moved = state.stays[name]
    for violation in state.violations:
        stays = [state.stays[vessel] for vessel in violation.vessels]
        assert any(stay.start < moved.end and moved.start < stay.end for stay in stays) or violation.rule == "ship"
