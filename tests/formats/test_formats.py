import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest
from support import PAPER_10, ROOT, call, random_instance, solve_here, terminal

import bapga
from bapga import InputError

# Two vessels and two berths: arrivals, openings, handling times, closings, latest departures, weights.
BENCHMARK = "2\n2\n0 1\n3 0\n4 99999\n2 5\n50 5\n60 60\n1 10\n"


def saved(name, content):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def refusal(name, content):
    with pytest.raises(InputError) as error:
        bapga.read(saved(name, content))
    return str(error.value)


@pytest.mark.parametrize("suffix", [".json", ".toml", ".yaml"])
@pytest.mark.parametrize("seed", range(4))
def test_instances_survive_every_format(suffix, seed):
    instance = random_instance(seed, 12, deadlines=True)
    bapga.write_instance(instance, f"copy{suffix}")
    assert bapga.read(f"copy{suffix}") == instance


@pytest.mark.parametrize("suffix", [".json", ".toml", ".yaml"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_file_saved_on_windows_gives_the_same_instance(suffix, encoding):
    instance = bapga.Instance(**terminal([call("CÔTE 海", 1, 4, 2)]))
    bapga.write_instance(instance, f"plain{suffix}")
    text = Path(f"plain{suffix}").read_text(encoding="utf-8").replace("\n", "\r\n")
    assert bapga.read(saved(f"windows{suffix.upper()}", text.encode(encoding))) == instance


def test_yaml_names_stay_as_typed_and_anchors_work():
    text = """
    cranes: 4
    berths: [{id: 010, length: 300}, {id: 1.50, length: 3e2}]
    vessels:
      - &usual {id: NO, arrival: 010, length: 100, crane_hours: 4, min_cranes: 1, max_cranes: 2, due: }
      - {<<: *usual, id: 2027-01-01, preferred_berth: 010}
    """
    instance = bapga.read(saved("typed.yaml", text))
    assert [(berth.id, berth.length) for berth in instance.berths] == [("010", 300), ("1.50", 300)]
    assert [(vessel.id, vessel.arrival, vessel.due) for vessel in instance.vessels] == [
        ("NO", 10, None),
        ("2027-01-01", 10, None),
    ]
    assert instance.name == "typed"


def test_benchmark_text_with_openings_closings_and_weights():
    # Berth 2 closes before vessel 2 could finish there. So both use berth 1 from hour 3, the heavier first.
    result = solve_here(bapga.read(saved("tiny.txt", BENCHMARK)), generations=3)
    assert [(stay.berth, stay.start, stay.end) for stay in result.plan.assignments] == [("1", 5, 9), ("1", 3, 5)]
    assert result.cost == 1 * 9 + 10 * 4


def test_benchmark_text_latest_departure_binds_and_weights_default_to_one():
    result = solve_here(bapga.read(saved("tiny.txt", BENCHMARK.replace("60 60\n1 10", "7 60"))), generations=3)
    assert [(stay.start, stay.end) for stay in result.plan.assignments] == [(3, 7), (7, 9)]
    assert result.cost == 7 + 8


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"length": 500}, "vessel V2, length: 500 m fits no berth; the greatest length open to it is 400 m"),
        ({"draft": 17}, "vessel V2, draft: 17 m fits no berth; the greatest depth open to it is 16 m"),
        ({"min_cranes": 13, "max_cranes": 14}, "vessel V2, min_cranes: needs 13 cranes, but the terminal has 12"),
        ({"min_cranes": 3}, "vessel V2, min_cranes: 3 is above max_cranes (2)"),
        ({"id": "V1"}, "vessel V1, id: is repeated (2 times); each vessel needs its own"),
        ({"arrival": float("nan")}, "vessel V2, arrival: must be a finite number, not nan"),
        ({"due": float("inf")}, "vessel V2, due: must be a finite number, not inf"),
        ({"crane_hours": 0}, "vessel V2, crane_hours: must be greater than 0, not 0"),
        ({"crane_hours": None}, "vessel V2, crane_hours: is missing"),
        ({"length": True}, "vessel V2, length: must be a number, not true"),
        ({"max_cranes": 2.5}, "vessel V2, max_cranes: must be a whole number, not 2.5"),
        ({"arival": 3}, "vessel V2: unknown key 'arival'; did you mean 'arrival'?"),
        ({"costs": {"wating": 3}}, "vessel V2, costs: unknown key 'wating'; did you mean 'waiting'?"),
        ({"preferred_berth": "b3"}, "vessel V2, preferred_berth: there is no berth 'b3'; did you mean 'B3'?"),
        ({"allowed_berths": []}, "vessel V2, allowed_berths: leaves it no berth"),
        ({"pinned": {"strat": 9}}, "vessel V2, pinned: unknown key 'strat'; did you mean 'start'?"),
    ],
)
def test_a_bad_vessel_is_named_with_file_and_field(change, message):
    data = json.loads(PAPER_10.read_text())
    data["vessels"][1] |= change
    assert refusal("calls.json", json.dumps(data)) == f"calls.json: {message}"


