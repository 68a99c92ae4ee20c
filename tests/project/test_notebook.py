"""The API as a notebook uses it: frames, objects in memory, and wrong arguments."""

import subprocess
import sys

import pandas
import pytest
from support import PAPER_10, ROOT, solve_here

import bapga
from bapga.formats.documents import parse_document

CALLS, TERMINAL = ROOT / "configs/calls/clean.csv", ROOT / "configs/calls/terminal.toml"


def test_a_frame_and_a_dictionary_are_read_like_their_files():
    keys = parse_document(TERMINAL.read_text(), TERMINAL, ".toml")
    frame = pandas.read_csv(CALLS)
    vessels = bapga.read(CALLS, terminal=TERMINAL).vessels
    assert bapga.read(frame, terminal=keys).vessels == vessels
    assert bapga.read(frame.set_index(frame.columns[0]), terminal=TERMINAL).vessels == vessels


def test_a_fault_names_the_frame_and_no_file():
    frame = pandas.DataFrame({"Vessel": ["A", "B"], "ETA": ["2027-03-01 10:00", "soon"], "Moves": [500, 600]})
    with pytest.raises(bapga.InputError, match="the DataFrame") as error:
        bapga.read(frame, terminal=TERMINAL)
    assert ".csv" not in str(error.value)


def test_a_result_is_a_frame_with_real_times():
    frame = pandas.DataFrame(
        {"Vessel": ["A", "B"], "ETA": pandas.to_datetime(["2027-03-01 10:00", "2027-03-02 12:00"]), "Moves": [500, 600]}
    )
    table = solve_here(bapga.read(frame, terminal=TERMINAL), algorithm="fcfs").to_frame()
    assert table["vessel"].tolist() == ["A", "B"]
    assert table["start"].dt.hour.tolist() == [10, 12]


def test_a_result_draws_its_chart(browser):
    page = browser.new_page()
    page.set_content(solve_here(PAPER_10, algorithm="fcfs")._repr_html_())
    page.frame_locator("iframe").locator("svg rect.stay").first.wait_for()
    assert "V10" in page.frames[1].inner_text("body")


def test_a_solve_does_not_load_pandas():
    code = f"import bapga, sys; bapga.solve({str(PAPER_10)!r}, algorithm='fcfs', tracking=False); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "bapga" in loaded
    assert "pandas" not in loaded


@pytest.mark.slow
def test_a_batch_of_instances_in_memory():
    instances = [bapga.generate(8, seed=seed) for seed in range(2)]
    batch = bapga.solve_batch(instances, algorithm="fcfs", backend="local", tracking=False, out="out")
    costs = pandas.read_csv(batch.summary).set_index("instance")["cost"].to_dict()
    assert costs == {one.name: solve_here(one, algorithm="fcfs").cost for one in instances}


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (lambda one: bapga.solve(one, listeners=[print], tracking=False), "listeners: each must be an instance"),
        (lambda one: bapga.solve(one, listeners=bapga.Listener()), "listeners: must be a list, not Listener"),
        (lambda one: bapga.solve(one, {"seed": 1}), "config: must be a bapga.Config or a path, not dict"),
        (lambda one: bapga.solve(pandas.DataFrame()), "instance: must be a bapga.Instance or a path, not DataFrame"),
        (lambda one: bapga.solve(one, cancel=True), "cancel: must be a bapga.CancelToken"),
        (lambda one: bapga.check(one, "plan.json"), "plan: must be a bapga.Plan, not str"),
        (lambda one: bapga.read(one), "path: must be a path or a DataFrame"),
        (lambda one: bapga.solve_batch([one, 3]), "inputs: each must be a path or a bapga.Instance, not int"),
        (lambda one: bapga.solve_batch([one, one.model_copy()]), "two instances are called"),
    ],
)
def test_a_wrong_argument_is_named(wrong, message):
    with pytest.raises(bapga.InputError, match=message):
        wrong(bapga.generate(5))
