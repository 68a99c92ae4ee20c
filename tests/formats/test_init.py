"""`bapga init`."""

import random
import shlex
import tomllib
from datetime import date, datetime, timedelta
from pathlib import Path

import pytest
from lists import ids, refusal
from support import CASES, ROOT, command, solve_here

import bapga

LISTS = [
    *(path for path in sorted(CASES.glob("*.*")) if path.suffix != ".toml" and not path.name.startswith("berth-")),
    *(path for path in sorted((ROOT / "tests/calls").iterdir()) if path.stem != "ambiguous-dates"),
]


def drafted(text, **options):
    Path("calls.csv").write_text(text.replace(" | ", "\n"), encoding="utf-8")
    instance = bapga.draft_terminal("calls.csv", overwrite=True, **options)
    return instance, tomllib.loads(Path("terminal.toml").read_text(encoding="utf-8"))


def test_from_a_new_file_to_a_chart_in_two_commands():
    Path("new port.csv").write_bytes((CASES / "headers-es.csv").read_bytes())
    run = command("init", "new port.csv")
    assert run.returncode == 0
    text = Path("terminal.toml").read_text()
    assert "# GUESS" in text
    assert 'columns.length = "ESLORA_METRES"' in text
    assert "# Not read: IMO." in text
    assert tomllib.loads(text)["berths"] == [
        {"id": "1", "length": 180, "depth": 9.5},
        {"id": "2", "length": 290, "depth": 12.5},
    ]
    solve = shlex.split(run.stdout.splitlines()[-1])[1:]
    assert command(*solve, "--backend", "local", "--no-tracking").returncode == 0
    assert "Amber Tern" in Path("results/new port/report.html").read_text()
    again = command("init", "new port.csv")
    assert again.returncode == 2
    assert "--overwrite" in again.stderr


@pytest.mark.parametrize("path", LISTS, ids=lambda path: path.name)
def test_every_sample_list_is_planned_with_its_draft(path):
    instance = bapga.draft_terminal(path)
    assert bapga.read(path, terminal="terminal.toml") == instance
    assert len(solve_here(instance, algorithm="fcfs").plan.assignments) == len(instance.vessels) > 0


def test_the_step_that_a_draft_offers_lets_a_ship_berth_on_the_half_hour():
    calls, draft = ROOT / "configs/calls/clean.csv", Path("terminal.toml")
    hourly = bapga.draft_terminal(calls)
    draft.write_text(draft.read_text().replace("# time_step_minutes", "time_step_minutes"))
    plans = (solve_here(one, algorithm="fcfs").plan for one in (hourly, bapga.read(calls, terminal=draft)))
    assert [f"{min(stay.start for stay in plan.assignments):%H:%M}" for plan in plans] == ["23:00", "22:30"]


def test_of_a_ports_history_it_chooses_the_container_terminal_and_a_busy_week():
    rng, rows = random.Random(0), ["Vessel,Terminal,Type,Berth,ETA,ETD,LOA"]
    for number in range(900):
        arrival = datetime(2020, 1, 6) + timedelta(hours=8 * number)
        kind = ("Boxes,Container,K" + rng.choice(["9", "10"])) if number % 3 == 0 else "Ferries,Ferry,F"
        rows.append(f"V{number},{kind},{arrival},{arrival + timedelta(hours=7)},{rng.randrange(100, 301)}")
    instance, keys = drafted(" | ".join(rows))
    assert (keys["only"], keys["from"], keys["to"]) == ({"Terminal": ["Boxes"]}, date(2020, 10, 19), date(2020, 10, 26))
    assert (len(instance.vessels), ids(instance.berths), instance.cranes) == (7, ["K9", "K10"], 4)
    instance, keys = drafted(
        " | ".join(rows), only={"Terminal": "Ferries"}, from_time="2020-02-03", to_time="2020-02-04"
    )
    assert (len(instance.vessels), ids(instance.berths)) == (2, ["F"])


