"""Reads a batch's runs from its summary.csv, so that they can be compared without MLflow."""

import csv
from pathlib import Path

from bapga.experiments.comparison.trials import Trial
from bapga.model.result import StopReason


def summary_trials(path: Path) -> list[Trial]:
    """Return the runs that a worker solved to their end, with or without a plan. An instance is named by its file."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        return [_trial(row) for row in csv.DictReader(file) if row["status"] in ("done", "failed") and row["host"]]


def _trial(row: dict[str, str]) -> Trial:
    cost, gap, seconds, cpu = (
        float(row[key]) if row[key] else None for key in ("cost", "gap", "seconds", "cpu_seconds")
    )
    # An apostrophe in front only keeps a spreadsheet from running the name.
    configuration, instance = (row[key].removeprefix("'") for key in ("configuration", "file"))
    is_timed, cpu_share = row["stopped_by"] == StopReason.TIME_LIMIT, cpu / seconds if cpu and seconds else None
    return Trial(configuration, instance, "", cost, gap, seconds, row["seed"], is_timed, cpu_share)
