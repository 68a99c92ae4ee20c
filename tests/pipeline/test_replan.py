import json
import random
from pathlib import Path

import pytest
from peers.cp_sat_model import Model
from support import WEEK_60, call, command, restricted_instance, solve_here, terminal

import bapga
from bapga import Instance, Plan
from bapga.report.summary import summary_table


def edited(instance, **changes):
    """Per vessel, keys to change, or None to cancel it."""
    data = instance.model_dump()
    data["vessels"] = [
        one | changes.get(one["id"], {}) for one in data["vessels"] if changes.get(one["id"], {}) is not None
    ]
    return Instance(**data)


@pytest.mark.parametrize("algorithm", ["memetic", "paper", "fcfs"])
def test_a_valid_plan_to_start_from_is_never_made_worse(algorithm):
    for instance in (bapga.read(WEEK_60), *(restricted_instance(seed, 20, strictness=0) for seed in range(6))):
        if algorithm != "paper" or instance.crane_layout == "pool":
            good = solve_here(instance, generations=1)
            again = solve_here(instance, algorithm=algorithm, time_limit=1e-6, seed=1, start_from=good.plan)
            assert again.cost <= good.cost + 1e-6


def test_what_has_begun_stays_and_the_rest_follows_the_news():
    calls = [call("done", 0, 4, 2), call("working", 1, 12, 2), call("late", 3, 4, 2), call("gone", 5, 4, 2)]
    before = Instance(**terminal([*calls, call("steady", 20, 4, 2)], crane_layout="rail"))
    old = solve_here(before, out="old").plan
    news = edited(before, late={"arrival": 6}, gone=None).model_dump()
    Path("news.json").write_text(json.dumps(news | {"vessels": [*news["vessels"], call("new", 2, 2, 2)]}))
    run = command(
        "solve", "news.json", "--start-from", "old/plan.json", "--now", 4, "--backend", "local", "--no-tracking"
    )
    assert run.returncode == 0, run.stderr
    new = bapga.read_plan("results/news/plan.json")
    was, now = ({stay.vessel: stay for stay in plan.assignments} for plan in (old, new))
    assert all(now[name] == was[name] for name in ("done", "working", "steady"))
    assert (now["new"].start, now["late"].start) == (4, 6)
    changes = new.changes
    assert (changes.kept, changes.added, changes.dropped, changes.cost) == (
        ("done", "working"),
        ("new",),
        ("gone",),
        300,
    )
    # 22 + 4 crane-hours, and the new vessel's two hours of waiting.
    assert new.cost.total == 26 * 150 + 2 * 150
    assert "late: starts at 6, not 3 (+3 h)" in run.stdout
    assert "at a price of 300" in run.stdout
    assert "Vessel late was to start at 3 but arrives later" in run.stderr
    assert command("check", "news.json", "results/news/plan.json").returncode == 0


@pytest.mark.parametrize(("price", "start"), [(299, 0), (301, 2)])
def test_a_start_changes_only_where_that_saves_more_than_its_price(price, start):
    old = Plan(assignments=[{"vessel": "A", "berth": "B2", "start": 2, "end": 4, "cranes": 2}])
    result = solve_here(
        Instance(**terminal([call("A", 0, 4, 2, preferred_berth="B1")])),
        start_from=old,
        start_change=price,
        berth_change=101,
    )
    assert [(stay.berth, stay.start) for stay in result.plan.assignments] == [("B2", start)]
    assert (result.cost, result.lower_bound) == (600 + 100 + 150 * start, 600)
    assert result.plan.changes.cost == (0 if start else price)


@pytest.mark.parametrize(
    ("terminal_rate", "own_rates", "price"),
    [(0, [40, 40, 40], 80), (150, [5000, 4000, 6000], 10_000), (150, [None, None, 90_000], 300)],
)
def test_a_move_is_priced_by_the_usual_waiting_rate_of_the_vessels(terminal_rate, own_rates, price):
    calls = [call(name, 10 * at, 4, 2, costs={"waiting": own_rates[at]}) for at, name in enumerate("ABC")]
    instance = Instance(**terminal(calls, costs={"waiting": terminal_rate}))
    starts = {"A": 1, "B": 13, "C": 20}
    stays = [{"vessel": name, "berth": "B1", "start": at, "end": at + 2, "cranes": 2} for name, at in starts.items()]
    changes = solve_here(instance, start_from=Plan(assignments=stays), now=0).plan.changes
    assert [(move.vessel, move.to_start) for move in changes.moves] == [("B", 10)]
    assert changes.cost == price


@pytest.mark.parametrize(("price", "ending"), [(0, "optimal"), (301, "optimal, with the price of moving vessels")])
def test_the_summary_says_why_a_proven_replan_has_a_gap(price, ending):
    old = Plan(assignments=[{"vessel": "A", "berth": "B1", "start": 2, "end": 4, "cranes": 2}])
    result = solve_here(Instance(**terminal([call("A", 0, 4, 2)])), start_from=old, start_change=price)
    assert result.gap == (1 / 3 if price else 0)
    assert f"stopped: proven {ending}" in summary_table(result).columns[2].cells


