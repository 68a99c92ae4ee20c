"""Pauses a solve at the end of its time slice, and resumes it in the next."""

import contextlib
import time

from bapga.errors import InputError
from bapga.islands.checkpoint import Checkpoint, pack, unpack
from bapga.islands.state import Checkpointer, SearchState
from bapga.pipeline.job import Job
from bapga.pipeline.upgrading import upgraded


class SliceCheckpointer(Checkpointer):
    """Resumes from the bytes of an `earlier` checkpoint, and sets `checkpoint` if the search pauses after `seconds`."""

    def __init__(self, job: Job, earlier: bytes | None, seconds: float) -> None:
        self._job, self._slice_ends = job, time.monotonic() + seconds
        self.checkpoint: bytes | None = None
        if earlier:
            # A checkpoint that was damaged on disk costs its own run's progress and no more.
            with contextlib.suppress(InputError):
                stored = upgraded(unpack(earlier, "the checkpoint"), job.instance)
                if stored.fingerprint == job.fingerprint():
                    self.earlier = stored.state

    def wants_pause(self) -> bool:
        return time.monotonic() >= self._slice_ends

    def search_ended(self, state: SearchState, *, is_finished: bool) -> None:
        if not is_finished:
            self.checkpoint = pack(Checkpoint(self._job.fingerprint(), state))
