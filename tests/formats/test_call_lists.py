import csv
import io
import re
import zipfile
from datetime import datetime, time
from pathlib import Path

import openpyxl
import pytest
from support import ROOT, command, read_case, solve_here

import bapga
from bapga import InputError

SAMPLES, CLEAN, TERMINAL = ROOT / "tests/calls", ROOT / "configs/calls/clean.csv", ROOT / "configs/calls/terminal.toml"
HEADER, *ROWS = csv.reader(CLEAN.read_text(encoding="utf-8").splitlines())
ROW = "A,2027-03-12 22:30,2027-03-13 20:00,294,12.5,T2,1640"


def read(path, terminal=TERMINAL, **options):
    return bapga.read(path, terminal=terminal, **options)


def listed(*lines, header=",".join(HEADER), encoding="utf-8", **options):  # noqa: B008
    Path("calls.csv").write_bytes("\n".join([header, *lines]).encode(encoding))
    return read("calls.csv", **options)


def refusal(*lines, **options):
    with pytest.raises(InputError) as caught:
        listed(*lines, **options)
    return str(caught.value)


def without_names(instance):
    return [vessel.model_dump(exclude={"id"}) for vessel in instance.vessels]


def test_the_clean_list_by_hand():
    vessels = read(CLEAN).vessels
    assert vessels[0].model_dump(exclude_none=True) == {
        **{"id": "ALBA STAR", "arrival": "2027-03-12T22:30:00", "due": "2027-03-13T20:00:00", "preferred_berth": "T2"},
        **{"length": 294, "draft": 12.5, "crane_hours": 1640 / 28, "min_cranes": 2, "max_cranes": 4},
    }
    assert [(one.id, one.max_cranes) for one in vessels[1:3] + vessels[5:]] == [
        ("CÔTE BLEUE", 2),
        ("NORTH TERN", 6),
        ("ALBA STAR (2)", 4),
    ]


@pytest.mark.parametrize("name", ["korean-bom", "chinese-gbk-title", "french-cp1252", "export-newest-first"])
def test_every_form_of_the_list_is_the_same_instance(name):
    instance, clean = read(SAMPLES / f"{name}.csv"), read(CLEAN)
    assert without_names(instance) == without_names(clean)
    assert solve_here(instance).cost == solve_here(clean).cost


def test_the_command_says_how_it_read_the_list():
    run = command("solve", SAMPLES / "no-moves.csv", "--terminal", TERMINAL, "--backend", "local", "--no-tracking")
    assert run.returncode == 0
    assert "arrival  'ETA'" in run.stderr
    assert "crane-hours are the scheduled stay times" in run.stderr
    assert read(SAMPLES / "no-moves.csv").vessels[0].crane_hours == 21.5 * 3
    assert (
        command("check", SAMPLES / "no-moves.csv", "results/no-moves/plan.csv", "--terminal", TERMINAL).returncode == 0
    )


def test_a_doubt_between_day_and_month_is_refused_until_the_flag_settles_it():
    run = command("solve", SAMPLES / "ambiguous-dates.csv", "--terminal", TERMINAL)
    assert run.returncode == 2
    assert "could be 4 March 2027 or 3 April 2027" in run.stderr
    assert "--date-order dmy" in run.stderr
    months = [
        read(SAMPLES / "ambiguous-dates.csv", date_order=order).vessels[0].arrival.month for order in ("dmy", "mdy")
    ]
    assert months == [3, 4]


@pytest.mark.parametrize(
    "written",
    [
        *("2027-03-13T22:30:00.000", "2027/3/13 22:30", "13.03.2027 22:30", "3/13/27 10:30 PM", "13-Mar-27 2230"),
        *("Sat, March 13th, 2027 at 10:30 p.m.", "sam. 13 mars 2027 à 22h30", "22:30 13/03/2027", "202703132230"),
        *(
            "2027年3月13日 22时30分",
            "2027년 3월 13일 (토) 오후 10:30",
            "2027. 3. 13. 22:30",
            "２０２７－０３－１３ ２２：３０",
        ),
        *("46459.9375", "2027-03-13 22.30", "13 Mar 2027 22:30 LT", "13MAR2027 22:30", "13/03/27 22:30"),
    ],
)
def test_ways_to_write_one_time(written):
    lines = (f'{name},"{time}",200,300' for name, time in (("A", written), ("B", "2027-03-20 10:00")))
    options = {"date_order": "dmy"} if written == "13/03/27 22:30" else {}
    assert listed(*lines, header="ship,eta,loa,moves", **options).vessels[0].arrival == datetime(2027, 3, 13, 22, 30)