@pytest.mark.parametrize("seed", range(25))
def test_a_replan_is_the_optimum_of_an_exact_model(seed):
    rng, before = random.Random(seed), restricted_instance(seed, 6, whole_hours=True, strictness=0)
    old = solve_here(before, algorithm="fcfs").plan
    now = rng.choice(old.assignments).start - rng.randint(0, 1)
    waiting = [vessel for vessel, stay in zip(before.vessels, old.assignments, strict=True) if stay.start >= now]
    after = edited(before, **{(slipped := rng.choice(waiting)).id: {"arrival": slipped.arrival + rng.randint(1, 9)}})
    result = solve_here(after, start_from=old, now=now, berth_change=130, start_change=220, generations=4)

    pins = {
        stay.vessel: {
            "pinned": stay.model_dump(include={"berth", "start", "cranes"}) | {"crane_ids": stay.crane_ids or None}
        }
        for stay in old.assignments
        if stay.start < now
    }
    exact = Model(edited(after, **pins), None)
    for stay, was in zip(exact.stays, old.assignments, strict=True):
        if was.vessel not in pins:
            exact.model.add(stay.start >= int(now))
            exact.model.add(stay.start == int(was.start)).only_enforce_if(keeps := exact.model.new_bool_var(""))
            moves = (flag for mode, flag in zip(stay.modes, stay.chosen, strict=True) if mode.berth != was.berth)
            exact.costs.append(220 * (1 - keeps) + 130 * sum(moves))
    exact.model.minimize(sum(exact.costs))
    assert result.cost + result.plan.changes.cost == pytest.approx(exact.solve(300, 2).bound)
    assert bapga.check(edited(after, **pins), result.plan, now=now) == []


def test_a_hand_edited_plan_that_breaks_rules_is_mended():
    instance = bapga.read(WEEK_60)
    rows = [
        stay.model_dump() | {"berth": "B1", "start": 3.3}
        for stay in solve_here(instance, algorithm="fcfs").plan.assignments
    ]
    rows[0] |= {"berth": "nowhere", "cranes": 99, "start": 1e11}
    result = solve_here(instance, start_from=Plan(assignments=rows), generations=1, start_change=1)
    assert result.cost < result.greedy_cost
    assert result.plan.changes.cost == 60


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"now": "noon"}, "now: must be a number of hours"),
        ({"now": "2027-03-12T10:00"}, "now: .* is a date-time, but the instance's times are hours"),
        ({"now": 1e9}, "now: .* is too far"),
        ({"start_from": Plan(assignments=[{"vessel": "Z", "berth": "B1", "start": 0, "end": 1}])}, "none of the"),
        ({"start_change": -1}, "start_change: must be greater"),
    ],
)
def test_a_replan_that_cannot_be_is_bad_input(options, cause):
    with pytest.raises(bapga.InputError, match=cause):
        solve_here(Instance(**terminal([call("A", 0, 4, 2)])), **options)


class Notices(bapga.Listener):
    text = ""

    def notice(self, text):
        self.text += text


@pytest.mark.parametrize(
    ("news", "now", "starts", "notice"),
    [
        ({"arrival": 2, "pinned": {"start": 2}}, 5, [2, 6], "X still had berth B1, so it is planned anew"),
        ({"crane_hours": 9}, 15, [0, 5], "so it is taken to have begun at 5"),
        ({"crane_hours": 4}, 5, [0, 4], "X ends at 2 by its work and cranes, and not at 4"),
    ],
)
def test_a_past_that_cannot_have_been_as_planned_is_mended_with_a_notice(news, now, starts, notice):
    before, notices = Instance(**terminal([call("X", 0, 8, 2), call("Y", 1, 8, 2)], berths=1)), Notices()
    result = solve_here(edited(before, X=news), start_from=solve_here(before).plan, now=now, listeners=[notices])
    assert [stay.start for stay in result.plan.assignments] == starts
    assert notice in notices.text


def test_a_real_start_off_the_grid_and_a_crane_that_fails_just_after_a_start():
    instance = Instance(**terminal([call("X", 0, 8, 2)], crane_outages=[{"crane": 2, "from": 1.5, "to": 9}]))
    for start in (0.4, 1):
        stay = {"vessel": "X", "berth": "B2", "start": start, "end": 5, "cranes": 2, "crane_ids": [1, 2]}
        [kept] = solve_here(instance, start_from=Plan(assignments=[stay]), now=1.5).plan.assignments
        [change] = kept.crane_changes
        assert (kept.berth, kept.start, kept.crane_ids, change.at, 2 in change.crane_ids) == (
            "B2",
            1,
            (1, 2),
            1.5,
            False,
        )


def test_an_edited_plan_is_kept_when_the_replan_takes_its_place():
    solve_here(instance := Instance(**terminal([call("A", 0, 4, 2)])), out="out")
    Path("out/plan.csv").write_text(edits := "vessel,berth,start,end,cranes,why\nA,B2,5,7,2,pilot late")
    solve_here(instance, start_from="out/plan.csv", out="out")
    assert Path("out/plan.earlier.csv").read_text() == edits != Path("out/plan.csv").read_text(encoding="utf-8")
