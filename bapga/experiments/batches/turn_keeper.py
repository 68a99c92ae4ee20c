"""Pauses a solve at the end of its turn, and takes it up again at the next."""

import contextlib
import time

from bapga.errors import InputError
from bapga.experiments.batches.worker import Order
from bapga.islands.checkpoint import Checkpoint, pack, run_fingerprint, unpack
from bapga.islands.state import Checkpointer, SearchState
from bapga.model.former_reading import stored_forms


class TurnKeeper(Checkpointer):
    """`checkpoint` is set if the search was paused."""

    def __init__(self, order: Order, seconds: float) -> None:
        self._order, self._turn_ends = order, time.monotonic() + seconds
        self.checkpoint: bytes | None = None
        if order.checkpoint:
            # A checkpoint that was damaged on disk costs its own run's progress and no more.
            with contextlib.suppress(InputError):
                earlier = unpack(order.checkpoint, "the checkpoint")
                course = run_fingerprint(order.instance, order.warm_start, order.config)
                if any(earlier.course == course | {"instance": known} for known in stored_forms(order.instance)):
                    self.earlier = earlier.progress

    def wants_pause(self) -> bool:
        return time.monotonic() >= self._turn_ends

    def search_ended(self, progress: SearchState, *, is_finished: bool) -> None:
        if not is_finished:
            order = self._order
            self.checkpoint = pack(
                Checkpoint(run_fingerprint(order.instance, order.warm_start, order.config), progress)
            )
