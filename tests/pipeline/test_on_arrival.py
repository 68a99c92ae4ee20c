"""Serving a ship on arrival, and `bapga explain`."""

from pathlib import Path

import pytest
from support import call, command, solve_here, terminal

import bapga
from bapga import Instance

QUEUE = terminal(
    [call("Big", 0, 20, 2), call("Urgent", 0, 4, 2, costs={"waiting": 900}), call("Later", 90, 8, 2)], berths=1
)


def test_the_ship_berths_on_arrival_and_the_one_that_gives_way_pays():
    instance = Instance(**QUEUE)
    served = bapga.serve_on_arrival(instance, before := solve_here(instance).plan, "Big", generations=2)
    assert [(one.vessel, one.extra_cost, one.extra_waiting_hours) for one in served.payers] == [
        ("Urgent", 9000, 10),
        ("Big", -300, -2),
    ]
    assert served.extra_cost == served.plan.cost.total - before.cost.total == 8700
    assert bapga.check(instance, served.plan) == []
    assert served.plan.lower_bound is None


def test_what_the_search_improves_elsewhere_is_not_counted():
    instance = Instance(**QUEUE)
    stays = [("Urgent", 0, 2), ("Big", 2, 12), ("Later", 99, 103)]
    plan = bapga.Plan(
        assignments=[{"vessel": name, "berth": "B1", "start": a, "end": b, "cranes": 2} for name, a, b in stays]
    )
    assert bapga.serve_on_arrival(instance, plan, "Big", generations=2).extra_cost == 8700


def test_a_closure_that_no_plan_can_move_is_waited_out():
    instance = Instance(**QUEUE | {"berths": [{"id": "B1", "length": 300, "closed": [[0, 3]]}]})
    assert bapga.serve_on_arrival(instance, solve_here(instance).plan, "Big", generations=2).waiting_hours == 3


@pytest.mark.parametrize(
    ("name", "message"), [("Urgent", "already berths as soon as it can"), ("big", "did you mean 'Big'")]
)
def test_a_ship_that_cannot_be_served_sooner_is_refused(name, message):
    instance = Instance(**QUEUE)
    with pytest.raises(bapga.InputError, match=message):
        bapga.serve_on_arrival(instance, solve_here(instance).plan, name)


def test_the_command_explains_and_writes_the_new_plan_beside_the_old():
    bapga.write_instance(Instance(**QUEUE), "queue.toml")
    solve_here("queue.toml", out="out")
    before = Path("out/plan.json").read_text()
    assert (
        command("explain", "queue.toml", "out/plan.csv").stdout
        == "Big\n  Waits 2 h: Urgent is in its way until hour 2.\n"
    )
    run = command("explain", "queue.toml", "out/plan.json", "--vessel", "Big", "--on-arrival")
    assert (
        "Serving Big on arrival costs 8,700 more.\n  Urgent: +9,000, berths 10 h later and leaves 10 h later"
        in run.stdout
    )
    assert command("check", "queue.toml", "out/on-arrival/plan.json").returncode == 0
    assert Path("out/plan.json").read_text() == before
