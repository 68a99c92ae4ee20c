"""The batch's main loop: keep the pool supplied, and put away what comes back."""

import functools
import pickle
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from bapga.errors import InputError
from bapga.experiments.batches.pool import Pool
from bapga.experiments.batches.run_folder import RunFolder
from bapga.experiments.batches.runs import Run, Runs
from bapga.experiments.batches.summary import Summary
from bapga.experiments.batches.worker import Order, Turn, failed_turn
from bapga.model.former_reading import stored_forms
from bapga.model.instance import Instance
from bapga.model.listener import Listener
from bapga.model.replan import WarmStart
from bapga.model.result import Tally
from bapga.model.text import counted
from bapga.runtime.cancellation import is_interrupted
from bapga.tracking.batch_tracker import BatchTracker

MOST_WARNINGS = 20
SLOW_START_SECONDS = 20


class _Task(NamedTuple):
    run: Run
    order: Order
    folder: RunFolder


@dataclass
class Dispatcher:
    """Holds two orders per slot at most: enough that no worker waits and an autoscaler sees demand, and so few that
    its memory does not grow with the batch."""

    runs: Runs
    read: Callable[[Path], tuple[Instance, WarmStart]]
    cpus_per_run: int
    out: Path
    resume: bool
    tracker: BatchTracker | None
    listener: Listener

    def __post_init__(self) -> None:
        self.tally, self.summary = Tally(len(self.runs)), Summary(self.out / "summary.csv")
        self._read = functools.lru_cache(maxsize=1)(self._read_or_fault)
        self._warned_of: set[Path] = set()
        self._skipped: set[int] = set()
        for run in self.runs:
            self.summary.append(run.row("not run"))

    def work_off(self, pool: Pool) -> None:
        """Until all runs have ended, or an interrupt."""
        fresh, under_way, outgoing = self._tasks(), dict[int, _Task](), list[_Task]()
        first_reply_due: float | None = time.monotonic() + SLOW_START_SECONDS
        while not is_interrupted():
            while len(under_way) + len(outgoing) < 2 * max(1, pool.slots) and (task := next(fresh, None)):
                outgoing.append(task)
            if not under_way and not outgoing:
                break
            under_way |= {task.run.number: task for task in outgoing}
            replies, outgoing = pool.exchange([(task.run.number, pickle.dumps(task.order)) for task in outgoing]), []
            for number, reply in replies:
                outgoing += self._put_away(under_way.pop(number), pickle.loads(reply))
                first_reply_due = None
            if first_reply_due and time.monotonic() > first_reply_due:
                self.listener.notice(
                    "No run is back yet. A machine's first run compiles the search, for about a minute."
                )
                first_reply_due = None
            self.summary.write_if_due()
            self.listener.batch_advanced(self.tally)

    def list_earlier_work(self) -> None:
        """Enter the runs that an earlier sitting finished, so that the summary never shows less than it did."""
        changed = untracked = 0
        for run in self.runs:
            if is_interrupted():
                return
            is_there = (self.out / run.folder).is_dir()
            task = self._task_for(run) if is_there else None
            if isinstance(task, _Task) and (figures := task.folder.finished_figures()):
                self._enter(task, "done", figures)
                self.tally.done, self.tally.skipped = self.tally.done + 1, self.tally.skipped + 1
                self._skipped.add(run.number)
                untracked += figures.get("is_tracked") is False
            elif isinstance(task, _Task):
                changed += task.folder.has_other_work()
        again = f" {counted(changed, 'run')} will be redone for a changed instance or configuration." * bool(changed)
        self.listener.notice(f"Resuming with {counted(self.tally.skipped, 'run')} done.{again}")
        if untracked and self.tracker:
            self.listener.warning(f"{untracked:,} of those ran without tracking, so MLflow and `compare` lack them.")

    def _tasks(self) -> Iterator[_Task]:
        for run in self.runs:
            if run.number in self._skipped:
                continue
            task = self._task_for(run)
            if isinstance(task, InputError):
                self._fail(run, failed_turn(task).figures)
            else:
                yield task._replace(order=task.folder.take_up(task.order)) if self.resume else task

    def _task_for(self, run: Run) -> _Task | InputError:
        found = self._read(run.file)
        if isinstance(found, InputError):
            return found
        forms, warm_start = found
        tasks = []
        for fingerprint, instance in forms.items():
            order = Order(instance, warm_start, run.config, self.cpus_per_run, is_tracked=self.tracker is not None)
            tasks.append(_Task(run, order, RunFolder(self.out / run.folder, order, fingerprint)))
        return next((task for task in tasks if not task.folder.has_other_work()), tasks[0]) if tasks[1:] else tasks[0]

    def _put_away(self, task: _Task, turn: Turn) -> list[_Task]:
        """Returns the task again if the solve needs another turn."""
        if self.tracker and turn.record:
            turn.record.tags["file"] = str(task.run.file)
            self.tracker.add(turn.record)
        if not turn.files and not turn.checkpoint:
            reason = f"{task.run.file}: {turn.figures['reason']}"
            self._fail(task.run, turn.figures | {"instance": task.order.instance.name, "reason": reason})
            return []
        task.folder.keep(turn)
        if turn.checkpoint:
            self._enter(task, "unfinished", turn.figures | {"stopped_by": None, "reason": None})
            order = task.order._replace(checkpoint=turn.checkpoint, cpu_seconds=turn.figures["cpu_seconds"])
            return [task._replace(order=order)]
        self._enter(task, "done", turn.figures)
        self.tally.done += 1
        return []

    def _enter(self, task: _Task, status: str, figures: dict[str, Any]) -> None:
        plan = (task.run.folder / "plan.json").as_posix() if "cost" in figures else None
        self.summary.replace(
            task.run.number, task.run.row(status, instance=task.order.instance.name, plan=plan, **figures)
        )

    def _fail(self, run: Run, figures: dict[str, Any]) -> None:
        self.summary.replace(run.number, run.row("failed", **figures))
        self.tally.failed += 1
        if run.file not in self._warned_of and len(self._warned_of) < MOST_WARNINGS:
            self._warned_of.add(run.file)
            self.listener.warning(figures["reason"])

    def _read_or_fault(self, file: Path) -> tuple[dict[str, Instance], WarmStart] | InputError:
        try:
            if file.is_dir():
                raise InputError(f"{file}: holds no instance file")
            instance, warm_start = self.read(file)
        except InputError as error:
            return error
        return stored_forms(instance) if self.resume else {instance.fingerprint(): instance}, warm_start