def test_all_faults_come_in_one_message():
    data = json.loads(PAPER_10.read_text())
    data["vessels"][0]["length"] = "long"
    del data["vessels"][4]["id"]
    assert refusal("calls.json", json.dumps(data)).splitlines() == [
        "calls.json: 2 faults:",
        "  vessel V1, length: must be a number, not 'long'",
        "  vessel number 5, id: is missing",
    ]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.json", PAPER_10.read_text()[:700], "cut short"),
        ("a.json", "", "is empty"),
        ("a.json", "[1]", "keys and values"),
        ("a.json", "[" * 100_000, "nested too deeply"),
        ("a.json", '{"cranes": 1, "cranes": 2}', "'cranes' stands twice"),
        ("a.json", '{"name": "中远之星号"'.encode("utf-8-sig") + b"\xff}", "save the file as UTF-8"),
        ("a.json", '{"berths": [], "vessels": [' + "{}," * 100_000 + "{}]}", "the limit is 100,000"),
        ("a.yaml", "[" * 60 + "]" * 60, "nested more than 50 levels"),
        ("a.yaml", "[" * 100_000, "nest"),
        ("a.yaml", "a: &a [*a]", "with its aliases written out"),
        (
            "a.yaml",
            "0: &0 [x]\n" + "".join(f"{n + 1}: &{n + 1} [*{n}, *{n}]\n" for n in range(40)),
            "aliases written out",
        ),
        ("a.json", '{"assignments": []}', "is a plan"),
        ("a.yaml", "cranes: 1\ncranes: 2", "'cranes' stands twice"),
        ("a.yaml", "berths: [{id: B1", "not valid YAML"),
        ("a.yaml", "name: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("a.toml", "cranes = ", "not valid TOML"),
        ("a.txt", BENCHMARK[:22], "cut short in the handling times of vessel 2"),
        ("a.txt", BENCHMARK + "7", "3 numbers after the latest departures"),
        ("a.txt", BENCHMARK.replace("2 5", "2 x"), "line 6"),
        ("a.txt", BENCHMARK.replace("4 9", "99999 9"), "vessel 1, handling_hours: leaves it no berth"),
        ("a.doc", "Dear planner", "no known format"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_file_is_refused_with_its_cause(name, content, cause):
    message = refusal(name, content)
    assert message.startswith(f"{name}: ")
    assert cause in message


@pytest.mark.parametrize("suffix", [".json", ".toml", ".yaml"])
def test_a_file_in_the_windows_code_page_is_read_with_a_notice(suffix, caplog):
    instance = bapga.Instance(**terminal([call("CÔTE BLEUE", 1, 4, 2)]))
    bapga.write_instance(instance, path := Path(f"calls{suffix}"))
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode("cp1252"))
    assert bapga.read(path) == instance
    assert "read as cp1252" in caplog.text


def test_plan_files_round_trip_and_names_stay_text():
    instance = bapga.Instance(**terminal([call("=SUM(A1)", 1, 4, 2), call('海, "B"', 2.5, 4, 2)], time_step_minutes=30))
    plan = solve_here(instance, algorithm="fcfs", out="out").plan
    assert bapga.read_plan("out/plan.json") == plan
    with Path("out/plan.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [row[:6] for row in csv.reader(file)][1:] == [
            ["'=SUM(A1)", "B1", "1", "3", "2", "1+2"],
            ['海, "B"', "B2", "2.5", "4.5", "2", "3+4"],
        ]


def test_a_failed_write_leaves_the_old_file_and_no_litter(monkeypatch):
    plan = solve_here(bapga.read(PAPER_10), algorithm="fcfs", out="out").plan
    before = Path("out/plan.json").read_bytes()

    def disk_full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(InputError, match="No space left"):
        bapga.write_plan(plan.model_copy(update={"instance": "other"}), "out")
    assert Path("out/plan.json").read_bytes() == before
    assert sorted(path.name for path in Path("out").iterdir()) == [
        ".bapga-written.json",
        "plan.csv",
        "plan.json",
        "report.html",
    ]


def test_the_hash_follows_the_content_and_not_the_name():
    instance = bapga.read(PAPER_10)
    assert instance.model_copy(update={"name": "other"}).fingerprint() == instance.fingerprint()
    assert instance.model_copy(update={"cranes": 11}).fingerprint() != instance.fingerprint()


def test_the_example_configurations_say_what_they_claim():
    assert bapga.read_config(ROOT / "configs/default.toml") == bapga.Config()
    paper = bapga.read_config(ROOT / "configs/paper.toml")
    assert (paper.algorithm, paper.islands, paper.generations, paper.paper) == ("paper", 1, 1000, bapga.Config().paper)


def test_reading_json_does_not_import_yaml():
    code = "import sys, bapga; print(len(bapga.read(sys.argv[1]).vessels), 'yaml' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code, PAPER_10], text=True).split() == ["10", "False"]
