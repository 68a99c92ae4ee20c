"""How long a study takes, and how busy it keeps the cores."""

import argparse
import csv
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

from measure import SCRIPTS, Files, print_row

import bapga
from bapga.formats.documents import to_toml
from bapga.runtime.machine import usable_cores

CONFIGS = SCRIPTS.parent / "configs"


def study(files: Files, options: argparse.Namespace) -> None:
    """The whole command on the example quarter, with four alternatives and default settings."""
    example = tomllib.loads((CONFIGS / "example-study.toml").read_text())
    crane, quay, service, traffic, _ = example["alternatives"]
    service["service"]["windows"], traffic["traffic"] = service["service"]["windows"][:1], 1.2
    keys = {key: str(CONFIGS / example[key]) for key in ("calls", "terminal")}
    print_row(["seed", "runs", "scenarios each", "seconds", "cores busy with runs"], is_header=True)
    for seed in range(options.seeds or 2):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "four.toml").write_text(to_toml(keys | {"alternatives": [crane, quay, service, traffic]}))
            command, began = [sys.executable, "-m", "bapga", "study", "four.toml", f"--seed={seed}"], time.monotonic()
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            seconds, out = time.monotonic() - began, Path(folder, "results/four")
            scenarios = bapga.Study.model_validate_json((out / "study.json").read_text()).scenarios
            with (out / "summary.csv").open(encoding="utf-8-sig") as file:
                cpu = [float(row["cpu_seconds"]) for row in csv.DictReader(file)]
        print_row([seed, len(cpu), scenarios, f"{seconds:.0f}", f"{sum(cpu) / (seconds * usable_cores()):.0%}"])
