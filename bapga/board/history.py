"""The board's state with its undo history, in a file that is rewritten atomically at every change."""

import contextlib
import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from bapga.board.files import safe_suffix
from bapga.board.state import BoardState, Entries
from bapga.errors import InputError, file_error
from bapga.formats.files import read_bytes, write_file

FORMAT, FILE_NAME, LOADED_FOLDER = 2, "board.json", "loaded"

# The oldest steps are forgotten beyond so many, or so many changed entries in all.
MOST_STEPS, MOST_ENTRIES = 200, 20_000


class Step(NamedTuple):
    """A change, with the entries that it touched as they were and as they became. None is an entry that is absent."""

    label: str
    before: Entries
    after: Entries


class Saved(NamedTuple):
    """The content of board.json. `inputs` identifies the files that the board was last started with."""

    inputs: dict[str, Any]
    entries: Entries
    revision: int = 0
    undo: tuple[Step, ...] = ()
    redo: tuple[Step, ...] = ()


class History:
    """A change is written before it counts, so one that cannot be saved raises InputError and changes nothing."""

    def __init__(self, folder: Path, saved: Saved, state: BoardState) -> None:
        self._path, self.saved, self.state = folder / FILE_NAME, saved, state

    @classmethod
    def begin(cls, folder: Path, inputs: dict[str, Any], state: BoardState) -> "History":
        history = cls(folder, Saved(inputs, state.entries()), state)
        history._write(history.saved, state)
        return history

    @classmethod
    def read(cls, folder: Path) -> "History | None":
        """Return None if the folder has no board. Raises InputError."""
        path = folder / FILE_NAME
        try:
            data = json.loads(path.read_bytes())
            if data["format"] <= FORMAT:
                undo, redo = (tuple(Step(*step) for step in data[key]) for key in ("undo", "redo"))
                saved = Saved(dict(data["inputs"]), data["entries"], int(data["revision"]), undo, redo)
                return cls(folder, saved, BoardState.of(saved.entries))
        except FileNotFoundError:
            return None
        except (OSError, ValueError, LookupError, TypeError):
            raise file_error(path, "is damaged, or is no saved board; move it away, or give another --out") from None
        raise file_error(path, f"has format {data['format']}, which needs a later version of bapga")

    def record(self, label: str, state: BoardState, inputs: dict[str, Any] | None = None) -> None:
        """Make this the state. If it is the same as before, there is nothing to undo."""
        saved, entries = self.saved._replace(inputs=inputs or self.saved.inputs), state.entries()
        if keys := [key for key in {**saved.entries, **entries} if saved.entries.get(key) != entries.get(key)]:
            step = Step(label, {key: saved.entries.get(key) for key in keys}, {key: entries.get(key) for key in keys})
            saved = saved._replace(entries=entries, undo=_recent([*saved.undo, step]), redo=())
        if saved != self.saved:
            _refuse_unreadable(entries)
            self._write(saved, state)

    def keep_file(self, name: str, data: bytes) -> str:
        """Store a file that is being loaded, and return its name here. Files that no step refers to are removed."""
        folder, saved = self._path.with_name(LOADED_FOLDER), self.saved
        entries = (saved.entries, *(side for step in (*saved.undo, *saved.redo) for side in (step.before, step.after)))
        needed = {one.get("loaded_file") for one in entries}
        for path in folder.glob("[0-9a-f]" * 16 + "*"):
            with contextlib.suppress(OSError):
                if path.name not in needed:
                    path.unlink()
        write_file(path := folder / f"{hashlib.sha256(data).hexdigest()[:16]}{safe_suffix(name)}", data)
        return path.name

    def kept_file(self, name: str) -> bytes:
        """Raises InputError."""
        return read_bytes(self._path.with_name(LOADED_FOLDER) / Path(name).name)

    def undo(self) -> None:
        if (saved := self.saved).undo:
            *earlier, step = saved.undo
            self._restore(saved._replace(undo=tuple(earlier), redo=(*saved.redo, step)), step.before)

    def redo(self) -> None:
        if (saved := self.saved).redo:
            *later, step = saved.redo
            self._restore(saved._replace(undo=(*saved.undo, step), redo=tuple(later)), step.after)

    def _restore(self, saved: Saved, changed: Entries) -> None:
        entries = {key: value for key, value in (saved.entries | changed).items() if value is not None}
        self._write(saved._replace(entries=entries), BoardState.of(entries))

    def _write(self, saved: Saved, state: BoardState) -> None:
        saved = saved._replace(revision=saved.revision + 1)
        write_file(self._path, json.dumps({"format": FORMAT, **saved._asdict()}, separators=(",", ":")))
        self.saved, self.state = saved, state


def _refuse_unreadable(entries: Entries) -> None:
    """Raise InputError for a state that the next start could not read, such as one with a time out of range."""
    try:
        BoardState.of(entries)
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"That change was not made, since the board could not be saved with it: {reason}") from None


def _recent(steps: list[Step]) -> tuple[Step, ...]:
    steps = steps[-MOST_STEPS:]
    while len(steps) > 1 and sum(len(step.after) for step in steps) > MOST_ENTRIES:
        del steps[0]
    return tuple(steps)
