"""Choosing a list's rows, and the messages for those with faults."""

import shutil
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from lists import case, ids, listed, refusal, terminal_with
from support import CASES, command

import bapga
from bapga.cli.list_flags import mapped_columns, wanted_values

WEEK = {"from_time": "2027-03-15", "to_time": "2027-03-22"}
QUICK = "--algorithm", "fcfs", "--backend", "local", "--no-tracking"


def test_a_week_of_a_history_is_read_whatever_the_other_rows_hold(caplog):
    assert "row 2" in refusal(case, "history.csv")
    assert "--from and --to choose a period" in caplog.text
    assert ids(case("history.csv", **WEEK)) == ["Amber Tern", "Birch Gull"]
    assert "chose 2 calls from 4 rows" in caplog.text


@pytest.mark.parametrize(
    ("limits", "names"),
    [
        ({"from_time": "2027-03-16T06:00"}, "BC"),
        ({"to_time": "2027-03-16T06:00"}, "A"),
        ({"from_time": datetime(2027, 3, 15, 6, 1), "to_time": "2027-03-17"}, "B"),
    ],
)
def test_the_period_has_its_start_and_not_its_end(limits, names):
    rows = "A,2027-03-15 06:00,100 | B,2027-03-16 06:00,100 | C,2027-03-17 00:00,100"
    assert ids(listed(f"Vessel,ETA,Moves | {rows}", **limits)) == list(names)


def test_a_period_in_hours_and_across_time_zones():
    assert ids(listed("Vessel,ETA,Moves | A,0,9 | B,24,9 | C,48,9", from_time=0.5, to_time="48")) == ["B"]
    assert "must be a number of hours" in refusal(listed, "Vessel,ETA,Moves | A,0,9", **WEEK)
    late = "Vessel,ETA,Moves | A,2027-03-14T20:00Z,9 | B,2027-03-15T20:00Z,9"
    assert ids(listed(late, **WEEK)) == ["B"]
    assert ids(listed(late, 'time_zone = "Asia/Seoul"', **WEEK)) == ["A", "B"]
    assert "set time_zone" in refusal(case, "history.csv", from_time="2027-03-15T00:00Z")


def test_an_empty_period_says_what_the_list_covers_and_where_the_limits_stand():
    message = refusal(case, "history.csv", "from = 2030-01-01")
    assert "`from` in terminal.toml: no call arrives from 2030-01-01" in message
    assert "from 2024-01-02 06:00 to 2027-09-18 09:00" in message
    message = refusal(case, "history.csv", "to = 2027-03-01", from_time="2027-03-15")
    assert "--from: 2027-03-15 is not before `to` in terminal.toml" in message


def test_the_rest_of_the_list_tells_day_from_month_in_the_chosen_rows():
    rows = "Vessel,Terminal,ETA,Moves | A,N,04/03/2027 06:00,9 | B,S,25/03/2027 06:00,9"
    for choice in ({"only": {"Terminal": "N"}}, {"to_time": "2027-03-10"}):
        assert [vessel.arrival.month for vessel in listed(rows, **choice)] == [3]


def test_years_of_dates_with_two_digit_years():
    days = (datetime(2024, 1, 1) + timedelta(days=9 * n) for n in range(140))
    rows = " | ".join(f"V{n},{day:%d/%m/%y} 06:00,90" for n, day in enumerate(days) if day.day < 29)
    assert [one.arrival for one in listed(f"Vessel,ETA,Moves | {rows}", **WEEK)] == [datetime(2027, 3, 16, 6)]


def test_a_call_without_an_arrival_counts_by_its_other_times_or_is_named(caplog):
    rows = "Vessel,ETA,ETD,Moves | A,2027-03-15 06:00,,9 | Old,soon,2020-01-01 10:00,9 | Open,TBA,,9"
    assert ids(listed(rows, **WEEK)) == ["A"]
    assert "row 4 (Open): a call with no arrival" in caplog.text
    assert "Old" not in caplog.text
    assert "row 5, column 'ETA': 'soon'" in refusal(listed, f"{rows} | Due,soon,2027-03-17 10:00,9", **WEEK)


def test_a_ship_that_is_in_port_when_the_period_begins_is_pointed_out(caplog):
    rows = "A,2027-03-14 20:00,2027-03-15 09:00 | B,2027-03-14 06:00,2027-03-14 18:00 | C,2027-03-16 06:00,2027-03-17"
    assert ids(listed(f"Vessel,ETA,ETD | {rows}", **WEEK)) == ["C"]
    assert "row 2 (A): a call that is in port during the period" in caplog.text


