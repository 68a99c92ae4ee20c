import re
from datetime import datetime, timedelta

import pytest
from support import ROOT, call, terminal

from bapga import Instance, Plan, Violation, check

MIDNIGHT = datetime(2027, 3, 12)
A = {"vessel": "A", "berth": "B1", "start": 2, "end": 6, "cranes": 2, "crane_ids": [1, 2]}
B = {"vessel": "B", "berth": "B2", "start": 4, "end": 8, "cranes": 1, "crane_ids": [3]}
WHOLE_STAY = ("A", "B1", 2, 6, ())
NOWHERE = ("", None, None, None, ())


def quay(**first):
    return [{"id": "B1", "length": 300, **first}, {"id": "B2", "length": 300}]


def case(rule, expected, stays=(A, B), a=None, b=None, plan=None, now=None, **keys):
    """`expected` holds the vessels as one word, the berth, the start, the end and the cranes."""
    vessels = [call("A", 0, 8, 2) | (a or {}), call("B", 1, 4, 1) | (b or {})]
    return pytest.param(rule, expected, terminal(vessels, **keys), {"assignments": stays, **(plan or {})}, now, id=rule)


CASES = [
    case("missing_vessel", ("A", None, None, None, ()), [B]),
    case("unknown_vessel", ("C", "B1", 2, 6, ()), [A, B, A | {"vessel": "C"}]),
    case("repeated_vessel", ("A", "B1", 2, 14, ()), [A, B, A | {"start": 10, "end": 14}]),
    case("unknown_berth", ("A", "B9", 2, 6, ()), [A | {"berth": "B9"}, B]),
    case("length", WHOLE_STAY, berths=quay(length=50)),
    case("draft", WHOLE_STAY, a={"draft": 12}, berths=quay(depth=10)),
    case("allowed_berths", WHOLE_STAY, a={"allowed_berths": ["B2"]}),
    case("arrival", WHOLE_STAY, a={"arrival": 3}),
    case("now", WHOLE_STAY, now=3),
    case("time_grid", ("A", "B1", 2.5, 6.5, ()), [A | {"start": 2.5, "end": 6.5}, B]),
    case("latest_departure", WHOLE_STAY, a={"latest_departure": 5}),
    case("berth_closed", ("A", "B1", 5, 6, ()), berths=quay(closed=[[5, 9]])),
    case("tide_window", ("A", "B1", 2, 2, ()), a={"tide_windows": [[3, 9]]}),
    case("crane_range", ("A", "B1", 2, 6, (1, 2)), a={"min_cranes": 3, "max_cranes": 3}),
    case("crane_range", ("A", "B1", 3, 6, (1, 2)), [A | {"actual_until": 3}, B], a={"min_cranes": 1, "max_cranes": 1}),
    case("handling_time", WHOLE_STAY, a={"crane_hours": 10}),
    case("pinned", WHOLE_STAY, a={"pinned": {"start": 3}}),
    case("pinned", ("A", "B1", 2, 6, (1, 2)), a={"pinned": {"berth": "B1", "start": 2, "crane_ids": [1, 4]}}),
    case("actual", WHOLE_STAY, [A | {"actual_until": 1}, B]),
    case("berth_overlap", ("AB", "B1", 4, 6, ()), [A, B | {"berth": "B1"}]),
    case("buffer", ("AB", "B1", 6, 7, ()), [A, B | {"berth": "B1", "start": 7, "end": 11}], buffer_hours=2),
    case("metre", WHOLE_STAY, [A | {"metre": 5}, B], berths=quay(continuous=True)),
    case(
        "clearance",
        ("AB", "B1", 4, 6, ()),
        [A | {"metre": 0}, B | {"berth": "B1", "metre": 110}],
        berths=quay(continuous=True),
        clearance_metres=20,
    ),
    case("same_ship", ("AB", None, 4, 6, ()), b={"ship": "A"}),
    case("crane_capacity", ("AB", None, 4, 6, (1, 2)), [A, B | {"crane_ids": None}], cranes=2),
    # The shortage outlasts the outage, and ends when A leaves.
    case(
        "crane_capacity",
        ("AB", None, 4, 6, ()),
        [A | {"crane_ids": None}, B | {"crane_ids": None}],
        cranes=2,
        crane_outages=[{"crane": 2, "from": 4, "to": 5}],
    ),
    case("crane_ids", ("A", "B1", 2, 6, (1,)), [A | {"crane_ids": [1]}, B]),
    case("crane_ids", ("A", "B1", 2, 6, (9,)), [A | {"crane_ids": [1, 9]}, B]),
    case("crane_overlap", ("AB", None, 4, 6, (2,)), [A, B | {"crane_ids": [2]}]),
    case("crane_outage", ("A", "B1", 2, 3, (2,)), crane_outages=[{"crane": 2, "from": 1, "to": 3}]),
    case(
        "rail", ("AB", None, 4, 6, (1, 2, 3)), [A | {"crane_ids": [2, 3]}, B | {"crane_ids": [1]}], crane_layout="rail"
    ),
    case("rail", ("A", "B1", 2, 6, (1, 3)), [A | {"crane_ids": [1, 3]}, B | {"crane_ids": [4]}], crane_layout="rail"),
    case("rail", ("B", "B2", 4, 8, ()), [A | {"crane_ids": [3, 4]}, B | {"crane_ids": None}], crane_layout="rail"),
    case("crane_reach", ("A", "B1", 2, 6, (1,)), crane_reach=[{"crane": 1, "berths": ["B2"]}]),
    case(
        "crane_room",
        ("AB", "B1", 4, 6, (1, 2, 3, 4)),
        [A | {"metre": 150}, B | {"berth": "B1", "metre": 250, "crane_ids": [4]}],
        berths=quay(continuous=True, length=450),
        crane_layout="rail",
        crane_width_metres=75,
    ),
    case("gangs", ("AB", None, 4, 6, (1, 2, 3)), shifts=[{"from": "00:00", "to": "24:00", "gangs": 2}]),
    case(
        "idle_crane",
        WHOLE_STAY,
        a={"min_cranes": 3, "max_cranes": 3},
        crane_assignment="variable",
        crane_outages=[{"crane": 5, "from": 0, "to": 9}],
        cranes=5,
    ),
    case("cost", NOWHERE, plan={"cost": {"total": 1}}),
    case("lower_bound", NOWHERE, plan={"lower_bound": 1e6}),
    case("unavoidable_cost", NOWHERE, plan={"unavoidable_cost": 1e6}),
]


