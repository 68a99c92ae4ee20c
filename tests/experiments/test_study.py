"""Studies: their periods, their alternatives, their figures and their page."""

import csv
import os
import random
import signal
from pathlib import Path

import psutil
import pytest
from support import ROOT, call, command, terminal

import bapga
from bapga import Instance
from bapga.engines.robust.scenarios import Scenarios
from bapga.experiments.batches.runs import Run
from bapga.experiments.studies.arrivals import shifted, sign_of_berthing_times
from bapga.experiments.studies.design import Design
from bapga.experiments.studies.estimates import Results
from bapga.experiments.studies.study_file import StudyFile
from bapga.formats.documents import to_toml

HERE = {"backend": "local", "tracking": False, "generations": 1}
QUARTER = {"path": ROOT / "configs/calls/quarter.csv", "terminal": ROOT / "configs/calls/quarter-terminal.toml"}
ON_TIME = {"delays": {"late_share": 0}, "scenarios": 1, "scatter_hours": 0}

# Each week, two ships come together and need all the cranes for four hours each.
HOURS = [2, *range(168 + 150, 8 * 168, 168)]
PAIRS = Instance(
    **terminal([call(f"{name}{hour}", hour, 8, 2, due=hour + 5) for hour in HOURS for name in "AB"], cranes=2)
)


def design_of(*alternatives, **keys):
    file = StudyFile(alternatives=alternatives, **keys)
    return Design(file, bapga.Config(), lambda overrides: bapga.read(**QUARTER, overrides=overrides), "study.toml")


def inputs_of(design, period=2):
    return {one.name: design.run_input(Run(0, design.files[period], one, Path())) for one in design.configs}


def study_of(*alternatives, calls=PAIRS, keys=ON_TIME, **options):
    return bapga.study({"alternatives": alternatives, **keys}, calls=calls, **HERE | options)


@pytest.mark.slow
def test_the_figures_are_those_worked_out_by_hand():
    study = study_of({"name": "cranes", "set": {"cranes": 4}}, {"name": "length", "set": {"berths.*.length": 400}})
    base, cranes, length = (outcome.figures for outcome in study.outcomes)
    assert {name: one.mean for name, one in base.items()} == pytest.approx(
        {
            "calls": 2,
            "cost": 2400 + 4 * 150 + 3 * 200,
            "cost_per_call": 1800,
            "trade_off_cost": 3600,
            "waiting_hours": 2,
            "hours_in_port": 6,
            "berth_on_arrival": 0.5,
            "late_departures": 0.5,
            "occupancy": 8 / (2 * 168),
            "crane_use": 16 / (2 * 168),
            "missed_limits": 0,
        },
    )
    assert (cranes["cost"].difference, cranes["cost"].interval, cranes["cost"].finding) == (
        -1200,
        (-1200, -1200),
        "lower",
    )
    assert (cranes["berth_on_arrival"].finding, length["cost"].finding) == ("higher", "same")
    assert bapga.Study.model_validate_json(Path("results/study/study.json").read_text()) == study
    with Path("results/study/study.csv").open(encoding="utf-8-sig") as file:
        assert ["cranes", "cost", "2400", "-1200", "-1200", "-1200", "lower", "16", "0"] in list(csv.reader(file))


def test_every_call_counts_in_exactly_one_period_and_its_neighbours_keep_the_quay_busy():
    design = design_of({"name": "crane", "set": {"cranes": 13}}, scatter_hours=12)
    runs = [inputs_of(design, period)["base"] for period in range(len(design.periods))]
    assert sorted(name for run in runs for name in run.sequel.own) == sorted(
        one.id for one in bapga.read(**QUARTER).vessels
    )
    assert len(runs) == 13
    assert all(len(run.instance.vessels) > len(run.sequel.own) for run in runs)


def test_alternatives_share_their_calls_and_more_traffic_only_adds_some():
    runs = inputs_of(
        design_of({"name": "crane", "set": {"cranes": 13}}, {"name": "t", "traffic": [0.8, 1.2, 1.4]}, scatter_hours=6)
    )
    calls = {name: {(one.id, one.arrival) for one in run.instance.vessels} for name, run in runs.items()}
    assert calls["t ×0.8"] < calls["base"] == calls["crane"] < calls["t ×1.2"] < calls["t ×1.4"]
    assert len(runs["t ×1.4"].sequel.own) == pytest.approx(1.4 * len(runs["base"].sequel.own), abs=1)
    assert len({run.instance.provenance.base_hash for run in runs.values()}) == 1


def test_a_ship_has_the_same_delays_whichever_others_call():
    few, many = (Scenarios(PAIRS.part(PAIRS.vessels[first:]), None, bapga.Delays(), 0).by_name(20) for first in (5, 0))
    assert few.any()
    assert (few == many[:, 5:]).all()


