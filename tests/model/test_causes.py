"""Each cause is tested by removing it: the vessel then no longer waits, is late or lies off its place."""

import random

import pytest
from quays import random_quay
from rosters import random_rostered
from support import call, long_instance, solve_here, terminal

import bapga
from bapga import Instance, Plan
from bapga.model.causes.places import Place
from bapga.model.causes.trials import Option, Trials
from bapga.model.checker.context import CheckContext
from bapga.model.checker.cost import cost_of

FIRST = {"start": 0}
QUAY = [{"id": "Q", "length": 300, "continuous": True}]
VARIABLE = {"crane_assignment": "variable", "crane_layout": "rail"}


def shifts(night_gangs, night_rate=1):
    return [{"from": 0, "to": 8, "gangs": night_gangs, "rate": night_rate}, {"from": 8, "to": 24}]


def ahead(*, cranes=2, **more):
    return call("A", 0, 5 * cranes, cranes, pinned=FIRST | more)


def ship(**more):
    return call("X", 0, 8, more.pop("cranes", 2), **more)


def case(effect, kind, vessels, data, /, **removal):
    return pytest.param(effect, kind, vessels, data, removal, id=f"{effect}-{kind}-{'-'.join(removal)}")


CASES = [
    case("waits", "ship", ("A",), terminal([ahead(), ship()], berths=1), vessels=[ship()]),
    case("waits", "ship", ("A",), terminal([ahead(), ship(ship="A")]), vessels=[ahead(), ship()]),
    case("waits", "cranes", ("A",), terminal([ahead(), ship()], cranes=3), cranes=4),
    case("waits", "cranes", ("A",), terminal([ahead(), ship()], cranes=3, **VARIABLE), vessels=[ship()]),
    case(
        "waits",
        "cranes",
        (),
        terminal([ship()], cranes=2, crane_outages=[{"crane": 1, "from": 0, "to": 3}]),
        crane_outages=[],
    ),
    case("waits", "gangs", ("A",), terminal([ahead(), ship()], shifts=shifts(3)), shifts=shifts(4)),
    case("waits", "tide", (), terminal([ship(tide_windows=[[3, 20]])]), vessels=[ship()]),
    case(
        "waits",
        "closure",
        (),
        terminal([ship()], berths=[{"id": "B1", "length": 300, "closed": [[1, 6]]}]),
        berths=[{"id": "B1", "length": 300}],
    ),
    case(
        "waits",
        "choice",
        (),
        terminal([ahead(berth="B1"), ship(preferred_berth="B1")], costs={"deviation": 5000}),
        costs={"deviation": 0},
    ),
    case("waits", "choice", (), terminal([ship()], shifts=shifts(4, 9)), shifts=shifts(4)),
    case("waits", "pin", (), terminal([ship(pinned={"start": 2})]), vessels=[ship()]),
    case("waits", "time_step", (), terminal([ship() | {"arrival": 0.5}]), time_step_minutes=30),
    case("late", "work", (), terminal([ship(due=3)]), vessels=[ship(due=3, cranes=4)]),
    case("late", "waiting", (), terminal([ahead(), ship(due=4)], berths=1), vessels=[ship(due=4)]),
    case("late", "cranes", ("A",), terminal([ahead(), ship(due=2, cranes=(2, 4))]), cranes=6),
    case("late", "gangs", (), terminal([ship(due=2, cranes=(2, 4))], shifts=shifts(2), **VARIABLE), shifts=shifts(4)),
    case("late", "tide", (), terminal([ship(due=4, tide_windows=[[0, 1], [9, 10]])]), vessels=[ship(due=4)]),
    case(
        "late",
        "choice",
        (),
        terminal([ship(due=3, cranes=(2, 4))], crane_interference=0.8, costs={"delay": 1}),
        costs={"delay": 900},
    ),
    case(
        "displaced",
        "ship",
        ("A",),
        terminal([ahead(berth="B1"), ship(preferred_berth="B1")]),
        vessels=[ship(preferred_berth="B1")],
    ),
    case(
        "displaced",
        "ship",
        ("A",),
        terminal([ahead(metre=0), ship(preferred_metre=50)], berths=QUAY),
        vessels=[ship(preferred_metre=50)],
    ),
    case(
        "displaced",
        "closure",
        (),
        terminal([ship(preferred_metre=0)], berths=[QUAY[0] | {"closed": [[0, 9, 0, 50]]}]),
        berths=QUAY,
    ),
    case(
        "displaced",
        "limit",
        (),
        terminal([ship(preferred_metre=0, draft=12)], berths=[QUAY[0] | {"depths": [[0, 50, 9]]}]),
        berths=QUAY,
    ),
    case(
        "displaced",
        "pin",
        (),
        terminal([ship(preferred_berth="B1", pinned={"berth": "B2"})]),
        vessels=[ship(preferred_berth="B1")],
    ),
]


