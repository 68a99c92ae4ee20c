"""Continuous berths, on cases that are worked out by hand."""

import json
from pathlib import Path

import pytest
from quays import quay, ship
from support import ROOT, call, command, solve_here

import bapga
from bapga import Instance, Plan

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

# The crane cost, 150 an hour, is left out so that the rest is easy to read.
FREE_CRANES = {"crane": 0}


def stays(instance, **options):
    plan = solve_here(instance, **{"generations": 2, **options}).plan
    return {stay.vessel: (stay.metre, stay.start) for stay in plan.assignments}


def test_ships_lie_side_by_side_and_the_one_that_minds_least_gives_way():
    keen = ship("A", 0, 5, 200, preferred_metre=100, costs={"displacement": 1})
    result = solve_here(quay([keen, ship("B", 0, 5, 200, preferred_metre=250)], costs=FREE_CRANES), generations=1)
    assert [(stay.metre, stay.start) for stay in result.plan.assignments] == [(100, 0), (300, 0)]
    assert (result.cost, result.plan.cost.deviation, result.stopped_by) == (15, 15, "proven optimal")


@pytest.mark.parametrize(("clearance", "second_start"), [(0, 0), (19, 0), (20, 0), (21, 5)])
def test_clearance_holds_between_ships_but_not_at_the_ends(clearance, second_start):
    instance = quay([ship("A", 0, 5, 240), ship("B", 0, 6, 240)], clearance_metres=clearance)
    assert stays(instance)["B"][1] == second_start


def test_a_buffer_holds_only_between_ships_that_would_be_too_close():
    first = ship("A", 0, 5, 300, pinned={"metre": 0})
    instance = quay([first, ship("B", 5, 5, 200), ship("C", 5, 5, 300)], buffer_hours=2)
    assert stays(instance) == {"A": (0, 0), "B": (300, 5), "C": (0, 7)}


def test_a_closed_stretch_needs_no_clearance_and_leaves_the_rest_open():
    berth, first = {"closed": [[0, 9, 205, 295]]}, ship("A", 0, 5, 200, preferred_metre=300)
    instance = quay([first, ship("B", 0, 5, 205), ship("C", 0, 5, 210)], berth=berth, clearance_metres=50)
    assert {name: stay[1] for name, stay in stays(instance).items()} == {"A": 0, "B": 0, "C": 9}


def test_ships_wait_out_a_closure_of_many_years():
    instance = quay([ship("A", 0, 5, 300), ship("B", 0, 6, 300)], berth={"closed": [[0, 100_000, 100, 400]]})
    assert [start for _, start in stays(instance).values()] == [100_000, 100_005]


def test_a_deep_ship_keeps_to_the_deep_stretch():
    berth = {"depth": 10, "depths": [[195, 300, 15], [300, 420, 14]]}
    assert stays(quay([ship("A", 0, 5, 220, draft=14, preferred_metre=0)], berth=berth)) == {"A": (200, 0)}


def test_a_row_of_ships_moves_aside_for_one_more():
    row = [ship(f"R{n}", n, 20, 100, preferred_metre=30 + 120 * n) for n in range(4)]
    assert stays(quay([*row, ship("X", 5, 5, 100)]))["X"][1] == 5


def test_discrete_and_continuous_berths_share_the_ships_and_a_rail():
    berths = [{"id": "D", "length": 300}, {"id": "Q", "length": 400, "continuous": True}]
    calls = [call("A", 0, 4, 2, length=300), *(call(name, 0, 4, 2, length=200) for name in "BC")]
    plan = solve_here(Instance(cranes=6, crane_layout="rail", berths=berths, vessels=calls), generations=1).plan
    found = sorted((stay.berth, stay.metre, stay.start, stay.crane_ids) for stay in plan.assignments)
    assert found == [("D", None, 0, (1, 2)), ("Q", 0, 0, (3, 4)), ("Q", 200, 0, (5, 6))]


def test_greedy_takes_the_cranes_with_which_a_ship_leaves_first_and_its_preferred_metre():
    calls = [
        call("A", 0, 30, 3, length=100, preferred_metre=200),
        call("B", 1, 4, (1, 4), length=100, preferred_metre=230),
    ]
    plan = solve_here(quay(calls, cranes=4), algorithm="fcfs").plan
    assert [(stay.metre, stay.start, stay.cranes) for stay in plan.assignments] == [(200, 0, 3), (300, 1, 1)]