def test_a_new_service_calls_once_a_week_in_its_window():
    service = {"length": 335, "moves": 2800, "stay_hours": 24, "windows": ["Monday 7:00", "sun 23:30"]}
    design = design_of({"name": "loop", "service": service})
    for period in range(13):
        runs = inputs_of(design, period)
        for name, window in (("loop mon 07:00", "Mon 07:00"), ("loop sun 23:30", "Sun 23:30")):
            [new] = (
                one for one in runs[name].instance.vessels if one.id in runs[name].sequel.own - runs["base"].sequel.own
            )
            assert (f"{new.arrival:%a %H:%M}", new.crane_hours, new.max_cranes, new.service) == (window, 112, 6, "loop")


@pytest.mark.parametrize(
    ("alternative", "message"),
    [
        ({"set": {"crane": 13}}, "did you mean 'cranes'"),
        ({"set": {"cranes": 2}}, "needs 3 cranes"),
        ({"set": {"cranes": 12}}, "nothing differs from the base"),
        ({}, "changes nothing"),
        ({"traffic": -1}, "traffic"),
        ({"traffic": [2, 2]}, "lists a value twice"),
        ({"sweep": {"costs.port_time": [0, -5]}}, "port_time=-5"),
        ({"service": {"length": 2000, "moves": 9, "windows": "mon 7"}}, "2000 m fits no berth"),
        ({"service": {"length": 200, "moves": 9, "windows": "noon"}}, "must be a day and a time"),
    ],
)
def test_a_bad_alternative_is_refused_by_name_before_any_solve(alternative, message):
    with pytest.raises(bapga.InputError, match=f"(?s)alternative 'odd one': .*{message}"):
        bapga.study(
            {"alternatives": [{"name": "good", "traffic": 2}, {"name": "odd one", **alternative}]},
            calls=QUARTER["path"],
            terminal=QUARTER["terminal"],
        )
    assert not Path("results").exists()


@pytest.mark.parametrize("last_day", ["2026-06-11", "2026-06-13", "2026-07-02"])
def test_all_windows_have_equally_many_calls_in_each_period(last_day):
    service = {"length": 335, "moves": 900, "preferred_berth": "Deep", "windows": ["mon 0:00", "fri 7:00", "sun 23:00"]}
    file, calls = (
        StudyFile(alternatives=[{"name": "loop", "service": service}]),
        bapga.read(**QUARTER, to_time=last_day),
    )
    design = Design(file, bapga.Config(), lambda _: calls, "study.toml")
    for period in range(len(design.periods)):
        _, *windows = inputs_of(design, period).values()
        assert len({run.sequel.own for run in windows}) == 1
    assert design.variants[1].added[0].preferred_metre == 700


@pytest.mark.parametrize(("hours", "added"), [(-7, {(-18, -6)}), (0.5, {(54, 66)})])
def test_scatter_opens_no_time_that_a_ship_s_windows_close(hours, added):
    ship = bapga.Vessel(**call("A", 0, 8, 2, tide_windows=[[6, 18], [30, 42]]))
    assert {*shifted(ship, hours, PAIRS.calendar).tide_windows} == {(6, 18), (30, 42), *added}


def history(seed, *, shows_queue):
    """A busy port's calls with their real departures, and either their arrivals or their berthing times."""
    rng, free, calls = random.Random(seed), [0.0, 0.0], []
    for number, arrival in enumerate(sorted(rng.uniform(0, 700) for _ in range(80))):
        start = max(arrival, free[berth := free.index(min(free))])
        free[berth] = start + 12
        calls.append(call(f"V{number}", arrival if shows_queue else start, 24, 2, due=free[berth]))
    return Instance(**terminal(calls, due_is_departure=True))


@pytest.mark.parametrize("seed", range(5))
def test_berthing_times_are_told_from_arrivals(seed):
    assert "hardly ever meet" in sign_of_berthing_times(history(seed, shows_queue=False))
    assert sign_of_berthing_times(history(seed, shows_queue=True)) is None


def test_a_header_can_give_berthing_times_away():
    Path("list.csv").write_text(QUARTER["path"].read_text().replace("ETA", "ATB"))
    assert "are times of berthing" in sign_of_berthing_times(bapga.read("list.csv", terminal=QUARTER["terminal"]))
    assert sign_of_berthing_times(bapga.read(**QUARTER)) is None


@pytest.mark.slow
def test_berthing_times_are_scattered_by_default_and_then_show_a_queue():
    keys, calls, more = (
        {"delays": {"late_share": 0}, "scenarios": 1, "repeats": 1},
        history(0, shows_queue=False),
        {"name": "t", "traffic": 1.1},
    )
    scattered, listed = (study_of(more, calls=calls, keys=keys | own) for own in ({}, {"scatter_hours": 0}))
    assert (scattered.scatter_hours, "flatter the base" in scattered.notes[0]) == (12, True)
    assert scattered.outcomes[0].figures["waiting_hours"].mean > 2 * listed.outcomes[0].figures["waiting_hours"].mean