def test_a_stay_across_a_change_of_the_clocks_has_its_real_length():
    hours = (
        listed("A,2027-03-27T22:00+01:00,2027-03-28 08:00:00 +0200,200", header="ship,eta,etd,loa")
        .vessels[0]
        .crane_hours
    )
    Path("zoned.toml").write_text('time_zone = "Europe/Paris"\n' + TERMINAL.read_text())
    zoned = listed("A,2027-03-27 22:00,2027-03-28 08:00,200", header="ship,eta,etd,loa", terminal="zoned.toml")
    assert hours == zoned.vessels[0].crane_hours == 9 * 1.5
    message = refusal("A,2027-03-28 02:30,200,300", header="ship,eta,loa,moves", terminal="zoned.toml")
    assert "row 2, column 'eta': 2027-03-28 02:30 does not exist in Europe/Paris" in message


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("Ship Name;E.T.A.;LOA [m];Max. Draught (m);Total moves", "A;2027-03-12 22:30;294,0;12,5;1.640"),
        ("vsl\tEstimated Time of Arrival\tlength_m\tDRAFT\tmoves", "A\t2027-03-12 22:30\t294m\t12.500\t1 640"),
        ("船名 Vessel,计划靠泊时间,总长（米）,吃水,卸箱量,装箱量", 'A,2027-03-12 22:30,294,12.5,"1,000",640'),
        ("Vessel,Arrival date,Time,LOA (ft),Draft (cm),Moves,TEU", "A,2027-03-12,22:30,964.567,1250,1640,3000"),
        ("Vessel,ETA time,ETA date,LOA,Draft,Moves", "A,22:30,2027-03-12,294,12.5,1'640"),
    ],
)
def test_one_call_is_read_alike_under_other_headers_units_and_number_formats(header, line):
    [vessel] = listed(line, header=header).vessels
    assert vessel.arrival == datetime(2027, 3, 12, 22, 30)
    assert (vessel.length, vessel.draft, vessel.crane_hours) == pytest.approx((294, 12.5, 1640 / 28))


def test_of_two_columns_the_one_taken_is_named_and_the_user_can_choose(caplog):
    line, header = "A,2027-03-12 23:00,2027-03-12 22:00,200,300", "Vessel,ATA,ETA,LOA,Moves"
    assert listed(line, header=header).vessels[0].arrival.hour == 22
    assert "'ETA', and not 'ATA'" in caplog.text
    assert listed(line, header=header, columns={"arrival": "ata"}).vessels[0].arrival.hour == 23


def test_any_other_headers_can_be_mapped():
    Path("odd.csv").write_text("Boot;Tag;Uhr;Maß;Rein;Raus+Um\nA;12.03.2027;2230;294;1000;640")
    flags = "vessel=Boot", "arrival=Tag+Uhr", "length=Maß", "moves=Rein", "moves=Raus+Um"
    arguments = "solve", "odd.csv", "--terminal", TERMINAL, "--algorithm", "fcfs", "--no-tracking"
    assert "Row 1 has: Boot, Tag, Uhr" in command(*arguments).stderr
    assert command(*arguments, *(word for flag in flags for word in ("--column", flag))).returncode == 0
    [stay] = bapga.read_plan("results/odd/plan.json").assignments
    assert (stay.start, stay.end) == (datetime(2027, 3, 12, 23), datetime(2027, 3, 13, 14))
    assert "did you mean 'moves'" in refusal(ROW, columns={"movs": "moves"})
    assert "no column is headed 'lenght'; did you mean 'length'" in refusal(ROW, columns={"length": "lenght"})


def test_own_columns_go_before_assumptions(caplog):
    header = "vessel,arrival,due,length,crane hours,moves,min cranes,max cranes"
    vessels = listed("A,0,10,250,7.5,280,1,3", "B,1,11,250,,280,,", "C,2,12,,,N/A,,5", header=header).vessels
    assert [(one.crane_hours, one.min_cranes, one.max_cranes, one.length) for one in vessels] == [
        (7.5, 1, 3, 250),
        (10, 2, 4, 250),
        (30, 1, 5, 300),
    ]
    assert "row 4: no length is given" in caplog.text
    assert "row 4: no moves are given" in caplog.text


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("中远之星", "gbk"), ("현대 부산호", "cp949"), ("CÔTE D'ÉMERAUDE", "cp1252"), ("海", "utf-16")],
)
def test_names_survive_their_encoding(name, encoding):
    assert listed(name + ROW[1:], encoding=encoding).vessels[0].id == name


