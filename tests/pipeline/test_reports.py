"""A replan believes what is reported, then the earlier plan, and the list's schedule last."""

import itertools
import re
from pathlib import Path

import pytest
from support import CASES, call, command, solve_here, terminal

import bapga

FOLDER = CASES / "replan"
TERMINAL, HERE = ("--terminal", FOLDER / "terminal.toml"), ("--backend", "local", "--no-tracking")


def read(name, **options):
    return bapga.read(FOLDER / f"{name}.csv", terminal=FOLDER / "terminal.toml", **options)


def listed(*lines, **options):
    """A cell such as @15 06:00 is that day and time in March 2027."""
    Path("calls.csv").write_text("\n".join(lines).replace("@", "2027-03-"))
    return bapga.read("calls.csv", terminal=FOLDER / "terminal.toml", **options)


def spans(plan):
    return {stay.vessel: f"{stay.start:%d %H:%M}-{stay.end:%d %H:%M}" for stay in plan.assignments}


def test_a_ship_at_work_long_after_its_scheduled_departure_stays_as_planned():
    old = solve_here(read("overdue")).plan
    new = solve_here(read("overdue"), start_from=old, now="2027-03-14T02:00").plan
    assert (new.assignments, new.cost.total) == (old.assignments, 79_900)


def test_an_expected_ship_is_planned_however_long_ago_it_was_due():
    plan = solve_here(read("expected"), now="2027-03-13T02:00").plan
    assert plan.changes.kept == ("ZED",)
    assert min(stay.start for stay in plan.assignments[1:]).isoformat() == "2027-03-13T02:00:00+01:00"


def test_a_pinned_start_in_the_past_does_not_berth_a_ship_that_is_expected():
    instance = bapga.read(FOLDER / "pin.toml")
    plan = solve_here(instance, now=5, out="out").plan
    assert {stay.vessel: stay.start for stay in plan.assignments} == {"Late": 20, "Here": 5}
    assert bapga.check(instance, plan) == bapga.check(instance, bapga.read_plan("out/plan.csv", instance)) == []


def test_a_ship_that_has_come_early_berths_and_waits_from_its_actual_arrival():
    result = solve_here(read("early"), now="2027-03-12T07:00")
    assert spans(result.plan) == {"ALBA": "12 07:00-12 15:00"}
    assert (result.plan.cost.waiting, result.time_in_port) == (150, 9)


@pytest.mark.parametrize("file", ["plan.json", "plan.csv"])
def test_a_revised_departure_holds_the_berth_through_later_replans(file):
    solve_here(read("slipped-before"), out="out")
    for now in ("2027-03-01T18:00", "2027-03-01T19:00", "2027-03-02T01:00"):
        plan = solve_here(read("slipped"), start_from=f"out/{file}", now=now, out="out").plan
        assert spans(plan) == {"ALPHA": "01 00:00-02 06:00", "BRAVO": "02 06:00-02 16:00"}
        assert "Vessel ALPHA keeps berth T1 until 2027-03-02 06:00" in " ".join(plan.changes.notes)
    assert "stays 10 h after its work" in Path("out/report.html").read_text()


def test_a_departure_that_was_not_revised_does_not_overrule_the_plan():
    header, line = "Vessel,ETA,ETD,LOA,Moves,Status", "A,@01 00:00,@02 06:00,300,2000,"
    old = solve_here(listed(header, f"{line}Planned")).plan
    new = solve_here(listed(header, f"{line}Working"), start_from=old, now="2027-03-01T18:00").plan
    assert spans(new) == spans(old) == {"A": "01 00:00-01 20:00"}


@pytest.mark.parametrize(("moves", "end"), [(100, "01 11:00"), (1900, "02 05:00"), (0, "01 11:00")])
def test_the_moves_left_decide_when_the_berth_is_free_even_if_the_next_list_lacks_them(moves, end):
    header, line = "Vessel,ETA,ETD,LOA,Moves,Status", "A,@01 00:00,@01 20:00,300,2000,"
    old = solve_here(listed(header, f"{line}Planned")).plan
    counted = listed(f"{header},Moves left", f"{line}Working,{moves}")
    plan = solve_here(counted, start_from=old, now="2027-03-01T10:00", out="out").plan
    assert spans(plan) == {"A": f"01 00:00-{end}"}
    assert bapga.check(counted, bapga.read_plan("out/plan.csv", counted)) == []
    later = solve_here(listed(header, f"{line}Working"), start_from="out/plan.csv", now="2027-03-01T10:30").plan
    assert spans(later) == spans(plan)


def test_the_checker_holds_a_stay_to_the_work_that_is_reported_to_be_left():
    def with_left(hours):
        return bapga.Instance(**terminal([call("A", 0, 40, 4, actual={"start": 0, "crane_hours_left": hours})]))

    plan = solve_here(with_left(8), now=2).plan
    assert plan.assignments[0].end == 4
    assert [one.rule for one in bapga.check(with_left(20), plan)] == ["actual"]


def test_savings_are_stated_over_the_calls_that_both_plans_have():
    solve_here(read("slipped-before"), out="old")
    flags = "--start-from", "old/plan.json", "--now", "2027-03-01T20:00"
    run = command("solve", FOLDER / "dropped.csv", *TERMINAL, *flags, *HERE)
    assert "For the calls that both plans have, the cost is the same as the earlier plan's (6,000)." in run.stdout


