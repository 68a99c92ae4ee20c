"""Programs that follow docs/api.md and docs/tracking.md."""

import json
import pickle
import tarfile
from pathlib import Path

import pytest
from mlflow import MlflowClient
from support import PAPER_10, ROOT, call, command, terminal

import bapga

HERE = {"backend": "local", "tracking": False}


class EventLog(bapga.Listener):
    def __init__(self):
        self.events = []

    def started(self, instance, config):
        self.events.append(("started", instance.name, config.islands))

    def resumed(self, epochs):
        self.events.append(("resumed", len(epochs)))

    def epoch_ended(self, epoch):
        self.events.append(("epoch", epoch.number, epoch.generation, epoch.islands[1].host))

    def finished(self, result):
        self.events.append(("finished", result.generations, Path("out/plan.json").exists()))

    def batch_advanced(self, tally):
        self.events.append((tally.done, tally.total))


def test_a_solve_with_every_keyword_and_its_events():
    options = {"algorithm": "paper", "islands": 2, "seed": 1, "gap": 0, "time_limit": 600, "address": None, **HERE}
    config, log = bapga.Config(migration={"interval": 5}), EventLog()
    bapga.solve(str(PAPER_10), config, out="out", generations=5, **options)
    result = bapga.solve(PAPER_10, config, out=Path("out"), generations=10, resume=True, listeners=[log], **options)
    assert log.events == [
        ("started", "paper-10", 2),
        ("resumed", 1),
        ("epoch", 2, 10, "driver"),
        ("finished", 10, True),
    ]
    assert (result.cost, result.greedy_cost, result.greedy_parts.total) == (51_900, 52_450, 52_450)
    assert (result.lower_bound, result.gap, result.actors, result.run, result.config.seed) == (None, None, 0, None, 1)
    assert result.saving == 1 - result.cost / result.greedy_cost
    assert 0 < result.search_seconds <= result.seconds
    assert str(result).startswith("paper-10: cost 51,900, 1.05% below greedy")
    assert pickle.loads(pickle.dumps(result)) == result

    prices = {"berth_change": 1, "start_change": 2}
    again = bapga.solve(bapga.read(PAPER_10), start_from=result.plan, now=20, **prices, **HERE)
    assert again.plan.changes.now == 20
    assert again.plan.changes.kept
    assert again.plan.changes.earlier_cost == 51_900


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({}, "proven optimal"),
        ({"algorithm": "fcfs"}, "greedy rule"),
        ({"algorithm": "paper", "generations": 1}, "generations"),
        ({"algorithm": "paper", "time_limit": 0.01}, "time limit"),
    ],
)
def test_a_stop_reason_is_plain_text_wherever_it_is_put(options, reason):
    found = bapga.solve(PAPER_10, **options, **HERE).stopped_by
    assert (found, str(found), f"{found}", json.loads(json.dumps(found)), {reason: 1}[found]) == (*[reason] * 4, 1)


def test_records_survive_their_files_and_errors_have_their_documented_types():
    vessel = bapga.Vessel(**call("A", 0, 4, 2), pinned=bapga.Pin(berth="B1"))
    instance = bapga.Instance(
        cranes=2,
        costs=bapga.Rates(crane=1),
        crane_outages=[bapga.Outage(crane=1, begin=0, end=1)],
        berths=[bapga.Berth(id="B1", length=100)],
        vessels=[vessel],
    )
    stay = bapga.Assignment(vessel="A", berth="B1", start=1, end=3, cranes=2)
    plan = bapga.Plan(cost=bapga.Cost(total=154), assignments=[stay])
    bapga.write_instance(instance, "instance.yaml"), bapga.write_plan(plan, "out", instance)
    assert (bapga.read("instance.yaml"), bapga.read_plan("out/plan.json")) == (instance, plan)
    assert bapga.write_report(instance, "out/plan.csv", "report.html") == bapga.check(instance, plan) == []
    [late] = bapga.check(instance, plan, now=2)
    assert late == bapga.Violation("now", ("A",), "vessel A starts at 1, which is past")
    assert bapga.read_config(ROOT / "configs/paper.toml").label == "paper"
    assert len(bapga.generate(7, berths=2, cranes=6, hours=9, seed=1).vessels) == 7

    with pytest.raises(ValueError, match=r"^none\.json: cannot be read") as bad:
        bapga.read("none.json")
    with pytest.raises(bapga.BapgaError, match=r"^no plan exists") as none:
        bapga.solve(bapga.Instance(**terminal([call("A", 0, 9, 1, latest_departure=4)])), **HERE)
    assert (type(bad.value), type(none.value), none.value.is_proven) == (bapga.InputError, bapga.NoPlanError, True)
    for error in (bad.value, none.value, bapga.NoPlanError("none", False), bapga.BackendError("down")):
        copy = pickle.loads(pickle.dumps(error))
        assert (type(copy), copy.args, vars(copy)) == (type(error), (str(error),), vars(error))


def names_in(uri):
    """By kind of run, the names of its parameters, tags, metrics and artifacts."""
    found = {}
    for run in MlflowClient(uri).search_runs(["1"]):
        files = Path(uri.removeprefix("sqlite:///")).parent / "mlartifacts" / run.info.run_id / "artifacts"
        names = (*run.data.params, *run.data.tags, *run.data.metrics, *(path.name for path in files.iterdir()))
        found[run.data.tags.get("algorithm", "batch")] = set(names)
    return found


@pytest.fixture
def stored_store():
    with tarfile.open(ROOT / "tests/stored/mlflow-store.tar.xz") as archive:
        archive.extractall("stored", filter="data")
    return f"sqlite:///{Path.cwd()}/stored/mlflow.db"


@pytest.mark.slow
def test_new_runs_have_every_mlflow_name_that_the_stored_ones_have(stored_store):
    Path("two.toml").write_text('generations = 2\nislands = 2\n[grid]\nalgorithm = ["memetic", "fcfs"]')
    flags = "--backend", "local", "--generations", 2, "--algorithm", "paper", "--islands", 2
    assert command("solve", PAPER_10, *flags).returncode == 0
    batch = bapga.solve_batch(PAPER_10, "two.toml", backend="local", listeners=[log := EventLog()])
    assert (log.events[-1], batch.was_interrupted, batch.summary.name) == ((2, 2), False, "summary.csv")
    old, new = names_in(stored_store), names_in(batch.run.uri)
    assert old.keys() == new.keys() == {"paper", "memetic", "fcfs", "batch"}
    assert {kind: names - new[kind] for kind, names in old.items()} == {kind: set() for kind in old}


@pytest.mark.slow
def test_a_stored_store_is_compared_and_takes_new_runs(stored_store):
    comparison = bapga.compare(stored_store, out="out")
    costs = {score.configuration: score.mean for score in comparison.instances}
    assert (costs["algorithm=memetic"], costs["algorithm=fcfs"], len(costs)) == (51_600, 52_450, 3)
    assert Path("out/convergence.png").stat().st_size > 1000
    result = bapga.solve(PAPER_10, backend="local", tracking_uri=stored_store, experiment="later")
    assert MlflowClient(stored_store).get_run(result.run.run_id).data.metrics["cost_total"] == 51_600