def test_all_bad_rows_come_at_once_by_row_and_column():
    changes = [
        ("2027-03-12", "2027-02-30"),
        ("294", "long"),
        ("T2", "T9"),
        ("A,", ","),
        ("12.5", "19"),
        ("2027", "2207"),
    ]
    lines = [
        ROW,
        *(ROW.replace(old, new) for old, new in changes),
        ROW.replace("13 20", "11 20"),
        ROW.replace("1640", "1,640"),
    ]
    places = [line.strip().partition(": ")[0] for line in refusal(*lines).splitlines()[1:]]
    columns = "arrival", "length", "preferred_berth", "vessel", "draft", "arrival", "due"
    assert places == [*(f"row {row}, column {name!r}" for row, name in enumerate(columns, 3)), "row 10"]


def test_a_mistyped_year_names_its_row():
    message = refusal(ROW, ROW.replace("A", "B"), ROW.replace("A,2027", "C,2207"))
    assert "row 4" in message
    assert "2207-03-12" in message


def test_no_vessel_is_dropped_silently(caplog):
    lines = "Week 10", ROW, ",,,", ",".join(HEADER), ROW, "TOTAL" + ROW[1:], "GHOST", "Total,,,,,,4920"
    assert [vessel.id for vessel in listed(*lines).vessels] == ["A", "TOTAL"]
    assert all(
        text in caplog.text for text in ("row 2 ('Week 10')", "row 8 ('GHOST')", "row 9 ('Total')", "rows 3 and 6")
    )
    assert "row 2 opens a quotation mark" in refusal(f'{ROW},"urgent', f"{ROW},", header=",".join([*HEADER, "remarks"]))


def test_a_workbook_with_date_cells_a_title_and_its_berths_on_a_second_sheet():
    book = openpyxl.Workbook()
    calls, berths = book.active, book.create_sheet("Quay")
    for row in (["March calls"], [], ["Vessel", "ETA", "ETA time", "ETD", *HEADER[3:]]):
        calls.append(row)
    for name, arrival, due, length, draft, berth, moves in ROWS:
        arrives = datetime.fromisoformat(arrival)
        times = datetime.combine(arrives, time()), arrives.time(), datetime.fromisoformat(due)
        calls.append([name, *times, int(length), float(draft), berth, int(moves)])
    calls.append(["Total", *[None] * 6, "=SUM(H4:H9)"])
    for row in (["Berth", "Length (m)", "Depth (m)"], ["T1", 300, 13], ["T2", 400, 16], ["T3", 400, 17]):
        berths.append(row)
    book.save("calls.xlsx")
    start, _, rest = TERMINAL.read_text().partition("berths = [")
    Path("bare.toml").write_text(start + rest.partition("]\n")[2])
    assert read("calls.xlsx", "bare.toml") == read(CLEAN)
    lines = *map(",".join, ROWS), "", "Berth,Length,Depth", "T1,300,13", "T2,400,16", "T3,400,17"
    assert listed(*lines, terminal="bare.toml") == read(CLEAN)

    calls["H4"] = "=1000+640"
    book.save("calls.xlsx")
    with pytest.raises(InputError, match="row 4, column 'moves': '=1000"):
        read("calls.xlsx")


def test_files_past_the_limits_are_refused():
    with zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(201 * 2**20))
    Path("cut.xlsx").write_bytes(Path("bomb.xlsx").read_bytes()[:999])
    with Path("huge.csv").open("wb") as file:
        file.truncate(65 * 2**20)
    for name, cause in (
        ("bomb.xlsx", "unpacks to more than"),
        ("cut.xlsx", "is damaged"),
        ("huge.csv", "limit of 64 MiB"),
    ):
        with pytest.raises(InputError, match=cause):
            read(name)


def test_a_call_list_needs_its_terminal_and_faults_there_name_that_file():
    with pytest.raises(InputError, match="needs --terminal"):
        bapga.read(CLEAN)
    for old, new, cause in (
        ("per_crane_hour", "per_hour", "did you mean 'moves_per_crane_hour'"),
        ("cranes = 10", "", "cranes: is missing"),
    ):
        Path("bad.toml").write_text(TERMINAL.read_text().replace(old, new))
        with pytest.raises(InputError, match=rf"^bad\.toml: .*{cause}"):
            read(CLEAN, "bad.toml")


