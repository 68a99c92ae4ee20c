"""One run's folder: its plan, its checkpoint while it is under way, and run.json, which says what they belong to."""

import contextlib
import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from bapga.errors import InputError
from bapga.experiments.batches.worker import SliceResult, SliceTask
from bapga.formats.files import write_file
from bapga.formats.outputs import write_outputs
from bapga.formats.plans import read_plan
from bapga.islands.checkpoint import REVISION
from bapga.pipeline.upgrading import upgraded_figures

FORMAT = 1


class RunFolder:
    """The folder of this task's run. `fingerprints` are its instance's, and then those of earlier releases."""

    def __init__(self, path: Path, task: SliceTask, fingerprints: list[str]) -> None:
        self.path, self._state, self._checkpoint = path, path / "run.json", path / "checkpoint.npz"
        self._instance, self._started_from = task.job.instance, task.job.warm_start.plan_file
        # Defaults are left out, so that a setting that a later version adds does not make finished work look changed.
        settings = task.job.config.model_dump(exclude={"name", "backend", "address", "tracking"}, exclude_defaults=True)
        settings |= {"sequel": task.sequel.settings()} if task.sequel else {}
        settings |= {"given": to_jsonable_python(task.given, exclude_none=True)} if task.given else {}
        identity = [task.job.instance.name, settings | task.job.warm_start.settings(), task.cpus]
        self._key, *self._earlier_keys = (
            hashlib.sha256(json.dumps([one, *identity], sort_keys=True).encode()).hexdigest() for one in fingerprints
        )

    def has_other_work(self) -> bool:
        """Whether it holds a run of another instance or configuration."""
        return bool(self._read().get("key", self._key) != self._key)

    def finished_figures(self) -> dict[str, Any] | None:
        """The summary's figures of this very run, if it is done and its plan is still there."""
        state = self._read()
        is_done = state.get("key") == self._key and state.get("is_finished")
        return state["figures"] if is_done and all((self.path / name).exists() for name in state["files"]) else None

    def resumed(self, task: SliceTask) -> SliceTask:
        """The task, with the checkpoint of this very run if it was under way."""
        state = self._read()
        if state.get("key") == self._key and not state.get("is_finished"):
            with contextlib.suppress(OSError):
                return task._replace(
                    checkpoint=self._checkpoint.read_bytes(), cpu_seconds=state["figures"]["cpu_seconds"]
                )
        return task

    def keep(self, result: SliceResult, warn: Callable[[str], None]) -> None:
        """Write a slice's files. An old run.json goes first and the new one last, so it never names a wrong plan."""
        if self.has_other_work():
            self._state.unlink()
        write_outputs(self.path, result.files, warn, started_from=self._started_from)
        if result.checkpoint:
            write_file(self._checkpoint, result.checkpoint)
        state = {
            "key": self._key,
            "is_finished": not result.checkpoint,
            "files": [*result.files],
            "figures": result.figures,
        }
        write_file(self._state, json.dumps({"format": FORMAT, "revision": REVISION, **state}))
        if not result.checkpoint:
            self._checkpoint.unlink(missing_ok=True)

    def _read(self) -> dict[str, Any]:
        try:
            state = json.loads(self._state.read_bytes())
        except (OSError, ValueError):
            return {}
        if not isinstance(state, dict) or not {"key", "files", "figures"} <= state.keys():
            return {}
        if "revision" not in state and state["key"] in set(self._earlier_keys) - {self._key}:
            with contextlib.suppress(InputError):
                if figures := upgraded_figures(state["figures"], read_plan(self.path / "plan.json"), self._instance):
                    return state | {"key": self._key, "figures": figures}
        return state
