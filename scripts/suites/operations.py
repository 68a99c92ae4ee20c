"""What lies around the search: batches, the driver and start-up."""

import argparse
import csv
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil
from measure import SCRIPTS, Files, print_row, timed

import bapga
from bapga.model.result import Epoch, Tally
from bapga.runtime.machine import usable_cores


def helpers_cpu() -> dict[str, float]:
    """CPU seconds so far of this process and of its sidecar for Ray."""
    named = [("ray", child) for child in psutil.Process().children() if ":Ray" in " ".join(child.cmdline())]
    return {name: sum(process.cpu_times()[:2]) for name, process in [("driver", psutil.Process()), *named]}


class BatchWatch(bapga.Listener):
    """Notes the time, the runs done, the CPU seconds and the driver's memory at every tenth of a batch."""

    def __init__(self) -> None:
        self.marks: list[tuple[float, int, dict[str, float], float]] = []
        self.summary_at = self.logged_at = 0.0

    def batch_finished(self, result: bapga.BatchResult) -> None:
        self.summary_at = time.monotonic()

    def batch_advanced(self, tally: Tally) -> None:
        if tally.done >= (len(self.marks) + 1) * tally.total / 10:
            megabytes = psutil.Process().memory_info().rss / 2**20
            self.marks.append((time.monotonic(), tally.done, helpers_cpu(), megabytes))

    def milliseconds_per_run(self) -> list[str]:
        (_, before, early, _), (_, after, late, _) = self.marks[0], self.marks[-1]
        return [
            f"{1000 * (late.get(name, 0) - early.get(name, 0)) / (after - before):.0f}" for name in ("driver", "ray")
        ]


def run_batch(count: int, **options: Any) -> tuple[bapga.BatchResult, BatchWatch, list[float]]:
    """Of generated instances of 10 to 20 vessels, with tracking. Also returns each run's CPU seconds."""
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(count):
            bapga.write_instance(bapga.generate(10 + 2 * (seed % 6), seed=seed), Path(folder, "in", f"{seed:05}.json"))
        places = {"out": Path(folder, "out"), "tracking_uri": folder}
        result = bapga.solve_batch(Path(folder, "in"), **places, listeners=[watch := BatchWatch()], **options)
        watch.logged_at = time.monotonic()
        assert result.run and result.tally.done == count
        with result.summary.open(encoding="utf-8-sig") as file:
            return result, watch, [float(row["cpu_seconds"]) for row in csv.DictReader(file)]


def batch(files: Files, options: argparse.Namespace) -> None:
    """200 small instances at 0.5 s each. Busy is the CPU time inside the solves over that of all cores."""
    header = "algorithm, back end, summary after s, then logging s, busy overall, busy once started, driver ms a run, "
    header += "Ray link ms"
    print_row(header.split(", "), is_header=True)
    for algorithm, backend in (("paper", "ray"), ("paper", "local"), ("memetic", "ray")):
        result, watch, cpu = run_batch(200, time_limit=0.5, algorithm=algorithm, backend=backend)
        (began, before, *_), (ended, after, *_) = watch.marks[0], watch.marks[-1]
        shares = sum(cpu) / result.seconds, sum(cpu[before:after]) / (ended - began)
        print_row(
            [
                algorithm,
                backend,
                result.seconds,
                watch.logged_at - watch.summary_at,
                *(f"{share / usable_cores():.1%}" for share in shares),
                *watch.milliseconds_per_run(),
            ]
        )


def memory(files: Files, options: argparse.Namespace) -> None:
    """The driver's memory over a batch of 2,000 instances on Ray."""
    _, watch, _ = run_batch(2000, algorithm="fcfs")
    print_row(["runs done", *(float(done) for _, done, _, _ in watch.marks[::3])], is_header=True)
    print_row(["driver MB", *(f"{megabytes:.1f}" for *_, megabytes in watch.marks[::3])])


class EpochWatch(bapga.Listener):
    def __init__(self) -> None:
        self.marks: list[dict[str, float]] = []

    def epoch_ended(self, epoch: Epoch) -> None:
        self.marks.append(helpers_cpu())


def driver(files: Files, options: argparse.Namespace) -> None:
    """CPU time outside the actors for hub-150, with checkpoints and tracking, over six epochs of one generation."""
    header = "islands, driver ms an epoch, Ray link ms an epoch, driver ms a run besides"
    print_row(header.split(", "), is_header=True)
    for islands in (2, 16, 64):
        with tempfile.TemporaryDirectory() as folder:
            config = bapga.Config(islands=islands, generations=6, backend="ray", migration={"interval": 1})
            began = helpers_cpu()["driver"]
            bapga.solve(files["hub-150"], config, out=folder, tracking_uri=folder, listeners=[watch := EpochWatch()])
            whole = helpers_cpu()["driver"] - began
        each = {
            name: (watch.marks[-1][name] - early) / (len(watch.marks) - 1) for name, early in watch.marks[0].items()
        }
        print_row(
            [
                islands,
                *(1000 * each[name] for name in ("driver", "ray")),
                1000 * (whole - each["driver"] * len(watch.marks)),
            ]
        )


def startup(files: Files, options: argparse.Namespace) -> None:
    """Whole commands, as the median of five."""
    print_row(["command", "s"], is_header=True)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "paper-20.json").write_bytes(files["paper-20"].read_bytes())
        for line in ("--help", "solve paper-20.json --backend local --no-tracking", "solve paper-20.json"):
            print_row(
                [f"`bapga {line}`", f"{statistics.median(timed(*line.split(), folder=folder) for _ in range(5)):.2f}"]
            )


def first_run(files: Files, options: argparse.Namespace) -> None:
    """Whole commands of one generation, each with an empty cache of compiled kernels, and then once more."""
    print_row(["problem", "first run s", "second run s"], is_header=True)
    problems = {
        "discrete berths": "three-ships.toml",
        "continuous quay": "example-quay.toml",
        "variable cranes": "example-week.toml",
        "robust, discrete berths": "three-ships.toml --robust",
    }
    for name, line in problems.items():
        file, *flags = f"{line} --generations 1 --backend local --no-tracking".split()
        with tempfile.TemporaryDirectory() as folder:
            command = "solve", SCRIPTS.parent.absolute() / "configs" / file, *flags
            seconds = [timed(*command, folder=folder, BAPGA_CACHE_DIR=f"{folder}/cache") for _ in range(2)]
        print_row([name, *(f"{one:.1f}" for one in seconds)])