def test_a_plan_that_excel_has_saved_again_can_be_checked_and_started_from():
    instance = listed(
        *(f"{name},2027-03-0{day} 10:00,200,280" for name, day in (("007", 4), ("=SUM(A1)", 5))),
        header="ship,eta,loa,moves",
    )
    best = solve_here(instance, out="out")
    assert bapga.read_plan("out/plan.csv", instance).assignments == best.plan.assignments
    header, *rows = csv.reader(io.StringIO(Path("out/plan.csv").read_text(encoding="utf-8-sig")))
    assert (rows[0][2], rows[1][0]) == ("2027-03-04 10:00", "'=SUM(A1)")
    for row in rows:
        row[0], row[2:4] = row[0].lstrip("0"), (f"{datetime.fromisoformat(cell):%d/%m/%Y %H:%M}" for cell in row[2:4])
    rows[0][2] = "04/03/2027 09:00"
    Path("edited.csv").write_text("\r\n".join(";".join(row) for row in (header, *rows)), encoding="cp1252")
    assert [one.rule for one in bapga.check(instance, bapga.read_plan("edited.csv", instance))] == [
        "arrival",
        "handling_time",
    ]
    assert solve_here(instance, start_from="edited.csv").cost == best.cost
    Path("moved.csv").write_text("vessel,berth,start,end,cranes\n007,T2,2027-03-04 12:00,,2")
    assert bapga.read_plan("moved.csv", instance).assignments[0].end == datetime(2027, 3, 4, 17)


@pytest.mark.parametrize(
    "line",
    [
        *("2027-03-13 00:00:00,08:30", "3/13/2027 0:00,8:30 AM", "Sat 13/03/2027,0830", "46459,0.354166667"),
        *("830,13/03/2027", "13.03.2027,08.30", "3/13/2027 8.30 AM,", "13/03/2027 08.30.00,"),
    ],
)
def test_a_time_column_is_joined_to_its_date_in_any_form(line):
    assert listed(f"A,{line},294,600", header="Vessel,ETA Date,ETA Time,LOA,Moves").vessels[0].arrival == datetime(
        2027, 3, 13, 8, 30
    )


def test_times_that_only_look_like_hours_are_refused():
    assert "--column FIELD=DATE+TIME" in refusal("A,13/03/2027,1800,294,600", header="Vessel,Date,ETA,LOA,Moves")
    assert "row 2" in refusal("A,0800,294,600", header="Vessel,ETA,LOA,Moves")
    [vessel] = listed("A,2027-03-13 08:00,294,600", header="Vessel,ETA (UTC+8),LOA,Moves").vessels
    assert vessel.arrival.isoformat() == "2027-03-13T08:00:00+08:00"


@pytest.mark.parametrize(
    "lines",
    [
        ("Vessel,LOA,Draft,Schedule,,Moves", "Name,,,ETA,ETD,", "A,366,15,2027-03-13 08:00,2027-03-14 09:00,1400"),
        ("Vessel,LOA,Draft,Arrival,,Moves,", ",,,Date,Time,Discharge,Load", "A,366,15,2027-03-13,08:00,900,500"),
        ("Vessel,ETA,LOA,Draft,Moves", ",(LT),(m),(m),", "A,2027-03-13 08:00,366,15,1400"),
        ("Vessel,ETA,LOA,Draft (fwd),Draft (aft),Moves", "A,2027-03-13 08:00,366,12.1,15,1400"),
        (
            "Vessel,ETA,LOA,Draft,Disch 20',Disch 40',Load (full),Load (empty)",
            "A,2027-03-13 08:00,366,15,100,500,300,500",
        ),
        (
            "Vessel,ETA,ATA,LOA,Draft,Disch,Load,Moves",
            "A,,2027-03-13 08:00,366,15,900,500,",
            "B,2027-03-15 08:00,,99,9,1,1,2",
        ),
        ("Vessel,ETA,LOA,Draft,箱量TEU,Mouvements (EVP),Moves", "A,2027-03-13 08:00,366,15,2000,2000,1400"),
    ],
)
def test_headers_in_two_rows_and_figures_in_several_columns(lines):
    vessel = listed(*lines[1:], header=lines[0]).vessels[0]
    assert (vessel.arrival, vessel.length, vessel.draft, vessel.crane_hours) == (datetime(2027, 3, 13, 8), 366, 15, 50)


