"""The events of a solve or a batch."""

from collections.abc import Iterable

from bapga.errors import field_error
from bapga.model.config import Config
from bapga.model.instance import Instance
from bapga.model.result import BatchResult, Epoch, Incumbent, Result, Tally
from bapga.model.simulation import Simulation
from bapga.model.study import Study


class Listener:
    """Follows a solve or a batch. Subclass it, override the events of interest, and pass it among `listeners`.

    Events come from the thread that called the solve, which waits for them. An exception in one ends the solve.
    """

    def started(self, instance: Instance, config: Config) -> None:
        """The instance is ready and the search begins. `config` has its defaults worked out."""

    def resumed(self, epochs: tuple[Epoch, ...]) -> None:
        """The search goes on from a checkpoint, after these epochs."""

    def notice(self, text: str) -> None:
        """Something was assumed, or the solve is waiting for something."""

    def warning(self, text: str) -> None:
        """Something went wrong, and the solve goes on."""

    def improved(self, best: Incumbent) -> None:
        """There is a first plan that keeps every limit, or a better one. `best.plan()` gives it."""

    def epoch_ended(self, epoch: Epoch) -> None:
        """The islands have evolved, and their best plans have been merged."""

    def finished(self, result: Result) -> None:
        """The plan has been checked and written. MLflow stores the run afterwards, so `result.run` is None."""

    def batch_advanced(self, tally: Tally) -> None:
        """Called several times a second during a batch, which sends no event of its single solves."""

    def batch_finished(self, result: BatchResult) -> None:
        """The batch's summary is written. MLflow stores its last runs afterwards, so `result.run` is None."""

    def simulation_finished(self, simulation: Simulation) -> None:
        """The simulation's files are written. MLflow stores its run afterwards, so `simulation.run` is None."""

    def study_finished(self, study: Study) -> None:
        """The study's files are written. MLflow stores its last runs afterwards, so `study.run` is None."""


class ListenerGroup(Listener):
    """Passes each event on to several listeners."""

    def __init__(self, listeners: Iterable[Listener]) -> None:
        self._listeners = list(listeners)
        for wrong in (one for one in self._listeners if not isinstance(one, Listener)):
            kind = "the class itself" if isinstance(wrong, type) else type(wrong).__name__
            raise field_error("listeners", f"each must be an instance of a subclass of bapga.Listener, not {kind}")

    def _send(self, event: str, *arguments: object) -> None:
        for listener in self._listeners:
            getattr(listener, event)(*arguments)

    def started(self, instance: Instance, config: Config) -> None:
        self._send("started", instance, config)

    def resumed(self, epochs: tuple[Epoch, ...]) -> None:
        self._send("resumed", epochs)

    def notice(self, text: str) -> None:
        self._send("notice", text)

    def warning(self, text: str) -> None:
        self._send("warning", text)

    def improved(self, best: Incumbent) -> None:
        self._send("improved", best)

    def epoch_ended(self, epoch: Epoch) -> None:
        self._send("epoch_ended", epoch)

    def finished(self, result: Result) -> None:
        self._send("finished", result)

    def batch_advanced(self, tally: Tally) -> None:
        self._send("batch_advanced", tally)

    def batch_finished(self, result: BatchResult) -> None:
        self._send("batch_finished", result)

    def simulation_finished(self, simulation: Simulation) -> None:
        self._send("simulation_finished", simulation)

    def study_finished(self, study: Study) -> None:
        self._send("study_finished", study)
