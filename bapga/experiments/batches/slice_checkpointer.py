"""Pauses a solve at the end of its time slice, and resumes it in the next."""

import contextlib
import time

from bapga.errors import InputError
from bapga.islands.checkpoint import Checkpoint, pack, unpack
from bapga.islands.state import Checkpointer, SearchState
from bapga.model.former_reading import stored_forms
from bapga.pipeline.job import Job


class SliceCheckpointer(Checkpointer):
    """Resumes from the bytes of an `earlier` checkpoint, and sets `checkpoint` if the search pauses after `seconds`."""

    def __init__(self, job: Job, earlier: bytes | None, seconds: float) -> None:
        self._job, self._slice_ends = job, time.monotonic() + seconds
        self.checkpoint: bytes | None = None
        if earlier:
            # A checkpoint that was damaged on disk costs its own run's progress and no more.
            with contextlib.suppress(InputError):
                stored, own = unpack(earlier, "the checkpoint"), job.fingerprint()
                if any(stored.fingerprint == own | {"instance": known} for known in stored_forms(job.instance)):
                    self.earlier = stored.state

    def wants_pause(self) -> bool:
        return time.monotonic() >= self._slice_ends

    def search_ended(self, state: SearchState, *, is_finished: bool) -> None:
        if not is_finished:
            self.checkpoint = pack(Checkpoint(self._job.fingerprint(), state))