def test_several_terminals_get_a_warning_and_only_chooses_one(caplog):
    assert len(case("terminals.csv")) == 4
    assert all(text in caplog.text for text in ("'Terminal'", "NORTH (2), SOUTH (2)", "--only Terminal=NORTH"))
    caplog.clear()
    assert ids(case("terminals.csv", only={"terminal": "north"})) == ["Amber Tern", "Cedar Auk"]
    assert "several values" not in caplog.text


def test_only_takes_any_of_a_headers_values_and_all_headers():
    assert len(case("terminals.csv", only={"Terminal": ["NORTH", "SOUTH"]})) == 4
    assert len(case("terminals.csv", only={"Terminal": "NORTH", "terminal": "SOUTH"})) == 4
    assert ids(case("terminals.csv", only={"Terminal": "SOUTH", "Berth": 2})) == ["Dune Skua"]
    assert "no row has 'EAST' in column 'Terminal', only NORTH (2)" in refusal(
        case, "terminals.csv", only={"Terminal": "EAST"}
    )
    assert "did you mean 'Terminal'" in refusal(case, "terminals.csv", only={"Termnal": "NORTH"})


def test_the_terminal_file_holds_the_choices_and_flags_override_them():
    keys = 'only = { Terminal = "SOUTH", Berth = 2 }', 'columns = { due = "" }'
    assert [(one.id, one.due) for one in case("terminals.csv", *keys)] == [("Dune Skua", None)]
    [vessel] = case("terminals.csv", *keys, only={"terminal": "NORTH"}, columns={"due": "ETD"})
    assert (vessel.id, vessel.due.hour) == ("Cedar Auk", 20)
    assert len(case("terminals.csv", 'only = ["Terminal=SOUTH"]')) == 2
    assert len(case("history.csv", "from = 2027-03-15", 'to = "2027-03-22T00:00"')) == 2
    assert len(case("one-bad-row.csv", "skip_bad_rows = true")) == 2
    assert "row 3" in refusal(case, "one-bad-row.csv", "skip_bad_rows = true", skip_bad_rows=False)
    assert "columns.due in terminal.toml: no column" in refusal(case, "terminals.csv", 'columns.due = "Gone"')


def test_a_bad_row_stops_the_plan_unless_it_is_skipped_and_named(caplog):
    assert "--skip-bad-rows" in refusal(case, "one-bad-row.csv")
    assert ids(case("one-bad-row.csv", skip_bad_rows=True)) == ["Amber Tern", "Cedar Auk"]
    assert "1 call with a fault was left out:\n  row 3 (Birch Gull)" in caplog.text


def test_every_kind_of_bad_row_is_skipped_and_every_one_is_named(caplog):
    faulty = ["2027-03-15 06:00,long,9,1", "2027-03-15 06:00,200,19,1", "2207-03-15 06:00,200,9,1", "TBA,200,9,1"]
    faulty += ["2027-03-15 06:00,200,9,7", "2027-03-15 06:00,450,9,1", "2027-03-15 06:00,200,9,1,and more"]
    rows = [f"Bad {n},100,{faulty[n % len(faulty)]}" for n in range(105)]
    rows += (f"Good {n},100,2027-03-15 06:00,200,9,1" for n in range(20))
    vessels = listed(" | ".join(["Vessel,Moves,ETA,LOA,Draft,Berth", *rows]), skip_bad_rows=True)
    assert sorted(ids(vessels)) == sorted(f"Good {n}" for n in range(20))
    [notice] = (record.getMessage() for record in caplog.records if "left out" in record.getMessage())
    assert len(notice.splitlines()) == 1 + len(faulty)
    assert all(f"{n + 2} (Bad {n})" in notice for n in range(105))
    assert "is not a number" in refusal(listed, "Vessel,ETA,Moves | A,1,many", skip_bad_rows=True)


def test_a_bad_update_leaves_the_earlier_row_planned():
    rows = "Vessel,ETA,ETD,Draft,Moves | A,6,18,9,100 | A,8,20,19,100"
    assert [one.arrival for one in listed(rows, skip_bad_rows=True)] == [6]


def test_faults_of_one_kind_are_one_line_with_their_remedy():
    Path("calls.csv").write_text("\n".join(["Vessel,ETA,LOA,Moves", *(f"V{n},{n},x{n},9" for n in range(500))]))
    with pytest.raises(bapga.InputError) as caught:
        bapga.read("calls.csv", terminal=terminal_with())
    heading, line = str(caught.value).splitlines()
    assert heading.endswith("500 faults:")
    assert len(caught.value.faults) == 500
    assert line.startswith("  rows 2 (V0), 3 (V1)")
    assert "490 more, column 'LOA'" in line
    assert "--column length=" in line


