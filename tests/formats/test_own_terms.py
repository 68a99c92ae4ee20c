"""A list's own terms: the sections of a quay, and the rules for its rows."""

from pathlib import Path

import pytest
from lists import refusal
from support import CASES, ROOT, solve_here

import bapga

SECTIONS = "sections = { T1 = [0, 380], T2 = [380, 770], T3 = [770, 1150] }"


def read(name, *keys, terminal=CASES / "terminal.toml"):
    Path("terminal.toml").write_text("\n".join([*keys, terminal.read_text()]))
    return bapga.read(CASES / "cranes" / name, terminal="terminal.toml")


def test_a_ship_that_is_reported_at_a_section_lies_there():
    text = (CASES / "cranes/named.toml").read_text().replace("continuous = true", f"continuous = true, {SECTIONS}")
    Path("named.toml").write_text(text)
    result = solve_here(read("named.csv", terminal=Path("named.toml")), now="2027-03-01T09:00", generations=2)
    at_work, coming = (stay.metre for stay in result.plan.assignments)
    assert 770 <= at_work <= 1150 - 330
    assert coming <= 380 - 330


def test_rates_by_priority_let_the_punctual_ship_go_first():
    rules = 'call_rules = [{ where = { Priority = "HIGH" }, costs = { waiting = 2000, delay = 2000 } }]'
    Path("one.toml").write_text(
        (CASES / "terminal.toml").read_text().replace('{ id = "2", length = 400, depth = 16 },', "")
    )
    firsts = [
        min(
            solve_here(read("priority.csv", *keys, terminal=Path("one.toml")), generations=2).plan.assignments,
            key=lambda one: one.start,
        )
        for keys in ([], [rules])
    ]
    assert [stay.vessel for stay in firsts] == ["LATE LINER", "ON TIME"]


def test_a_later_rule_overrides_an_earlier_one_and_the_row():
    rules = (
        "call_rules = [{ costs = { waiting = 1, delay = 2 }, max_cranes = 5 },",
        '{ where = { Service = ["BB2", "CC3"], Priority = "high" }, costs = { delay = 3 }, '
        "moves_per_crane_hour = 40, length = 310 }]",
    )
    late, punctual = read("priority.csv", *rules).vessels
    assert (late.crane_hours, late.max_cranes, late.costs.delay, late.length) == (60, 5, 2, 330)
    assert (punctual.crane_hours, punctual.costs.waiting, punctual.costs.delay, punctual.length) == (40, 1, 3, 310)


def test_the_notices_count_each_rule_s_calls_and_do_not_call_its_column_unread(caplog):
    read("priority.csv", 'call_rules = [{ where = { Priority = "hihg" }, max_cranes = 5 }]')
    assert "call rule 1 (Priority is hihg) applies to 0 calls" in caplog.text
    assert "not read: 'Window start'\n" in caplog.text


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ('{ where = { Importance = "high" }, max_cranes = 5 }', "Importance"),
        ('{ where = { Priority = "high" } }', "sets nothing"),
        ('{ where = { Priority = "high" }, cost = { waiting = 1 } }', "cost"),
    ],
)
def test_a_faulty_rule_is_refused(rule, message):
    assert message in refusal(read, "priority.csv", f"call_rules = [{rule}]")


def test_the_example_week_is_the_same_as_a_list_and_as_an_instance():
    listed = bapga.read(ROOT / "configs/calls/week.csv", terminal=ROOT / "configs/calls/week-terminal.toml")
    assert listed.fingerprint() == bapga.read(ROOT / "configs/example-week.toml").fingerprint()
