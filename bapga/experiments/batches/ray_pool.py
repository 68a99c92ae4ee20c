"""Works a batch's turns on Ray."""

from bapga.errors import BackendError
from bapga.islands.ray_link import JOIN_SECONDS, RayLink
from bapga.model.listener import Listener
from bapga.runtime.cancellation import arrives, is_interrupted

EMBEDDED_START_SECONDS = 180


class RayPool:
    def __init__(self, address: str | None, cpus_per_run: int, listener: Listener) -> None:
        self._link, self._listener = RayLink("bapga.experiments.batches.ray_tasks:RayTasks", address), listener
        self._opened, self.slots = self._link.sidecar.call("open", cpus_per_run), 0

    def check(self) -> None:
        if not self._link.address:
            self._listener.notice("Waiting for Ray to start.")
        patience = JOIN_SECONDS if self._link.address else EMBEDDED_START_SECONDS
        if not arrives(self._opened, patience):
            if is_interrupted():
                return
            raise self._link.failure(f"it did not answer within {patience} s")
        if error := self._opened.exception():
            raise self._link.failure(error)
        self.slots = self._opened.result()

    def exchange(self, orders: list[tuple[int, bytes]]) -> list[tuple[int, bytes]]:
        answer = self._link.sidecar.call("exchange", orders)
        if not arrives(answer):
            return []
        try:
            turns, slots = answer.result()
        except BackendError as error:
            raise BackendError(f"{self._link.failure(error)}; --resume goes on from here") from None
        if slots != self.slots:
            self._listener.notice(f"The cluster now has room for {slots:,} run{'s' * (slots != 1)} at a time.")
        self.slots = slots
        return list(turns)

    def close(self) -> None:
        self._link.close()
