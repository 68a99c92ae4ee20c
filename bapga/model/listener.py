"""What a solve tells its listeners."""

from dataclasses import dataclass

from bapga.model.config import Config
from bapga.model.instance import Instance
from bapga.model.result import Epoch, Result, Tally


class Listener:
    """Follows a solve. Override the events of interest; they are called from the solving thread."""

    def started(self, instance: Instance, config: Config) -> None:
        """`config` has its defaults worked out."""

    def resumed(self, epochs: tuple[Epoch, ...]) -> None:
        """The search goes on from a checkpoint, after these epochs."""

    def notice(self, text: str) -> None:
        """Something that the user may be waiting on."""

    def warning(self, text: str) -> None:
        """Something went wrong, and the solve goes on."""

    def epoch_ended(self, epoch: Epoch) -> None:
        pass

    def finished(self, result: Result) -> None:
        """The plan has been checked and written."""

    def batch_advanced(self, tally: Tally) -> None:
        """Called several times a second. A batch sends only this, notices and warnings."""


@dataclass
class ListenerGroup(Listener):
    """Passes each event on to several listeners."""

    listeners: list[Listener]

    def started(self, instance: Instance, config: Config) -> None:
        for listener in self.listeners:
            listener.started(instance, config)

    def resumed(self, epochs: tuple[Epoch, ...]) -> None:
        for listener in self.listeners:
            listener.resumed(epochs)

    def notice(self, text: str) -> None:
        for listener in self.listeners:
            listener.notice(text)

    def warning(self, text: str) -> None:
        for listener in self.listeners:
            listener.warning(text)

    def epoch_ended(self, epoch: Epoch) -> None:
        for listener in self.listeners:
            listener.epoch_ended(epoch)

    def finished(self, result: Result) -> None:
        for listener in self.listeners:
            listener.finished(result)

    def batch_advanced(self, tally: Tally) -> None:
        for listener in self.listeners:
            listener.batch_advanced(tally)