def test_a_ship_that_came_before_the_chosen_period_keeps_its_berth():
    instance = read("in-port", from_time="2027-03-15")
    plan = solve_here(instance, now="2027-03-15T03:00", out="out").plan
    assert spans(plan) == {"ALBA": "14 20:00-15 20:00", "BOREAS": "15 20:00-16 00:00"}
    assert bapga.check(instance, bapga.read_plan("out/plan.csv", instance)) == []
    assert list(spans(solve_here(instance).plan)) == ["BOREAS"]


def test_of_the_calls_before_the_period_only_those_in_port_count_and_a_ship_may_call_in_both():
    lines = "A,@10 00:00,@10 09:00,300,400", "A,@14 20:00,@15 01:00,300,1200", "A,@17 00:00,@17 09:00,300,400"
    old = solve_here(listed("Vessel,ETA,ETD,LOA,Moves", *lines)).plan
    instance = listed("Vessel,ETA,ETD,LOA,Moves", *lines, from_time="2027-03-15")
    plan = solve_here(instance, start_from=old, now="2027-03-15T03:00").plan
    assert list(spans(plan).values()) == ["14 20:00-15 08:00", "17 00:00-17 04:00"]


def test_calls_that_only_the_schedule_speaks_of_do_not_overlap():
    plan = solve_here(read("overdue"), now="2027-03-14T02:00").plan
    stays = sorted(plan.assignments, key=lambda stay: stay.start)
    assert len(plan.changes.kept) == 4
    assert all(one.start < one.end <= other.start for one, other in itertools.pairwise(stays))


def test_later_news_overturns_what_a_replan_inferred():
    header, line = "Vessel,ETA,ETD,LOA,Moves,Status", "A,@01 00:00,@01 20:00,300,2000,"
    guessed = solve_here(listed(header, line), now="2027-03-02T00:00").plan
    assert spans(guessed) == {"A": "01 00:00-01 20:00"}
    plan = solve_here(listed(header, f"{line}At anchor"), start_from=guessed, now="2027-03-02T01:00").plan
    assert spans(plan) == {"A": "02 01:00-02 21:00"}


def test_a_replan_s_table_is_checked_and_simulated_like_its_json():
    lines = (
        "A,@01 00:00,@01 20:00,,300,800",
        "B,@02 09:00,@02 20:00,@01 02:00,300,800",
        "C,@02 00:00,@02 09:00,,300,800",
    )
    instance = listed("Vessel,ETA,ETD,ATA,LOA,Moves", *lines)
    solve_here(instance, now="2027-03-01T03:00", out="out")
    options = {"scenarios": 20, "policies": "hold", "backend": "local", "tracking": False}
    json, table = (bapga.simulate(instance, f"out/plan.{kind}", **options) for kind in ("json", "csv"))
    assert json == table
    Path("out/plan.csv").write_text(
        Path("out/plan.csv").read_text("utf-8-sig").replace("03-01 03:00\n", "03-01 04:00\n")
    )
    assert [one.rule for one in bapga.check(instance, bapga.read_plan("out/plan.csv", instance))] == ["now"]


def test_check_and_the_report_show_a_limit_that_a_ship_at_its_berth_will_miss():
    instance = bapga.Instance(**terminal([call("A", 0, 40, 4, latest_departure=11, actual={"start": 3})]))
    bapga.write_instance(instance, "late.json")
    solve_here(instance, now=4, out="out")
    checked, message = command("check", "late.json", "out/plan.csv"), "vessel A ends at 13, but must leave by 11"
    assert (checked.returncode, f"warning: {message}" in checked.stdout) == (0, True)
    bapga.write_report(instance, "out/plan.csv", "again.html")
    assert message in Path("again.html").read_text()


def test_a_replan_s_progress_lines_leave_out_the_price_of_moves_as_its_summary_does():
    bapga.write_instance(bapga.Instance(**terminal([call("A", 3, 4, 2)])), "late.json")
    Path("old.csv").write_text("vessel,berth,start,end,cranes\nA,B1,2,4,2")
    run = command("solve", "late.json", "--start-from", "old.csv", "--now", 1, *HERE)
    assert "at a price of 300" in run.stdout
    assert (
        re.findall(r"generation \d+  cost (\S+)", run.stderr) == re.findall(r"(?m)^cost +(\S+)", run.stdout) == ["600"]
    )


def test_a_robust_plan_buys_no_saving_with_missed_deadlines():
    run = command("solve", FOLDER / "robust-deadline.toml", "--robust", "--generations", 2, "--out", "out", *HERE)
    [(own, ordinary)] = re.findall(r"missed limits +(\S+) +a scenario; the ordinary plan's: (\S+)", run.stdout)
    assert float(own) <= float(ordinary) < 0.1
    assert [stay.start for stay in bapga.read_plan("out/plan.json").assignments] == [0, 4]


def at_work(due, left):
    actual = {"status": "berthed", "start": 0, "crane_hours_left": left}
    return bapga.Instance(**terminal([call("A", 0, 40, 2, due=due, actual=actual)], due_is_departure=True))


def test_a_revised_departure_lasts_beside_moves_left():
    plan = solve_here(at_work(20, None), algorithm="fcfs").plan
    for _ in range(2):
        plan = solve_here(at_work(23, 2), start_from=plan, now=14, algorithm="fcfs").plan
        assert plan.assignments[0].end == 23


def test_a_ship_with_no_moves_left_stays_no_longer_than_one_with_a_few():
    ends = [solve_here(at_work(20, left), now=14, algorithm="fcfs").plan.assignments[0].end for left in (0, 1)]
    assert ends == [15, 15]
