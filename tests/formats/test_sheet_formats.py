"""The file formats of call lists. LibreOffice saved tests/calls/week.*, which are one workbook."""

import json
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
from lists import case, ids, listed, refusal, terminal_with
from support import CASES, ROOT

import bapga

WEEK = ROOT / "tests/calls/week"
RECORDS = json.loads((CASES / "calls.json").read_text())
NAMES = ["Amber Tern", "Birch Gull", "Cedar Auk"]


def read(path, **options):
    return bapga.read(path, terminal=terminal_with(), **options).vessels


def edited(source, part, *replacements):
    """Copy a workbook with texts replaced in one of its parts."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(name := f"edited{Path(source).suffix}", "w") as new:
        for member in old.namelist():
            data = old.read(member)
            for before, after in replacements if member == part else ():
                assert before.encode() in data
                data = data.replace(before.encode(), after.encode())
            new.writestr(member, data)
    return name


def workbook(*rows, cells=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for reference, value in dict(cells).items():
        book.active[reference] = value
    book.save("calls.xlsx")
    return "calls.xlsx"


@pytest.mark.parametrize("suffix", [".xls", ".ods", ".xlsx"])
def test_a_workbook_is_the_same_in_every_format(suffix, caplog):
    assert "sheet 'Calls', row 7, column 'Draft': '#DIV/0!' is not a number" in refusal(read, WEEK.with_suffix(suffix))
    Path("no-ending").write_bytes(WEEK.with_suffix(suffix).read_bytes())
    assert [
        (one.id, one.arrival, one.due, one.draft, one.crane_hours) for one in read("no-ending", skip_bad_rows=True)
    ] == [
        ("Côte Bleue", datetime(2027, 3, 15, 6, 30), datetime(2027, 3, 15, 18), 11.5, 26.5),
        ("海鸥", datetime(2027, 3, 16), datetime(2027, 3, 17), 12, 8.25),
        ("Cedar Auk", datetime(2027, 3, 18, 9), datetime(2027, 3, 18, 20), None, 32),
    ]
    assert "row 5 (海鸥): hidden in the sheet, but planned" in caplog.text
    assert ids(read("no-ending", sheet="Old")) == ["Ghost"]
    Path("cut").write_bytes(WEEK.with_suffix(suffix).read_bytes()[:3000])
    assert "is damaged" in refusal(read, "cut")


def test_strict_xlsx_a_web_table_and_a_hidden_row(caplog):
    assert case("strict.xlsx") == case("web-table.xls")
    assert "hidden" not in caplog.text
    assert case("hidden-row.xlsx") == case("strict.xlsx")
    assert "row 3 (B): hidden" in caplog.text
    assert [one.crane_hours for one in case("strict.xlsx")] == [65.6, 22, 132.8]


def test_a_duration_is_read_in_each_form_that_a_workbook_has():
    assert [one.crane_hours for one in case("durations.xlsx")] == [26.5] * 3
    cells = [time(8, 30), datetime(1900, 1, 1, 2, 30), timedelta(hours=100), "26:30:00", "1 day, 2:30:00", "2h30"]
    name = workbook(["Vessel", "ETA", "Crane hours"], *([f"V{n}", n, cell] for n, cell in enumerate(cells)))
    assert [one.crane_hours for one in read(name)] == [8.5, 26.5, 100, 26.5, 26.5, 2.5]


def test_formulas_that_were_never_calculated_are_refused():
    message = refusal(case, "uncomputed-formula.xlsx")
    assert all(text in message for text in ("'=14.6+0.5' in cell E4", "'=1660*2' in cell F4", "recalculate it"))
    calculated = edited(CASES / "uncomputed-formula.xlsx", "xl/workbook.xml", (' fullCalcOnLoad="1"', ""))
    assert read(calculated)[2].draft is None
    result = ' office:value-type="float" office:value="700" calcext:value-type="float"><text:p>700</text:p>'
    assert "cell H4" in refusal(read, edited(WEEK.with_suffix(".ods"), "content.xml", (result, ">")))


def test_only_the_formulas_that_are_needed_must_have_results():
    with xlsxwriter.Workbook("calls.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(2, 2, ["Vessel", "ETA", "Moves", "Terminal", "Remark"])
        sheet.write_row(3, 2, ['="007"', 1, None, "=A1", "=A1&A2"])
        sheet.write_formula(3, 4, "=400+300", None, 700)
    assert [(one.id, one.crane_hours) for one in read("calls.xlsx")] == [("007", 28)]
    assert "cell F4" in refusal(read, "calls.xlsx", only={"Terminal": "North"})


def test_cells_that_lie_far_apart_are_read_or_refused_without_running_out_of_memory():
    rows = ["Vessel", "ETA", "Moves"], ["A", 1, 100]
    assert ids(read(workbook(*rows, cells={"ZZ9": "note"}))) == ["A"]
    for reference in ("XFD1048576", "ZZ900000", "AMZ3"):
        assert "past the limit" in refusal(read, workbook(*rows, cells={reference: "note"}))
    row = '<table:table-row table:style-name="ro1"'
    many = edited(WEEK.with_suffix(".ods"), "content.xml", (f"{row}>", f'{row} table:number-rows-repeated="900000">'))
    assert "past the limit" in refusal(read, many)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("calls.json", json.dumps([{"vessel": "A", "eta": 1, **{f"c{n}": 1 for n in range(1000)}}])),
        ("calls.json", json.dumps([{"vessel": "A", "eta": 1}] * 6)),
        ("calls.xls", "<table><tr><td>vessel<td>eta" + "<td>c" * 1000),
        ("calls.xls", "<table><tr><td>vessel<td>eta" + "<tr><td>A<td>1" * 6),
        ("calls.xls", "<table>" + "<div>" * 20_001),
        ("calls.xls", "<table>" + "".join(f"<p><b id={n}>" for n in range(501))),
    ],
    ids=["wide JSON", "long JSON", "wide HTML", "long HTML", "open tags", "open styles"],
)
def test_the_limits_hold_for_json_and_html(name, text, monkeypatch):
    monkeypatch.setattr("bapga.formats.sheets.sheet.MOST_ROWS", 5)
    assert "past the limit" in refusal(listed, text, name=name)


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"updated": "today", "result": {"fields": [{"id": "vessel"}], "records": RECORDS}}, indent=1),
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps([list(RECORDS[0]), *(list(record.values()) for record in RECORDS)]),
        json.dumps({"features": [{"type": "Feature", "properties": record} for record in RECORDS]}),
        json.dumps(
            [
                {
                    "agent": {"name": "X"},
                    "vessel": {"name": one["vessel"], "loa": one["loa"]},
                    "details": [{"eta": one["eta"], "etd": one["etd"]}],
                }
                for one in RECORDS
            ]
        ),
    ],
    ids=["wrapped", "lines", "rows", "features", "nested"],
)
def test_the_usual_shapes_of_json(text):
    assert listed(text, name="calls.json") == case("calls.json")
    assert ids(case("calls.json")) == NAMES


def test_json_times_nulls_and_faults():
    times = [1805090400000, 1805090400, "/Date(1805090400000+0100)/"]
    text = json.dumps([{"vessel": n, "eta": eta, "loa": None, "moves": 90} for n, eta in enumerate(times)])
    assert {one.arrival.isoformat() for one in listed(text, name="calls.json")} == {"2027-03-15T06:00:00+00:00"}
    assert "row 2, column 'loa'" in refusal(listed, json.dumps([RECORDS[0], RECORDS[1] | {"loa": "x"}]), name="a.json")
    assert "cut short" in refusal(listed, json.dumps(RECORDS)[:-9], name="a.json")
    assert "has no calls" in refusal(listed, "[]", name="a.json")
    assert "needs --terminal" in refusal(bapga.read, CASES / "calls.json")
    assert "is a whole instance" in refusal(read, ROOT / "configs/instances/paper-10.json")


def test_a_web_page_with_layout_tables_merged_cells_and_its_own_encoding(caplog):
    page = """<!DOCTYPE html><meta charset="euc-kr"><script>"<table>"</script><table><tr><td>Menu<td>
        <table><tr><th rowspan=2>선석<th rowspan=2>선명<th rowspan=2>접안예정일시<th colspan=2>작업량
        <tr><th>양하<th>적하</table>
        <table><tr><td rowspan=2>2<td><a href="x">똠방 &amp;&nbsp;호</a><td>2027-03-15<br>06:00<td>300<td>200
        <tr style="display:none"><td>B<td>2027-03-16 06:00<td>100<td></table></table>
        <table><tr><td>Tel<td>051</table>"""
    Path("calls.xls").write_bytes(page.encode("cp949"))
    assert [(one.id, one.arrival.hour, one.preferred_berth, one.crane_hours) for one in read("calls.xls")] == [
        ("똠방 & 호", 6, "2", 20),
        ("B", 6, "2", 4),
    ]
    assert "(B): hidden" in caplog.text
    assert "no table in it" in refusal(listed, "<html><frameset></frameset></html>", name="calls.xls")


def test_excel_2003_xml_and_text_that_is_called_xls():
    def row(*cells):
        return (
            "<Row>"
            + "".join(f'<Cell{more}><Data ss:Type="{kind}">{text}</Data></Cell>' for kind, text, more in cells)
            + "</Row>"
        )

    space = "urn:schemas-microsoft-com:office:spreadsheet"
    header = row(*(("String", text, "") for text in ("Vessel", "LOA", "ETA", "Moves")))
    call = row(("String", "A", ""), ("DateTime", "2027-03-15T06:00:00.000", ' ss:Index="3"'), ("Number", "100.125", ""))
    text = f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}">'
    text += f'<Worksheet ss:Name="S"><Table>{header}{call}'
    [vessel] = listed(f"{text}</Table></Worksheet></Workbook>", name="calls.xls")
    assert (vessel.arrival, vessel.length, vessel.crane_hours) == (datetime(2027, 3, 15, 6), 400, 4.005)
    assert "is not valid XML" in refusal(listed, text, name="calls.xls")
    assert ids(listed("[Week 11] | Vessel\tETA\tMoves | <A>\t1\t100", name="calls.xls")) == ["<A>"]


def test_a_cell_that_is_merged_over_rows_counts_in_each():
    book = openpyxl.Workbook()
    for row in (["Terminal", "Vessel", "ETA", "LOA", "Moves"], [None] * 3 + ["(ft)"], ["N", "A", 1, 1000, 90]):
        book.active.append(row)
    for row in ([None, "B", 2, 1000, 90], ["S", "C", 3, 1000, 90]):
        book.active.append(row)
    for cells in ("A1:A2", "B1:B2", "C1:C2", "E1:E2", "A3:A4"):
        book.active.merge_cells(cells)
    book.save("calls.xlsx")
    assert [(one.id, one.length) for one in read("calls.xlsx", only={"Terminal": "N"})] == [("A", 304.8), ("B", 304.8)]


def test_no_call_of_a_web_page_or_of_json_vanishes(caplog):
    page = "<table><tr><th>Vessel<th>ETA<th>Moves<tr><td>A<td><span hidden>7</span>1<td>90</table>"
    page += "<table><tr><td>B<td>2<td>"
    assert [(one.id, one.arrival) for one in listed(f"{page}90", name="calls.xls")] == [("A", 1), ("B", 2)]
    assert "several lines" in refusal(listed, f"{page}250<br>300", name="calls.xls")
    listed(
        json.dumps([{"vessel": "A", "moves": 90, "visits": [{"eta": "2027-03-15"}, {"eta": "2027-04-15"}]}]),
        name="calls.json",
    )
    assert "row 1 (visits): holds a list of several records" in caplog.text


@pytest.mark.parametrize(("name", "count"), [("two-pages.html", 6), ("form-in-row.html", 3)])
def test_a_web_page_has_the_rows_that_a_browser_shows(name, count):
    assert ids(case(f"lists/{name}")) == [f"SHIP{n}" for n in range(count)]


def test_tags_that_are_never_closed_lose_no_row():
    rows = "".join(f"<font size={n}><tr><td>V{n}<td>{n}<td>90" for n in range(300))
    assert len(listed(f"<nav>Menu</nav><table><tr><th>Vessel<th>ETA<th>Moves{rows}", name="calls.html")) == 300


def test_a_rowspan_ends_with_its_section_and_a_field_shows_its_value():
    page = """<table><tbody><tr><td rowspan=9>1<td>A<td>1<td><input value=100></tbody>
        <tbody><tr><td>2<td>B<td>2<td>200</tbody><thead><tr><th>Berth<th>Vessel<th>ETA<th>Moves</thead>"""
    calls = listed(page, name="calls.html")
    assert [(one.id, one.preferred_berth, one.crane_hours) for one in calls] == [("A", "1", 4), ("B", "2", 8)]


def test_the_values_of_json_records_are_never_taken_for_headers():
    records = [{"a": "Vessel", "b": "ETA", "c": "Moves"}, {"a": "A", "b": 1, "c": 90}]
    assert "no header row" in refusal(listed, json.dumps(records), name="calls.json")


def test_a_formula_without_a_result_is_refused_in_xls_too():
    assert "in cell E2 is a formula that was never calculated" in refusal(case, "lists/formula.xls")


def test_a_workbook_that_counts_from_1904_has_the_same_times():
    assert case("lists/epoch-1904.xlsx")[0].arrival == datetime(2027, 3, 12, 12)
    as_text = 't="n"><v>44996.5</v>', 't="inlineStr"><is><t>44996,5</t></is>'
    assert read(edited(CASES / "lists/epoch-1904.xlsx", "xl/worksheets/sheet1.xml", as_text)) == case(
        "lists/epoch-1904.xlsx"
    )


@pytest.mark.parametrize("is_1904", [False, True])
@pytest.mark.parametrize("form", ["h:mm", "[h]:mm"])
def test_times_from_24_hours_on_keep_their_days(is_1904, form):
    with xlsxwriter.Workbook("calls.xlsx", {"date_1904": is_1904}) as book:
        sheet, hours = book.add_worksheet(), book.add_format({"num_format": form})
        sheet.write_row(0, 0, ["Vessel", "Arrival date", "Arrival time", "Crane hours"])
        for row, days in enumerate([0.5, 1, 1.125], 1):
            sheet.write(row, 0, f"V{row}")
            sheet.write(row, 1, datetime(2027, 3, 15), book.add_format({"num_format": "yyyy-mm-dd"}))
            sheet.write_row(row, 2, [days, days], hours)
    assert [(f"{one.arrival:%d %H}", one.crane_hours) for one in read("calls.xlsx")] == [
        ("15 12", 12),
        ("16 00", 24),
        ("16 03", 27),
    ]


def test_a_byte_order_mark_overrules_the_encoding_and_nothing_else_does():
    for codec, name in (("utf-8-sig", "Côte"), ("utf-8", "CÃ´te"), ("cp1252", "Côte")):
        Path("calls.csv").write_bytes("Vessel,ETA,Moves\nCôte,1,90".encode(codec))
        assert ids(read("calls.csv", encoding="cp1252")) == [name]