def test_under_billing_by_work_no_ship_is_worked_slowly_for_nothing():
    instance = quay([call("A", 0, 12, (1, 4), length=100), call("B", 0, 12, (1, 4), length=100)], crane_billing="work")
    assert [stay.end for stay in solve_here(instance, generations=1).plan.assignments] == [3, 3]


def test_a_replan_prices_each_metre_of_a_move():
    calls = [ship("A", 10, 5, 200, preferred_metre=100), ship("B", 10, 5, 200, preferred_metre=300)]
    earlier = solve_here(quay(calls), generations=1).plan
    closed = quay(calls, berth={"closed": [[0, 99, 460, 500]]})
    changes = solve_here(closed, start_from=earlier, now=1, generations=1).plan.changes
    assert [(move.from_metre, move.to_metre, move.cost) for move in changes.moves] == [(100, 60, 60), (300, 260, 60)]
    assert solve_here(closed, start_from=earlier, now=1, generations=1, metre_change=2).plan.changes.cost == 160


def test_a_ship_at_berth_keeps_its_metre_even_off_the_marks():
    there = ship("A", 0, 9, 200, actual={"status": "berthed", "start": 0, "metre": 143})
    instance = quay([there, ship("B", 1, 5, 130), ship("C", 1, 5, 140)], clearance_metres=10)
    assert stays(instance, now=2) == {"A": (143, 0), "B": (0, 2), "C": (360, 2)}


def test_ships_at_berth_whose_metres_are_not_reported_do_not_lie_on_each_other():
    there = [ship(name, 0, 9, 200, preferred_metre=0, actual={"status": "berthed", "start": 0}) for name in "AB"]
    plan = solve_here(quay(there), now=2, generations=1).plan
    assert [stay.metre for stay in plan.assignments] == [0, 200]
    assert any("metre that is only a guess" in note and "B" in note for note in plan.changes.notes)


BERTHED = {"status": "berthed", "start": 0}


@pytest.mark.parametrize(
    ("others", "keys", "metres"),
    [
        ([ship("B", 0, 5, 200, pinned={"start": 2, "metre": 0})], {}, [200, 0]),
        ([ship("B", 0, 9, 200, preferred_metre=150, actual=BERTHED)], {}, [200, 0]),
        ([ship("B", 0, 9, 200, draft=12, actual=BERTHED)], {"depths": [[250, 500, 9]]}, [200, 0]),
        ([], {"closed": [[5, 6, 0, 250]]}, [250]),
    ],
)
def test_a_guessed_metre_leaves_room_for_pins_closures_and_other_guesses(others, keys, metres):
    first = ship("A", 0, 9, 200, preferred_metre=150, actual=BERTHED)
    plan = solve_here(quay([first, *others], berth=keys), now=1, generations=1).plan
    assert [stay.metre for stay in plan.assignments] == metres
    assert any("metre that is only a guess: A" in note for note in plan.changes.notes)
    assert not any("so it stays" in note for note in plan.changes.notes)


def test_an_error_that_rests_on_a_guess_is_no_proof():
    calls = [ship("A", 0, 9, 200, preferred_metre=150, actual=BERTHED), ship("B", 1, 5, 300, latest_departure=6)]
    with pytest.raises(bapga.NoPlanError, match="if A should lie elsewhere than guessed") as raised:
        solve_here(quay(calls), now=1, generations=1)
    assert not raised.value.is_proven


def test_a_reported_place_off_the_quay_gets_a_warning_and_a_planned_one_is_not_believed():
    reported = solve_here(quay([ship("A", 0, 9, 200, actual=BERTHED | {"metre": 450})]), now=1, generations=1).plan
    assert any("lies from 450 to 650 m, but berth Q runs from 0 to 500 m" in note for note in reported.changes.notes)
    earlier = Plan(assignments=[{"vessel": "A", "berth": "Q", "metre": -30, "start": 0, "end": 9, "cranes": 1}])
    assert stays(quay([ship("A", 0, 9, 200)]), start_from=earlier, now=1) == {"A": (0, 0)}


