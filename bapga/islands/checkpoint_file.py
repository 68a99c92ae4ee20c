"""Reads and writes the checkpoint in a solve's output folder."""

import contextlib
import time
from pathlib import Path
from typing import Any

from bapga.errors import InputError
from bapga.formats.files import write_file
from bapga.formats.outputs import vacate_earlier
from bapga.islands.checkpoint import Checkpoint, pack, unpack
from bapga.islands.state import Checkpointer, SearchState
from bapga.model.listener import Listener

FILE_NAME = "checkpoint.npz"

# The least time between two checkpoints, and the largest share of the time that writing them may take.
LEAST_SECONDS, TIME_SHARE = 1.0, 0.02

_AFRESH = "leave out --resume to start afresh"


def read_checkpoint(folder: Path) -> Checkpoint | None:
    """Return the folder's checkpoint, or None if there is none. Raises InputError if it cannot be read."""
    path = folder / FILE_NAME
    try:
        return unpack(path.read_bytes(), path)
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{error}; {_AFRESH}") from None


class CheckpointFile(Checkpointer):
    """Stores a solve's checkpoints in its folder. Raises InputError if `earlier` has another fingerprint."""

    def __init__(
        self, folder: Path, fingerprint: dict[str, Any], earlier: Checkpoint | None, listener: Listener
    ) -> None:
        self._path, self._fingerprint, self._listener = folder / FILE_NAME, fingerprint, listener
        self._due, self._has_warned = 0.0, False
        self._may_overwrite = earlier is not None
        if earlier:
            self._refuse_another_run(earlier)
            self.earlier = earlier.state

    def _refuse_another_run(self, checkpoint: Checkpoint) -> None:
        if (earlier := checkpoint.fingerprint)["instance"] != self._fingerprint["instance"]:
            raise InputError(f"{self._path}: is for another instance, or the instance has changed; {_AFRESH}")
        for key in {**self._fingerprint, **earlier}:
            if (before := earlier.get(key, "none")) != (now := self._fingerprint.get(key, "none")):
                raise InputError(f"{self._path}: was made with {key} = {before}, not {now}; {_AFRESH}")

    def _set_unfinished_aside(self) -> None:
        """Rename an unfinished search's checkpoint, so that a forgotten --resume does not lose it."""
        folder, self._may_overwrite = self._path.parent, True
        with contextlib.suppress(InputError, OSError):
            if (found := read_checkpoint(folder)) and not found.is_finished:
                kept = self._path.replace(vacate_earlier(self._path, self._path.read_bytes()))
                self._listener.notice(f"The checkpoint of an earlier, unfinished search is kept as {kept}.")

    def epoch_ended(self, state: SearchState) -> None:
        if time.monotonic() >= self._due:
            self._write(Checkpoint(self._fingerprint, state))

    def search_ended(self, state: SearchState, *, is_finished: bool) -> None:
        self._write(Checkpoint(self._fingerprint, state, is_finished))

    def _write(self, checkpoint: Checkpoint) -> None:
        if not self._may_overwrite:
            self._set_unfinished_aside()
        began = time.monotonic()
        try:
            write_file(self._path, pack(checkpoint))
        except InputError as error:
            if not self._has_warned:
                self._listener.warning(str(error))
            self._has_warned = True
        self._due = began + max(LEAST_SECONDS, (time.monotonic() - began) / TIME_SHARE)
