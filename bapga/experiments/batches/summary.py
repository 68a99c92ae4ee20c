"""summary.csv: a row for each run of the batch, in the order of the inputs."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bapga.formats.csv_writing import csv_line, csv_text
from bapga.formats.outputs import write_outputs

SUMMARY_NAME = "summary.csv"

COLUMNS = (
    *("file", "instance", "configuration", "seed", "status", "cost", "lower_bound", "gap", "greedy_cost", "saving"),
    *("time_in_port", "generations", "seconds", "cpu_seconds", "stopped_by", "host", "plan", "reason"),
    *("unavoidable_cost", "avoidable_gap", "avoidable_saving", "mean_cost", "overrides"),
    *("seconds_to_best", "mean_diversity", "migrations", "migrations_admitted", "total_merge_gain"),
)

# While the batch runs, the file is rewritten at most this often, and so seldom that it takes this share of the time.
LEAST_SECONDS, TIME_SHARE = 2.0, 0.01


class Summary:
    """Rows are held as text, which is all that the driver keeps of a finished run."""

    def __init__(self, folder: Path, warn: Callable[[str], None]) -> None:
        self.path, self._warn, self._due, self._is_stale = folder / SUMMARY_NAME, warn, 0.0, False
        self._lines: list[str] = []

    def append(self, row: dict[str, Any]) -> None:
        self._lines.append("")
        self.replace(-1, row)

    def replace(self, index: int, row: dict[str, Any]) -> None:
        self._lines[index], self._is_stale = csv_line(map(row.get, COLUMNS)), True

    def text(self) -> str:
        return csv_text(COLUMNS, self._lines)

    def write_if_due(self) -> None:
        if self._is_stale and time.monotonic() >= self._due:
            self.write()

    def write(self) -> None:
        began = time.monotonic()
        write_outputs(self.path.parent, {SUMMARY_NAME: self.text()}, self._warn)
        self._due, self._is_stale = began + max(LEAST_SECONDS, (time.monotonic() - began) / TIME_SHARE), False
