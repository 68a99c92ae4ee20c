import pickle

import pytest

from bapga.errors import BackendError, Fault, InputError, NoPlanError, TooLargeError

FAULT = Fault(vessel="A", field="draft", message="is missing")


@pytest.mark.parametrize(
    ("error", "data"),
    [
        (InputError("text"), {"faults": ()}),
        (TooLargeError("text", [FAULT]), {"faults": (FAULT,)}),
        (NoPlanError("text", False), {"is_proven": False}),
        (BackendError("text"), {}),
    ],
)
def test_naming_the_file_and_pickling_keep_type_and_data(error, data):
    named = pickle.loads(pickle.dumps(error.in_file("week.json")))
    assert (type(named), str(named), vars(named)) == (type(error), "week.json: text", data)
    assert str(error) == "text"


def test_a_fault_reads_as_its_location_and_message():
    assert str(FAULT) == "vessel A, draft: is missing"
    cell = Fault(file="a.xlsx", sheet="May", row=3, column="ETA", message="is empty")
    assert str(cell) == "a.xlsx: sheet 'May', row 3, column 'ETA': is empty"
