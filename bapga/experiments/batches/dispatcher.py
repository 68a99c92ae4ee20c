"""The batch's main loop: keep the pool supplied with slices, and store what comes back."""

import functools
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from bapga.errors import InputError
from bapga.experiments.batches.run_folder import RunFolder
from bapga.experiments.batches.runs import Run, RunInput, Runs
from bapga.experiments.batches.summary import Summary
from bapga.experiments.batches.worker import SliceResult, SliceTask, failed_slice
from bapga.model.listener import Listener
from bapga.model.result import Tally
from bapga.model.text import counted
from bapga.pipeline.job import Job
from bapga.runtime.cancellation import CancelToken
from bapga.runtime.pool import Pool
from bapga.tracking.tracker import Tracker

MOST_WARNINGS = 20
SLOW_START_SECONDS = 20


class _ActiveRun(NamedTuple):
    """A run with its next slice and its folder."""

    run: Run
    task: SliceTask
    folder: RunFolder


@dataclass
class Dispatcher:
    """Hands a batch's runs to a pool.

    It holds two slices per worker at most: enough that no worker waits and an autoscaler sees demand, and so few that
    its memory does not grow with the batch. `read` raises InputError, and `hear` is told each ended run's figures.
    """

    runs: Runs
    read: Callable[[Run], RunInput]
    hear: Callable[[Run, dict[str, Any]], None]
    cpus_per_run: int
    out: Path
    resume: bool
    tracker: Tracker | None
    listener: Listener
    cancel: CancelToken

    def __post_init__(self) -> None:
        self.tally, self.summary = Tally(len(self.runs)), Summary(self.out, self.listener.warning)
        self._warned_of: set[Path] = set()
        self._skipped: set[int] = set()
        for run in self.runs:
            self.summary.append(run.row("not run"))

    def run_all(self, pool: Pool) -> None:
        """Run slices until all runs have ended or the batch is cancelled."""
        fresh, active, workers = self._runs_left(), dict[int, _ActiveRun](), pool.workers
        first_reply_due: float | None = time.monotonic() + SLOW_START_SECONDS

        def submit(entry: _ActiveRun) -> None:
            active[entry.run.number] = entry
            pool.submit(entry.run.number, entry.task)

        while not self.cancel.is_cancelled:
            while len(active) < 2 * max(1, pool.workers) and (entry := next(fresh, None)):
                submit(entry)
            if not active:
                break
            for number, result, failure in pool.collect():
                first_reply_due = None
                if again := self._store(active.pop(number), result or failed_slice(f"its worker failed: {failure}")):
                    submit(again)
            if pool.workers != workers:
                self.listener.notice(
                    f"The cluster now has room for {counted(workers := pool.workers, 'run')} at a time."
                )
            if first_reply_due and time.monotonic() > first_reply_due:
                self.listener.notice(
                    "No run is back yet. A machine's first run compiles the search, for up to a minute."
                )
                first_reply_due = None
            self.summary.write_if_due()
            self.listener.batch_advanced(self.tally)

    def list_earlier_work(self) -> None:
        """Enter the runs that an earlier invocation finished, so that the summary never shows less than it did."""
        changed = untracked = 0
        for run in self.runs:
            if self.cancel.is_cancelled:
                return
            entry = self._entry_for(run) if (self.out / run.folder).is_dir() else None
            if isinstance(entry, _ActiveRun) and (figures := entry.folder.finished_figures()):
                self._summarise(entry, "done", figures)
                self.tally.done, self.tally.skipped = self.tally.done + 1, self.tally.skipped + 1
                self._skipped.add(run.number)
                untracked += figures.get("is_tracked") is False
            elif isinstance(entry, _ActiveRun):
                changed += entry.folder.has_other_work()
        again = f" {counted(changed, 'run')} will be redone for a changed instance or configuration." * bool(changed)
        self.listener.notice(f"Resuming with {counted(self.tally.skipped, 'run')} done.{again}")
        if untracked and self.tracker:
            self.listener.warning(f"{untracked:,} of those ran without tracking, so MLflow and `compare` lack them.")

    def _runs_left(self) -> Iterator[_ActiveRun]:
        """Yield the runs still to do. One whose input cannot be read is recorded as failed instead."""
        for run in self.runs:
            if run.number in self._skipped:
                continue
            entry = self._entry_for(run)
            if isinstance(entry, InputError):
                self._fail(run, failed_slice(entry).figures)
            else:
                yield entry._replace(task=entry.folder.resumed(entry.task)) if self.resume else entry

    def _entry_for(self, run: Run) -> _ActiveRun | InputError:
        try:
            instance, warm_start, fingerprints, sequel, given = self.read(run)
        except InputError as error:
            return error
        task = SliceTask(
            Job(instance, warm_start, run.config), self.cpus_per_run, self.tracker is not None, sequel, given
        )
        return _ActiveRun(run, task, RunFolder(self.out / run.folder, task, fingerprints))

    def _store(self, entry: _ActiveRun, result: SliceResult) -> _ActiveRun | None:
        """Write a slice's result. Returns the run with its next slice, if it needs one."""
        if self.tracker and result.record:
            result.record.tags["file"] = str(entry.run.file)
            self.tracker.add_child(result.record)
        if not result.files and not result.checkpoint:
            reason = f"{entry.run.file}: {result.figures['reason']}"
            self._fail(entry.run, result.figures | {"instance": entry.task.job.instance.name, "reason": reason})
            return None
        entry.folder.keep(result, functools.partial(self._warn, entry.run))
        if result.checkpoint:
            self._summarise(entry, "unfinished", result.figures | {"stopped_by": None, "reason": None})
            task = entry.task._replace(checkpoint=result.checkpoint, cpu_seconds=result.figures["cpu_seconds"])
            return entry._replace(task=task)
        self._summarise(entry, "done", result.figures)
        self.tally.done += 1
        return None

    def _summarise(self, entry: _ActiveRun, status: str, figures: dict[str, Any]) -> None:
        plan = (entry.run.folder / "plan.json").as_posix() if "cost" in figures else None
        row = entry.run.row(status, instance=entry.task.job.instance.name, plan=plan, **figures)
        self.summary.replace(entry.run.number, row)
        if status == "done":
            self.hear(entry.run, figures)

    def _fail(self, run: Run, figures: dict[str, Any]) -> None:
        self.summary.replace(run.number, run.row("failed", **figures))
        self.tally.failed += 1
        self.hear(run, figures)
        self._warn(run, figures["reason"])

    def _warn(self, run: Run, text: str) -> None:
        if run.file not in self._warned_of and len(self._warned_of) < MOST_WARNINGS:
            self._warned_of.add(run.file)
            self.listener.warning(text)