def causes_of(data, effect):
    instance = Instance(**data)
    explanation = bapga.explain(instance, solve_here(instance, generations=2).plan).get("X")
    return [(one.kind, one.vessels) for one in (explanation.causes if explanation else ()) if one.effect == effect]


@pytest.mark.parametrize(("effect", "kind", "vessels", "data", "removal"), CASES)
def test_the_named_cause_is_the_one_whose_removal_helps(effect, kind, vessels, data, removal):
    assert (kind, vessels) in causes_of(data, effect)
    assert causes_of(data | removal, effect) == []


def test_the_sentence_says_who_is_in_the_way_and_until_when():
    instance = Instance(**terminal([ahead(), ship(due=6)], berths=1))
    assert str(bapga.explain(instance, solve_here(instance).plan)["X"]) == (
        "Waits 5 h: A is in its way until hour 5.\nLeaves 3 h late: it berths late."
    )


def test_ships_and_outages_beyond_a_vessel_s_reach_are_not_blamed():
    reach = [{"crane": number, "berths": ["B1" if number < 3 else "B2"]} for number in range(1, 7)]
    calls = [ahead(berth="B2"), ship(due=2, cranes=(2, 4), allowed_berths=["B1"])]
    data = terminal(calls, cranes=6, crane_reach=reach, crane_outages=[{"crane": 6, "from": 0, "to": 9}])
    instance = Instance(**data)
    assert str(bapga.explain(instance, solve_here(instance, generations=1).plan)["X"]).endswith(
        "late: too few cranes can get to it."
    )


def test_a_needless_wait_is_called_one_with_what_it_costs():
    instance = Instance(**terminal([ship()]))
    plan = Plan(assignments=[{"vessel": "X", "berth": "B1", "start": 3, "end": 7, "cranes": 2}])
    [cause] = bapga.explain(instance, plan)["X"].causes
    assert (cause.kind, cause.extra_cost) == ("none", -450)


def test_a_replan_blames_the_past_for_what_has_happened():
    instance = Instance(**terminal([ahead(), ship(actual={"status": "waiting"})], berths=1))
    plan = solve_here(instance, start_from=solve_here(instance).plan, now=8).plan
    assert [cause.kind for cause in bapga.explain(instance, plan)["X"].causes] == ["past"]


def test_an_invalid_plan_is_refused():
    plan = Plan(assignments=[{"vessel": "X", "berth": "B1", "start": 0, "end": 1, "cranes": 2}])
    with pytest.raises(bapga.InputError, match="only a valid plan can be explained"):
        bapga.explain(Instance(**terminal([ship()])), plan)


def random_plans(seeds):
    for seed in seeds:
        for instance in (long_instance(seed, 30), random_quay(seed, 12), random_rostered(seed, 10)):
            for algorithm in ("fcfs", "memetic"):
                try:
                    yield instance, solve_here(instance, algorithm=algorithm, generations=0).plan
                except bapga.NoPlanError:
                    continue


def test_every_wait_lateness_and_displacement_has_a_cause():
    effects = 0
    for instance, plan in random_plans(range(6)):
        calls, explanations = {one.id: one for one in instance.vessels}, bapga.explain(instance, plan)
        for stay in plan.assignments:
            own, explanation = calls[stay.vessel], explanations.get(stay.vessel)
            expected = {"waits"} if stay.start > own.arrival + 1e-6 else set()
            expected |= {"late"} if own.due is not None and stay.end > own.due + 1e-6 else set()
            expected |= {"displaced"} if own.preferred_berth not in (None, stay.berth) else set()
            assert expected <= {cause.effect for cause in (explanation.causes if explanation else ())}, stay
            effects += len(expected)
    assert effects > 300


def test_a_stay_that_is_said_to_be_possible_passes_the_checker_at_the_stated_cost():
    rng, options = random.Random(0), 0
    for instance, plan in random_plans(range(4)):
        trials = Trials(CheckContext(instance, plan, None))
        for stay in plan.assignments:
            start = stay.start + rng.randint(-2, 3) * instance.time_step_minutes / 60
            if isinstance(option := trials.attempt(stay, Place(stay.berth, stay.metre), start), Option):
                stays = [option.stay if one is stay else one for one in plan.assignments]
                broken = bapga.check(instance, Plan(assignments=stays))
                assert [one for one in broken if one.rule not in ("same_ship", "idle_crane")] == []
                assert cost_of(instance, stays).total - plan.cost.total == pytest.approx(option.extra_cost, abs=1e-4)
                options += 1
    assert options > 50