def test_a_call_with_header_words_in_it_is_a_call_and_footers_are_not():
    calls = (f"{name},MSC,GAC,PA,Berthing,Discharge,2027-03-1{day} 08:00,2-4,600" for name, day in ("A3", "B4"))
    footers = (
        "Total moves,,,,,,,,1200",
        "Sous-total,,,,,,,,1200",
        ",,,,,,,8,1200",
        "Printed by X,,,,,,,,Page 1 of 1",
        "C,,,,Cancelled,,,,600",
    )
    vessels = listed(*calls, *footers, header="Vessel,Line,Agent,Flag,Status,Operation,ETA,Cranes,Moves").vessels
    assert [(vessel.id, vessel.min_cranes, vessel.max_cranes) for vessel in vessels] == [("A", 2, 4), ("B", 2, 4)]


@pytest.mark.parametrize("voyage_header", ["Voyage", "Other"])
def test_a_ship_at_work_is_still_known_when_its_earlier_call_has_left_the_list(voyage_header):
    header = f"Vessel,{voyage_header},ETA,LOA,Moves"
    lines = [f"ALBA,0{day}E,2027-03-{day} 08:00,294,1120" for day in (13, 16, 19)]
    old = solve_here(listed(*lines[:2], header=header)).plan
    new = solve_here(listed(*lines[1:], header=header), start_from=old, now="2027-03-16T12:00").plan
    assert new.assignments[0].start == old.assignments[1].start == datetime(2027, 3, 16, 8)
    assert (len(new.changes.kept), len(new.changes.added), new.changes.dropped) == (1, 1, (old.assignments[0].vessel,))


def test_an_assumed_length_forces_no_cranes_on_a_ship():
    ranges = [(one.length, one.min_cranes, one.max_cranes) for one in read_case("no-length").vessels]
    assert ranges == [(400, 1, 6)] * 3
    # The list's own least stands, and a berth that is longer than any crane range refuses nobody.
    Path("long.toml").write_text(re.sub(r"(?<!_)length = \d+", "length = 900", TERMINAL.read_text()))
    vessels = listed("A,0,100,3", "B,9,100,", header="vessel,eta,moves,min cranes", terminal="long.toml").vessels
    assert [(one.length, one.min_cranes, one.max_cranes) for one in vessels] == [(900, 3, 6), (900, 1, 6)]


def test_a_later_row_for_the_same_call_is_an_update(caplog):
    assert [(one.id, one.arrival.hour) for one in read_case("same-ship").vessels] == [
        ("Amber Tern 041E", 8),
        ("Birch Gull 112W", 6),
    ]
    assert "rows 2 and 4 have Amber Tern 041E for one call, so row 4 was taken" in caplog.text


@pytest.mark.parametrize(
    ("second", "calls"),
    [
        ("alba ,,8,20,,,", [("alba 1E", 8, 250, None)]),
        ("ALBA,1e,2,9,180,900,", [("ALBA 1e", 2, 180, None)]),
        ("ALBA,1E,8,20,250,900,Cancelled", [("ALBA 1E", 6, 250, None)]),
        ("ALBA,2W,8,20,250,900,", [("ALBA 1E", 6, 250, None), ("ALBA 2W", 8, 250, "ALBA 1E")]),
        ("ALBA,1E,17.5,30,250,900,", [("ALBA 1E", 6, 250, None), ("ALBA 1E (2)", 17.5, 250, "ALBA 1E")]),
        ("ALBA,,8,20,120,900,", [("ALBA 1E", 6, 250, None), ("ALBA", 8, 120, None)]),
    ],
)
def test_two_rows_are_one_call_two_calls_of_one_ship_or_two_ships(second, calls):
    instance = listed("ALBA,1E,6,18,250,900,", second, header="vessel,voyage,eta,etd,loa,moves,remark")
    assert [(one.id, one.arrival, one.length, one.ship) for one in instance.vessels] == calls
    bapga.write_instance(instance, "made.json")
    first, last = (solve_here("made.json").plan.assignments[row] for row in (0, -1))
    assert (last.start >= first.end) == bool(calls[-1][-1])


def test_ships_yet_to_be_named_are_not_one_ship():
    vessels = listed("MSC TBN,6,250,900", "MSC TBN,6,250,900", header="vessel,eta,loa,moves").vessels
    assert [(one.id, one.ship) for one in vessels] == [("MSC TBN", None), ("MSC TBN (2)", None)]


def test_a_berth_that_a_program_wrote_as_a_decimal_is_not_taken_for_another():
    Path("ten.toml").write_text(TERMINAL.read_text().replace('"T1"', '"1"').replace('"T2"', '"10"'))
    assert listed(ROW.replace("T2", "1.0"), terminal="ten.toml").vessels[0].preferred_berth == "1"