def test_ships_that_have_swapped_ends_get_the_cranes_in_front_of_them():
    def calls(*metres):
        at_work = (call(name, 0, 18, 2, length=200, **keys) for name, keys in zip("AB", metres, strict=True))
        return quay([*at_work, ship("C", 2, 4, 80)], cranes=5, crane_layout="rail")

    earlier = solve_here(calls({"pinned": {"metre": 0}}, {"pinned": {"metre": 300}}), generations=1).plan
    swapped = calls({"actual": BERTHED | {"metre": 300}}, {"actual": BERTHED | {"metre": 0}})
    assert stays(swapped, start_from=earlier, now=1)["C"][1] == 2


@pytest.mark.parametrize(
    ("calls", "words"),
    [
        (
            [ship(name, 0, 5, 200, pinned={"start": 0, "metre": metre}) for name, metre in (("A", 0), ("B", 150))],
            "vessels A and B both have metres 150 to 200 of berth Q from 0 to 5",
        ),
        (
            [ship("A", 0, 5, 400, latest_departure=30)],
            "vessel A cannot finish by 30, even with no more in its way than the closures",
        ),
        (
            [ship("A", 0, 5, 400, pinned={"start": 1})],
            "vessel A is pinned to 1, but it then is at berth Q while metres 390 to 400 are closed",
        ),
        (
            [
                *(ship(name, 50, 5, 170, latest_departure=59) for name in "ABC"),
                ship("D", 50, 5, 10, latest_departure=59),
            ],
            r"cannot all keep their limits:\n  vessel A .*\n  vessel B .*\n  vessel C [^\n]*$",
        ),
    ],
)
def test_no_plan_is_explained_and_proven(calls, words):
    with pytest.raises(bapga.NoPlanError, match=words) as raised:
        solve_here(quay(calls, berth={"closed": [[0, 40, 390, 400]]}), generations=1)
    assert raised.value.is_proven


@pytest.mark.parametrize(
    ("vessel", "keys", "words"),
    [
        ({"length": 510}, {}, "510 m fits no berth; the greatest length open to it is 500 m"),
        ({"pinned": {"metre": 310}}, {}, "from 310 m it reaches to 510 m, past the end of berth Q at 500 m"),
        ({"pinned": {"metre": 15}}, {}, "15 m is off the 10 m marks"),
        ({"preferred_metre": 501}, {}, "501 m is past the end of berth Q"),
        (
            {"draft": 12},
            {"berth": {"depth": 10, "depths": [[0, 190, 12]]}},
            "deep enough, from 0 to 190 m, has no mark",
        ),
        ({"draft": 12, "pinned": {"metre": 0}}, {"berth": {"depths": [[190, 200, 9]]}}, "too shallow for its 12 m"),
        ({"length": None, "handling_hours": {"Q": 3}}, {}, "a vessel at a continuous berth needs it"),
        ({"preferred_metre": 5}, {"berth": {"continuous": False}}, "needs a berth with continuous = true"),
        ({}, {"berth": {"closed": [[0, 1, 400, 600]]}}, "400 to 600 m is no stretch of the berth's 500 m"),
        ({}, {"berth": {"closed": [[0, 1, 400]]}}, "from metre, to metre"),
        ({}, {"berth": {"continuous": False, "depths": [[0, 9, 9]]}}, "only a berth with continuous = true"),
        ({}, {"berth": {"depths": [[0, 90, 9], [80, 99, 8]]}}, "two depths from 80 to 90 m"),
    ],
)
def test_bad_input_names_its_cause(vessel, keys, words):
    with pytest.raises(ValueError, match=words):
        quay([ship("A", 0, 5, 200) | vessel], **keys)