def test_each_unknown_berth_has_one_line_and_can_be_given_a_name():
    _, first, second = refusal(case, "other-berth.csv").splitlines()
    assert all(text in first for text in ("'SB1'", "2 (Amber Tern), 3 (Birch Gull), 5 (Dune Skua)", "berth_names"))
    assert "row 4" in second
    assert "'1 ,2'" in second
    assert "did you mean" not in first + second
    vessels = case("other-berth.csv", 'berth_names = { SB1 = "2", "1 ,2" = "1" }')
    assert [one.preferred_berth for one in vessels] == list("2212")


def test_two_berths_are_not_taken_for_a_third_and_a_typing_error_gets_a_hint():
    Path("quay.csv").write_text("Berth,Length\n12,400\nNorthgate,400")
    Path("quay.toml").write_text('cranes = 0\nberths = "quay.csv"')
    Path("calls.csv").write_text('Vessel,ETA,ETD,Berth\nA,1,2,"1, 2"\nB,1,2,Nortgate')
    message = refusal(bapga.read, "calls.csv", terminal="quay.toml")
    assert "no berth '1, 2'" in message
    assert "did you mean 'Northgate'" in message


@pytest.mark.parametrize("has_lengths", [False, True])
def test_a_vessel_without_an_arrival_is_no_note(has_lengths):
    header, *rows = (CASES / "not-a-note.csv").read_text().splitlines()
    text = " | ".join([header + ",LOA" * has_lengths, *(row + ",200" * has_lengths for row in rows)])
    assert "rows 3 (Birch Gull), 5 (Dune Skua), column 'ETA': the vessel has no arrival" in refusal(listed, text)


def test_every_command_takes_the_flags():
    flags = "--terminal", CASES / "terminal.toml", "--only", "Terminal=NORTH", "--from", "2027-03-15T06:30"
    assert command("solve", CASES / "terminals.csv", *flags, "--skip-bad-rows", *QUICK).returncode == 0
    assert [stay.vessel for stay in bapga.read_plan("results/terminals/plan.json").assignments] == ["Cedar Auk"]
    for name in ("check", "report"):
        assert command(name, CASES / "terminals.csv", "results/terminals/plan.csv", *flags).returncode == 0
    Path("lists").mkdir()
    for name in ("calls.json", "web-table.xls", "history.csv"):
        shutil.copy(CASES / name, "lists")
    Path("lists/settings.json").write_text("{}")
    run = command("batch", "lists", *flags[:2], "--from", "2027-03-01", "--to", "2027-04-01", *QUICK)
    assert run.returncode == 0
    assert "3 of 3 runs done" in run.stdout
    assert "are for call lists" in refusal(bapga.read, CASES.parent.parent / "configs/example-week.toml", **WEEK)


def test_a_faulty_call_that_belongs_to_the_choice_is_not_lost(caplog):
    rows = "A,2027-03-15 06:00,2027-03-15 18:00 | B,2072-03-16 06:00,2027-03-16 18:00 | C,1900-01-01,2027-03-17 18:00"
    assert ids(listed(f"Vessel,ETA,ETD | {rows}", **WEEK)) == ["A"]
    assert "rows 3 (B), 4 (C)" in caplog.text
    rows = "Vessel,Agent,Terminal,ETA,Moves | A,X,N,2027-03-15,90 | B,X, Ltd,N,2027-03-15,90 | C,X, Ltd,S,2027-03-15,9"
    assert refusal(listed, rows, only={"Terminal": "N"}).startswith("calls.csv: row 3: has more cells")


def test_a_ship_whose_name_has_total_in_it_is_no_total():
    rows = "Vessel,ETA,LOA,Moves | A,1,200,90 | TOTAL EXPRESS,TBA,,90 | KOTA SUM,,180,90 | Total,,380,270"
    assert "2 faults:\n  rows 3 (TOTAL EXPRESS), 4 (KOTA SUM)" in refusal(listed, rows)


def test_a_list_of_movements_gets_a_warning(caplog):
    listed("Date & Time,ARR / DEP,Vessel,Moves | 2027-03-15 06:00,Arrival,A,90 | 2027-03-16 06:00,Departure,A,90")
    assert "--only 'ARR / DEP=Arrival'" in caplog.text


def test_a_pair_without_an_equals_sign_is_refused_as_a_flag_and_as_a_key():
    form = "must be HEADER=VALUE, such as Terminal=North"
    assert refusal(wanted_values, ["North"]) == f"--only North: {form}"
    assert refusal(case, "terminals.csv", 'only = ["North"]') == f"terminal.toml: only: 'North' {form}"
    assert refusal(mapped_columns, ["ETA"]) == "--column ETA: must be FIELD=HEADER, such as arrival=ETA"
    assert mapped_columns(["Moves =In", "moves=Out"]) == {"moves": ["In", "Out"]}


def test_the_flag_keeps_all_values_of_a_header_however_it_is_spaced():
    assert wanted_values(["Terminal =North", "Terminal=South"]) == {"Terminal": ["North", "South"]}
