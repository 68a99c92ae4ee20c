"""An MLflow run as plain data, which can be sent, kept in a file and stored later."""

import json
import time
import uuid
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from bapga.formats.documents import to_toml
from bapga.formats.instances import instance_text
from bapga.formats.plans import plan_json
from bapga.model.config import Config
from bapga.model.idle_settings import without_idle_settings
from bapga.model.instance import Instance
from bapga.model.replan import WarmStart
from bapga.model.result import Result, Tally
from bapga.tracking.figures import FINDS_NAME, Point, finds_csv, parameters_of, result_points

Status = Literal["RUNNING", "FINISHED", "FAILED", "KILLED"]

PARENT_TAG = "mlflow.parentRunId"


def milliseconds_ago(seconds: float) -> int:
    return round(1000 * (time.time() - seconds))


@dataclass
class RunRecord:
    """A run, or a part to add to the run with the same `id`.

    Times are milliseconds since 1970. Each of `points` is a metric's key, value, time and step. `files` holds the text
    of the artifacts by name. `experiment_id` overrules the name `experiment`.
    """

    name: str
    began: int
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    experiment: str = "bapga"
    experiment_id: str | None = None
    parent: "RunRecord | None" = None
    status: Status | None = None
    ended: int | None = None
    parameters: dict[str, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    points: list[tuple[str, float, int, int]] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)
    format: Literal[1] = 1

    def blank(self) -> "RunRecord":
        """Return an empty record for the same run."""
        return RunRecord(self.name, self.began, self.id, self.experiment, self.experiment_id)

    def add(self, points: Iterable[Point]) -> None:
        self.points += (
            (key, float(value), self.began + round(1000 * at), step)
            for key, value, at, step in points
            if value is not None
        )

    def add_result(self, result: Result) -> None:
        self.add(result_points(result))
        self.files[FINDS_NAME] = finds_csv(result)
        self.tags["stopped_by"] = result.stopped_by.value
        self.tags |= {"advice": result.advice} if result.advice else {}

    def end(self, status: Status) -> None:
        self.status, self.ended = status, milliseconds_ago(0)

    def text(self) -> str:
        return json.dumps(self, default=vars)


def solve_record(instance: Instance, warm_start: WarmStart, config: Config) -> RunRecord:
    """Return the record of a solve that begins now, with its parameters, tags and input files."""
    settings = to_toml(without_idle_settings(config).model_dump(exclude_none=True, exclude={"tracking", "address"}))
    earlier = {"start_from.json": plan_json(warm_start.plan)} if warm_start.plan else {}
    return RunRecord(
        f"{instance.name} {config.label} seed {config.seed}",
        milliseconds_ago(0),
        parameters=parameters_of(instance, config) | warm_start.settings(),
        tags={"instance": instance.name, "algorithm": config.algorithm, "configuration": config.label},
        files={"instance.json": instance_text(instance), "config.toml": settings} | earlier,
    )


def batch_record(batch: str, folder: Path, title: str | None = None) -> RunRecord:
    """Return the record of a batch's parent run, which has the batch's id, and without a title its folder's name."""
    name = batch[:8] if folder.absolute().name == "batch" else folder.absolute().name
    return RunRecord(title or f"batch {name}", milliseconds_ago(0), batch, tags={"batch": batch})


def end_batch_record(record: RunRecord, status: Status, tally: Tally, seconds: float, summary: str) -> None:
    """End a parent run, with the batch's counts and the text of its summary.csv."""
    record.end(status)
    record.files["summary.csv"] = summary
    counts = {"runs": tally.total, "runs_done": tally.done, "runs_failed": tally.failed, "seconds": seconds}
    # A resumed batch ends more than once. MLflow shows the latest of the points that share a step.
    record.points += ((key, float(value), record.ended or 0, 0) for key, value in counts.items())