def test_a_metre_needs_its_berth_where_there_are_several_quays():
    berths = [{"id": name, "length": 300, "continuous": True} for name in "NS"]
    with pytest.raises(ValueError, match="needs preferred_berth, since there are several"):
        Instance(cranes=1, berths=berths, vessels=[ship("A", 0, 5, 200, preferred_metre=0)])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"quay_step_metres": 0.001}, "use a longer step"),
        ({"quay_step_metres": 0.01, "time_step_minutes": 1}, "the grid is too fine for the horizon"),
    ],
)
def test_a_grid_that_is_too_fine_is_refused(keys, words):
    with pytest.raises(bapga.InputError, match=words):
        solve_here(quay([ship("A", 0, 5, 200), ship("B", 168, 5, 200)], **keys))


def test_the_papers_algorithm_refuses_by_name():
    with pytest.raises(bapga.InputError, match=r"paper's algorithm .* cannot plan a continuous berth"):
        solve_here(quay([ship("A", 0, 5, 200)]), algorithm="paper")


@pytest.mark.parametrize(
    ("changes", "rules"),
    [
        ({}, []),
        ({"metre": None}, ["metre"]),
        ({"metre": 225}, ["metre"]),
        ({"metre": 310}, ["length", "draft"]),
        ({"metre": 300}, ["draft"]),
        ({"metre": 210}, ["clearance"]),
        ({"metre": 190}, ["berth_overlap"]),
        ({"metre": 210, "start": 5, "end": 10}, ["buffer"]),
        ({"metre": 220, "start": 5, "end": 10}, []),
        ({"metre": 220, "start": 20, "end": 25}, ["berth_closed"]),
        ({"metre": 20, "start": 20, "end": 25}, []),
        ({"crane_ids": [1]}, ["rail"]),
    ],
)
def test_the_checker_knows_each_rule(changes, rules):
    berth = {"depths": [[499, 500, 9]], "closed": [[20, 21, 220, 230]]}
    calls = [ship("A", 0, 5, 200, pinned={"metre": 0}), ship("B", 0, 5, 200, draft=10)]
    instance = quay(calls, berth=berth, clearance_metres=20, buffer_hours=1, crane_layout="rail")
    first = {"vessel": "A", "berth": "Q", "metre": 0, "start": 0, "end": 5, "cranes": 1, "crane_ids": [2]}
    second = first | {"vessel": "B", "metre": 220, "crane_ids": [3]} | changes
    assert [violation.rule for violation in bapga.check(instance, Plan(assignments=[first, second]))] == rules


def test_the_checker_holds_a_ship_to_its_pinned_metre():
    plan = Plan(assignments=[{"vessel": "A", "berth": "Q", "metre": 10, "start": 0, "end": 5, "cranes": 1}])
    [violation] = bapga.check(quay([ship("A", 0, 5, 200, pinned={"metre": 0})]), plan)
    assert violation.message == "vessel A is at metre 10, but pinned to metre 0"


@pytest.mark.parametrize("suffix", [".json", ".toml", ".yaml"])
def test_the_example_week_is_written_and_read_unchanged(suffix):
    instance = bapga.read(ROOT / "configs/example-quay.toml")
    bapga.write_instance(instance, f"copy{suffix}")
    assert bapga.read(f"copy{suffix}") == instance


def test_the_commands_take_metres_out_and_in():
    assert "1,000 m of quay" in command("generate", "--continuous", "--vessels", 12, "--out", "q.json").stdout
    assert command("solve", "q.json", "--generations", 1, "--backend", "local", "--no-tracking").returncode == 0
    assert Path("results/q/plan.csv").read_text("utf-8-sig").startswith("vessel,berth,metre,start")
    assert all("metre" in stay for stay in json.loads(Path("results/q/plan.json").read_text())["assignments"])
    assert command("check", "q.json", "results/q/plan.csv").returncode == 0


@pytest.mark.slow
def test_a_batch_and_a_tracked_solve_on_ray_give_the_local_plan():
    bapga.write_instance(instance := bapga.generate(30, continuous=True), "q.json")
    local = solve_here(instance, generations=2)
    on_ray = solve_here(instance, generations=2, backend="ray", tracking=True)
    assert on_ray.plan == local.plan
    assert on_ray.actors
    assert on_ray.run
    assert (
        bapga.solve_batch("q.json", generations=2, islands=2, backend="local", tracking=False, out="batch").tally.done
        == 1
    )
    assert bapga.read_plan(next(Path("batch").rglob("plan.json"))) == local.plan
