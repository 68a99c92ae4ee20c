"""Writes a solve's events into its MLflow record."""

import math

from bapga.model.config import Config
from bapga.model.listener import Listener
from bapga.model.result import Epoch, Result
from bapga.runtime.clock import Clock
from bapga.runtime.machine import usable_cores
from bapga.tracking.figures import Point, brief_curve, epoch_points, migrations_csv
from bapga.tracking.record import RunRecord, milliseconds_ago
from bapga.tracking.tracker import Tracker

FLUSH_SECONDS = 2.0


class SolveLog(Listener):
    """A listener that fills in a run's record.

    With a tracker, the record gets every island's curves and is sent during the solve. Without one, as in a batch's
    worker, it gets only a short overall curve, and the caller sends it after the solve.
    """

    def __init__(self, record: RunRecord, tracker: Tracker | None = None) -> None:
        self.record, self._tracker = record, tracker
        self._best, self._flushed_at, self._logged_at = math.inf, 0.0, 0.0
        self._skipped: Epoch | None = None

    def begin(self, clock: Clock, config: Config) -> None:
        """Open the run, with the clock's start as its start time and the islands that the search begins with."""
        self.record.parameters["islands"] = str(config.islands)
        self.record.began = milliseconds_ago(clock.elapsed)
        if self._tracker:
            self._tracker.open(self.record, clock.deadline_in(clock.remaining))

    def resumed(self, epochs: tuple[Epoch, ...]) -> None:
        if self._tracker:
            self._tracker.end_abandoned()
        for epoch in epochs:
            self.epoch_ended(epoch)

    def epoch_ended(self, epoch: Epoch) -> None:
        if self._tracker is None:
            return
        # Skip most epochs without an improvement in a long run, which would otherwise log too many points.
        if epoch.number > 100 and epoch.best_cost in (None, self._best) and epoch.seconds < 1.02 * self._logged_at:
            self._skipped = epoch
            return
        self._add_epoch(epoch)
        if epoch.seconds - self._flushed_at >= FLUSH_SECONDS and self._tracker.flush():
            self._flushed_at = epoch.seconds

    def finished(self, result: Result) -> None:
        if self._tracker is None:
            self.record.add(brief_curve(result.epochs))
        else:
            if self._skipped:
                self._add_epoch(self._skipped)
            self.record.files["migrations.csv"] = migrations_csv(result.epochs)
            self.record.add([Point("cores", result.actors or usable_cores(), result.seconds, 0)])
        self.record.add_result(result)

    def _add_epoch(self, epoch: Epoch) -> None:
        self.record.add(epoch_points(epoch, self._best))
        self._best = self._best if epoch.best_cost is None else epoch.best_cost
        self._logged_at, self._skipped = epoch.seconds, None