@pytest.mark.parametrize(
    ("differences", "gap", "finding"),
    [
        ([-50] * 8, 0.01, "lower"),
        ([-50] * 8, 0.1, "within the solver's gap"),
        ([-50, 40] * 4, 0, "within noise"),
        ([-50] * 3, 0, "too few runs"),
    ],
)
def test_a_difference_counts_only_beyond_the_noise_and_the_gap(differences, gap, finding):
    design = design_of({"name": "crane", "set": {"cranes": 13}})
    results = Results(design.variants)
    for file, difference in zip(design.files, differences, strict=False):
        for config, cost in zip(design.configs, (1000, 1000 + difference), strict=True):
            results.add(
                Run(0, file, config, Path()), {"gap": gap, "sequel": {"cost": cost, "calls": 1, "waiting_hours": 0}}
            )
    assert results.outcomes()[1].figures["cost"].finding == finding


@pytest.mark.slow
def test_an_alternative_without_a_plan_is_named_and_the_others_are_compared():
    calls = PAIRS.part(one.model_copy(update={"latest_departure": one.arrival + 8}) for one in PAIRS.vessels)
    study = study_of(
        {"name": "slow", "set": {"mooring_hours": 5}}, {"name": "cranes", "set": {"cranes": 4}}, calls=calls
    )
    assert [(one.runs, len(one.failures)) for one in study.outcomes] == [(16, 0), (0, 16), (16, 0)]
    assert any(note.startswith("slow has no plan in 16 runs") for note in study.notes)


class Saboteur(bapga.Listener):
    """Kills a worker after the first runs, and stops the study after some more."""

    def __init__(self):
        self.token, self.killed = bapga.CancelToken(), 0

    def batch_advanced(self, tally):
        if tally.done >= 2 and not self.killed:
            workers = [one for one in psutil.Process().children() if "loky.backend.popen" in " ".join(one.cmdline())]
            os.kill(workers[0].pid, signal.SIGKILL)
            self.killed += 1
        if tally.done >= 9:
            self.token.cancel()


@pytest.mark.slow
def test_a_study_survives_a_lost_worker_and_resumes_to_the_same_figures():
    more, keys, saboteur = {"name": "cranes", "set": {"cranes": 4}}, {"scenarios": 2}, Saboteur()
    stopped = study_of(more, keys=keys, listeners=[saboteur], cancel=saboteur.token)
    assert (saboteur.killed, stopped.was_interrupted, stopped.outcomes[0].runs < 16) == (1, True, True)
    first = Path("results/study", stopped.outcomes[0].report)
    written = first.stat().st_mtime_ns
    assert study_of(more, keys=keys, resume=True) == study_of(more, keys=keys, out="afresh")
    assert first.stat().st_mtime_ns == written


@pytest.mark.slow
def test_the_command_logs_to_mlflow_and_its_page_leads_to_a_plan_for_each_point(browser):
    import mlflow

    name = "<b>=haste</b> [red]"
    alternatives = [{"name": "t", "traffic": [0.5, 2]}, {"name": name, "sweep": {"costs": {"port_time": [0, 5000]}}}]
    flexible = PAIRS.part(one.model_copy(update={"min_cranes": 1, "due": None}) for one in PAIRS.vessels[:4])
    bapga.write_instance(flexible.model_copy(update={"crane_interference": 0.5, "cranes": 4}), "calls.toml")
    keys = {"calls": "calls.toml", "repeats": 1, "solver": {"generations": 1}, "alternatives": alternatives}
    Path("what-if.toml").write_text(to_toml(ON_TIME | keys))
    run = command("study", "what-if.toml", "--backend", "local")
    assert (run.returncode, name in run.stdout) == (0, True), run.stderr
    relaxed, hasty = (
        one.figures
        for one in bapga.Study.model_validate_json(Path("results/what-if/study.json").read_text()).outcomes[3:]
    )
    assert hasty["hours_in_port"].mean < relaxed["hours_in_port"].mean
    assert hasty["trade_off_cost"].mean > relaxed["trade_off_cost"].mean

    client = mlflow.MlflowClient("sqlite:///mlflow.db")
    runs = client.search_runs([client.get_experiment_by_name("bapga").experiment_id])
    [parent] = (one for one in runs if one.data.tags.get("kind") == "study")
    assert (len(runs), parent.data.metrics["0 base/calls"]) == (11, 2)
    assert "study.html" in {one.path for one in client.list_artifacts(parent.info.run_id)}

    page = browser.new_page(offline=True)
    page.goto(Path("results/what-if/study.html").absolute().as_uri())
    assert page.locator("#outcomes tbody th").last.inner_text() == f"{name} costs.port_time=5000"
    assert (page.locator("#traffic a").count(), page.locator("#trade-off a").count()) == (3, 3)
    page.locator("#trade-off a circle").last.click()
    assert page.locator("#vessels tbody tr").count() == 2
    page.close()