def dated(hours):
    return None if hours is None else MIDNIGHT + timedelta(hours=hours)


@pytest.mark.parametrize("time", [lambda hours: hours, dated], ids=["hours", "dates"])
@pytest.mark.parametrize(("rule", "expected", "instance", "plan", "now"), CASES)
def test_each_rule_says_who_where_and_when(rule, expected, instance, plan, now, time):
    instance, plan = Instance(**instance).with_times(lambda hours, _: time(hours)), Plan(**plan)
    plan = plan.model_copy(update={"assignments": [stay.with_times(time) for stay in plan.assignments]})
    [found] = check(instance, plan, now=time(now))
    vessels, berth, start, end, cranes = expected
    assert found == Violation(rule, tuple(vessels), found.message)
    assert (found.berth, found.start, found.end, found.cranes) == (berth, time(start), time(end), cranes)
    if len(vessels) == 1:
        assert found.message == f"vessel {vessels} {found.detail}"
    else:
        assert found.detail == ""


def test_the_cases_cover_every_documented_rule():
    section = (ROOT / "docs/model.md").read_text(encoding="utf-8").partition("## Rules")[2].partition("\n## ")[0]
    documented = {name for cell in re.findall(r"(?m)^\| (.*?) \|", section) for name in re.findall(r"`(\w+)`", cell)}
    assert {one.id for one in CASES} == documented


def test_a_stay_outside_the_instance_may_have_the_other_kind_of_time():
    stray = A | {"vessel": "C", "start": dated(2), "end": dated(6)}
    [found] = check(Instance(**terminal([call("A", 0, 8, 2)])), Plan(assignments=[A, stray]))
    assert (found.rule, found.berth, found.start, found.end) == ("unknown_vessel", "B1", None, None)
