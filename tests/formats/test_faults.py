import json
import pickle
from pathlib import Path

import openpyxl
import pytest
from support import ROOT, call, terminal

import bapga
from bapga.errors import Fault, InputError
from bapga.formats.configs import override
from bapga.formats.grids import read_grid

TERMINAL = ROOT / "configs/calls/terminal.toml"


def refusal(name, text, read=bapga.read, **options):
    Path(name).write_text(text if isinstance(text, str) else json.dumps(text), encoding="utf-8")
    with pytest.raises(InputError) as caught:
        read(name, **options)
    return caught.value


def places(error, *parts):
    return [tuple(getattr(fault, part) for part in parts) for fault in error.faults]


def test_an_instance_file_names_vessel_berth_and_field():
    vessels = [call("A", 0, 4, (3, 2)), call("B", 0, 4, 2, pinned={"crane_ids": [1]}), call(None, 0, 4, 2)]
    error = refusal("in.json", terminal(vessels, berths=[{"id": "B1", "length": "long"}]))
    assert error.faults == (
        Fault(file="in.json", berth="B1", field="length", message="must be a number, not 'long'"),
        Fault(file="in.json", vessel="A", field="min_cranes", message="3 is above max_cranes (2)"),
        Fault(
            file="in.json",
            vessel="B",
            field="pinned.crane_ids",
            message="can only be pinned together with berth and start",
        ),
        Fault(file="in.json", field="vessels (entry 3).id", message="must be text, not empty"),
    )
    assert str(error).splitlines() == [
        "in.json: 4 faults:",
        "  berth B1, length: must be a number, not 'long'",
        "  vessel A, min_cranes: 3 is above max_cranes (2)",
        "  vessel B, pinned, crane_ids: can only be pinned together with berth and start",
        "  vessel number 3, id: must be text, not empty",
    ]
    copy = pickle.loads(pickle.dumps(error))
    assert (str(copy), copy.faults) == (str(error), error.faults)


def test_faults_between_the_parts_of_an_instance():
    berths = [{"id": "B1", "length": 300, "closed": [[5, 2]]}]
    error = refusal("in.json", terminal([call("A, due: 1", 0, 4, 2, preferred_berth="X")], berths=berths))
    assert places(error, "vessel", "berth", "field") == [(None, "B1", "closed"), ("A, due: 1", None, "preferred_berth")]


def test_a_shortened_message_keeps_all_its_faults():
    error = refusal("in.json", terminal([call(f"V{n}", 0, -1, 2) for n in range(25)]))
    assert str(error).endswith("\n  and 5 more")
    assert places(error, "vessel") == [(f"V{n}",) for n in range(25)]


@pytest.mark.parametrize(
    ("name", "text"), [("in.json", '{\n"a" 1}'), ("in.yaml", "a: 1\nb: c: d\n"), ("in.txt", "1\nx\n")]
)
def test_a_syntax_error_has_its_line(name, text):
    assert places(refusal(name, text), "file", "row") == [(name, 2)]


def test_a_call_list_names_row_column_vessel_and_field():
    rows = [
        "Vessel,ETA,LOA,Draft,Moves",
        "A,2027-03-22 10:00,long,9,100",
        "B,2027-03-22 11:00,200,39,100",
        "C,2027-03-22 12:00,200,9,",
    ]
    error = refusal("calls.csv", "\n".join(rows), terminal=TERMINAL)
    assert places(error, "file", "row", "column", "vessel", "field") == [
        ("calls.csv", 2, "LOA", "A", "length"),
        ("calls.csv", 3, "Draft", "B", "draft"),
        ("calls.csv", 4, "Moves", "C", "moves"),
    ]
    assert error.faults[0].message == "'long' is not a number"
    assert "\n  row 3, column 'Draft': 39 m fits no berth;" in str(error)


def test_a_fault_of_the_terminal_is_not_put_on_the_call_list():
    Path("quay.toml").write_text("buffer_hours = -1\n" + TERMINAL.read_text(encoding="utf-8"), encoding="utf-8")
    error = refusal("calls.csv", "Vessel,ETA,Moves\nA,2027-03-22 10:00,100", terminal="quay.toml")
    assert places(error, "file", "row", "field") == [("quay.toml", None, "buffer_hours")]


def test_a_plan_table_names_sheet_row_and_column():
    book = openpyxl.Workbook()
    book.active.title = "Week"
    for row in (["Vessel", "Berth", "Start", "End"], ["A", "B1", 1, 2], ["B", "B1", 2, "late"]):
        book.active.append(row)
    book.save("plan.xlsx")
    with pytest.raises(InputError) as caught:
        bapga.read_plan("plan.xlsx")
    assert str(caught.value) == "plan.xlsx: sheet 'Week', row 3, column 'end': 'late' is not a number"
    assert places(caught.value, "sheet", "row", "column", "vessel", "field") == [("Week", 3, "End", "B", "end")]


def test_a_stay_that_the_model_refuses_has_its_row():
    error = refusal("plan.csv", "vessel,berth,start,end,cranes\nA,B1,1,2,1\n\nB,B1,2,3,1.5", bapga.read_plan)
    assert str(error) == "plan.csv: vessel B, cranes: must be a whole number, not 1.5"
    assert places(error, "row", "vessel", "field") == [(4, "B", "cranes")]


def test_configurations_and_options_name_the_key():
    error = refusal("c.toml", "[paper]\npopulation = 10", bapga.read_config)
    assert str(error) == "c.toml: paper, elites: 40 leaves no room for children in a population of 10"
    assert places(error, "file", "field") == [("c.toml", "paper.elites")]
    error = refusal(Path("g.toml"), "[grid]\nseed = [1]", read_grid)
    assert error.faults == (Fault(file="g.toml", field="grid.seed", message="cannot be varied; use --seeds"),)
    with pytest.raises(InputError, match=r"^options: seed: must be") as caught:
        override(bapga.Config(), {"seed": -1})
    assert places(caught.value, "file", "field") == [(None, "seed")]
