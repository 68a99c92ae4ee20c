"""A solve's checkpoint in its output folder."""

import contextlib
import time
from pathlib import Path
from typing import Any

from bapga.errors import InputError
from bapga.formats.files import write_bytes
from bapga.islands.checkpoint import Checkpoint, pack, unpack
from bapga.islands.state import Checkpointer, SearchState
from bapga.model.listener import Listener

FILE_NAME, SET_ASIDE_NAME = "checkpoint.npz", "checkpoint.earlier.npz"

# A checkpoint is written after an epoch, but at most this often, and so seldom that it takes this share of the time.
LEAST_SECONDS, TIME_SHARE = 1.0, 0.02

_AFRESH = "leave out --resume to start afresh"


def read_checkpoint(folder: Path) -> Checkpoint | None:
    """None if there is none. Raises InputError."""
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
    """Goes on from `earlier`, which must be of the same course, or else starts afresh."""

    def __init__(self, folder: Path, course: dict[str, Any], earlier: Checkpoint | None, listener: Listener) -> None:
        self._path, self._course, self._listener = folder / FILE_NAME, course, listener
        self._due, self._has_warned = 0.0, False
        self._is_way_clear = earlier is not None
        if earlier:
            self._refuse_another_course(earlier.course)
            self.earlier = earlier.progress

    def _refuse_another_course(self, earlier: dict[str, Any]) -> None:
        if earlier["instance"] != self._course["instance"]:
            raise InputError(f"{self._path}: is for another instance, or the instance has changed; {_AFRESH}")
        for key in {**self._course, **earlier}:
            if (before := earlier.get(key, "none")) != (now := self._course.get(key, "none")):
                raise InputError(f"{self._path}: was made with {key} = {before}, not {now}; {_AFRESH}")

    def _clear_the_way(self) -> None:
        """A forgotten --resume must not cost an unfinished search."""
        folder, self._is_way_clear = self._path.parent, True
        with contextlib.suppress(InputError, OSError):
            if (found := read_checkpoint(folder)) and not found.is_finished:
                self._path.replace(folder / SET_ASIDE_NAME)
                self._listener.notice(
                    f"The checkpoint of an earlier, unfinished search is kept as {folder / SET_ASIDE_NAME}."
                )

    def epoch_ended(self, progress: SearchState) -> None:
        if time.monotonic() >= self._due:
            self._write(Checkpoint(self._course, progress))

    def search_ended(self, progress: SearchState, *, is_finished: bool) -> None:
        self._write(Checkpoint(self._course, progress, is_finished))

    def _write(self, checkpoint: Checkpoint) -> None:
        if not self._is_way_clear:
            self._clear_the_way()
        began = time.monotonic()
        try:
            write_bytes(self._path, pack(checkpoint))
        except InputError as error:
            if not self._has_warned:
                self._listener.warning(str(error))
            self._has_warned = True
        self._due = began + max(LEAST_SECONDS, (time.monotonic() - began) / TIME_SHARE)