def test_ships_side_by_side_make_a_continuous_quay_and_no_berths_make_enough():
    rows = " | ".join(f"V{n},Q,{n // 2 * 20},{n // 2 * 20 + 10},200" for n in range(6))
    assert drafted(f"Vessel,Berth,ETA,ETD,LOA | {rows}")[1]["berths"] == [
        {"id": "Q", "length": 440, "continuous": True}
    ]
    assert drafted(f"Vessel,Line,ETA,ETD,LOA | {rows}")[1]["berths"] == [
        {"id": "1", "length": 200},
        {"id": "2", "length": 200},
    ]
    assert drafted("Vessel,ETA,ETD,LOA,Metre | A,0,9,200,350")[1]["berths"] == [
        {"id": "1", "length": 550, "continuous": True}
    ]


def test_what_a_list_lacks_or_gets_wrong_is_a_marked_guess(caplog):
    _, keys = drafted("Vessel,ETA,ETD,Berth | A,0,10,1 | B,20,,1/2 | C,40,30,2 | D,50,60,2")
    assert (keys["default_call"], keys["berth_names"], keys["skip_bad_rows"]) == (
        {"length": 250, "stay_hours": 10},
        {"1/2": "1"},
        True,
    )
    assert "row 4, column 'ETD'" in caplog.text
    paragraphs = Path("terminal.toml").read_text().split("\n\n")
    unmarked = {key for text in paragraphs if not text.startswith("# GUESS") for key in tomllib.loads(text)}
    assert unmarked == {"columns"}


def test_the_flags_are_kept_and_the_users_text_stays_text():
    header = 'Boot "1",Wann,"Rest\ncranes = 99",Berth'
    text = f'{header} | A,04/03/2027 06:00,x,"Q""\\ #1"'.replace('Boot "1"', '"Boot ""1"""')
    columns = {"vessel": 'Boot "1"', "arrival": "Wann"}
    assert "--date-order" in refusal(drafted, text, columns=columns)
    instance, keys = drafted(text, columns=columns, date_order="dmy")
    assert (instance.vessels[0].arrival.month, ids(instance.berths), keys["cranes"]) == (3, ['Q"\\ #1'], 4)


def test_the_unit_given_for_a_column_of_metres_is_kept():
    instance, keys = drafted("Vessel,ETA,ETD,Berth,LOA,Mark | A,6,20,Q,200,1000", columns={"metre": "Mark (ft)"})
    assert keys["columns"]["metre"] == "Mark (ft)"
    assert instance.vessels[0].preferred_metre == pytest.approx(304.8)


def test_a_spare_column_is_still_read_with_the_draft():
    instance, _ = drafted("Vessel,ETA,ATA,Moves | A,1,,90 | B,,2,90")
    assert [one.arrival for one in instance.vessels] == [1, 2]


def test_other_ports_feeders_and_anchorages_do_not_narrow_the_draft():
    rows = "A,1,9,Genoa,Großschiff,1 | B,20,29,Piraeus,Feeder,Anchorage | C,40,49,Piraeus,Großschiff,0"
    instance, keys = drafted(f"Vessel,ETA,ETD,To Port,Schiffstyp,Berth | {rows}")
    assert [one.preferred_berth for one in instance.vessels] == ["1", None, None]
    assert "only" not in keys


def test_placeholders_for_times_do_not_upset_the_guesses():
    assert ids(drafted("Vessel,ETA | A,2027-03-15 08:00 | B,9999-12-31 23:59")[0].vessels) == ["A"]
    assert ids(drafted("Vessel,ETA,ETD | A,1,9 | B,-1,1e400")[0].vessels) == ["A"]


def test_a_schedule_for_the_next_twelve_weeks_is_planned_whole():
    rows = (f"V{n},{datetime(2027, 3, 1) + timedelta(hours=12 * n)},500" for n in range(168))
    assert len(drafted(" | ".join(["Vessel,ETA,Moves", *rows]))[0].vessels) == 168
