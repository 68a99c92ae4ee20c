"""Reads batches' runs from their folders, so that they can be compared without MLflow."""

import contextlib
import csv
import io
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from bapga.errors import InputError, file_error
from bapga.experiments.batches.summary import SUMMARY_NAME
from bapga.experiments.comparison.bands import Axis, Curve
from bapga.experiments.comparison.trials import SEARCH_FIGURES, Trial
from bapga.formats.files import read_text
from bapga.model.result import StopReason
from bapga.tracking.figures import FINDS_NAME


def folder_trials(folders: Sequence[Path]) -> list[Trial]:
    """Return the runs that a worker took to their end, with or without a plan. Raises InputError.

    An instance goes by its name, unless two files of a batch share that. A configuration is named after its folder
    too if several batches ran it on the same instance with the same seed.
    """
    batches = {folder: _trials_in(folder) for folder in folders}
    uses = Counter((one.configuration, one.instance, one.seed) for trials in batches.values() for one in trials)
    repeated = {name for (name, _, _), count in uses.items() if count > 1}
    return [
        trial._replace(configuration=f"{folder}: {trial.configuration}") if trial.configuration in repeated else trial
        for folder, trials in batches.items()
        for trial in trials
    ]


def _rows(path: Path) -> list[dict[str, str]]:
    # An apostrophe in front only keeps a spreadsheet from running a name.
    rows = csv.DictReader(io.StringIO(read_text(path), newline=""))
    return [{key: cell.removeprefix("'") for key, cell in row.items() if isinstance(cell, str)} for row in rows]


def _trials_in(folder: Path) -> list[Trial]:
    try:
        rows = [row for row in _rows(folder / SUMMARY_NAME) if row["status"] in ("done", "failed") and row["host"]]
        files = Counter(name for name, _ in {(row["instance"], row["file"]) for row in rows})
        return [_trial(row, row["instance" if files[row["instance"]] == 1 else "file"], folder) for row in rows]
    except InputError:
        raise
    except (KeyError, ValueError):
        raise file_error(folder / SUMMARY_NAME, "is not a batch's summary as bapga wrote it") from None


def _trial(row: dict[str, str], instance: str, folder: Path) -> Trial:
    cost, gap, seconds, cpu = (
        float(row[key]) if row[key] else None for key in ("cost", "gap", "seconds", "cpu_seconds")
    )
    return Trial(
        row["configuration"],
        instance,
        str((folder / row["plan"]).parent) if row["plan"] else "",
        *(cost, gap, seconds),
        seed=row["seed"],
        is_timed=row["stopped_by"] == StopReason.TIME_LIMIT,
        cpu_share=cpu / seconds if cpu and seconds else None,
        names=(row["instance"], Path(row["file"]).stem),
        has_overrides=bool(row.get("overrides")),
        generations=int(row["generations"] or 0),
        search=tuple((key, float(row[key])) for key in SEARCH_FIGURES if row.get(key)),
    )


def folder_curve(trial: Trial, axis: Axis) -> Curve:
    """Return a run's best costs. A batch of an earlier version has kept none."""
    with contextlib.suppress(KeyError, ValueError):
        return [(float(row[axis]), float(row["cost"])) for row in _rows(Path(trial.run_id, FINDS_NAME))]
    return []
