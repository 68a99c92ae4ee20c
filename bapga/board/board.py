"""The board that all tabs share. Each change names the revision that it was made on, so none overwrites another."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from bapga.board.editing import Edited
from bapga.board.edits import edited
from bapga.board.files import Upload
from bapga.board.history import History
from bapga.board.moves import past_lines
from bapga.board.optimising import Optimisation, Wishes
from bapga.board.reloading import reloaded
from bapga.board.state import BoardState
from bapga.board.view import bill_view, moves_view, plan_view
from bapga.errors import BapgaError
from bapga.model.text import printable

# So many of the proposals that were shown can still be accepted, although a better one has come since.
PROPOSALS_KEPT = 5

MOST_LINES = 200


class OutdatedError(BapgaError):
    """The board has changed since the page last saw it."""


class Board:
    """Every method may be called from any thread.

    `news` are the lines that say what opening it changed. With `moves_per_crane_hour`, the page shows work as moves.
    """

    def __init__(self, history: History, news: list[str], moves_per_crane_hour: float | None = None) -> None:
        self._moves_per_crane_hour = moves_per_crane_hour
        self._history, self._news, self._lock = history, news, threading.RLock()
        self._optimisation: Optimisation | None = None
        self._runs, self._details = 0, list[str]()
        self._shown: dict[str, BoardState] = {}
        self._view: tuple[BoardState, dict[str, Any]] | None = None

    @contextmanager
    def _changing(self, revision: int) -> Iterator[History]:
        """Hold the board for a change, which ends any proposal. Raises OutdatedError."""
        with self._lock:
            if revision != self._history.saved.revision:
                raise OutdatedError(
                    "The board was changed in another tab, so this change was not made. This is the board as it is now."
                )
            yield self._history
            self._news, self._details = [], []
            self.discard()

    def _record(self, revision: int, change: Callable[[History], Edited], notices: tuple[str, ...] = ()) -> None:
        with self._lock:
            with self._changing(revision) as history:
                before, (label, state, news) = history.state, change(history)
                lines, details = _news_of(before, state, news, notices)
                history.record(label, state)
            self._news, self._details = lines, details

    def edit(self, revision: int, data: dict[str, Any]) -> None:
        self._record(revision, lambda history: edited(history.state, data))

    def undo(self, revision: int) -> None:
        with self._lock:
            steps = self._history.saved.undo
            with self._changing(revision) as history:
                history.undo()
            self._news = [f"Undone: {step.label}" for step in steps[-1:]]

    def redo(self, revision: int) -> None:
        with self._changing(revision) as history:
            history.redo()

    def preview(self, upload: Upload) -> dict[str, Any]:
        """Return what loading a file would change, and the revision for which that holds."""
        with self._lock:
            _, state, news = _loaded(before := self._history.state, upload)
            lines, details = (
                list(map(printable, _shortened(part))) for part in _news_of(before, state, news, upload.notices)
            )
            return {"revision": self._history.saved.revision, "news": lines, "details": details}

    def load(self, revision: int, upload: Upload) -> None:
        def loaded(history: History) -> Edited:
            label, state, news = _loaded(history.state, upload)
            state = replace(state, loaded_file=history.keep_file(upload.name, upload.data))
            return Edited(label, state, (f"Loaded {upload.name}.", *news))

        self._record(revision, loaded, upload.notices)

    def optimise(self, revision: int, wishes: Wishes) -> None:
        with self._lock:
            with self._changing(revision) as history:
                self._runs += 1
            self._optimisation = Optimisation(history.state, wishes)

    def stop(self, *, waits: bool = False) -> None:
        if optimisation := self._optimisation:
            optimisation.stop(waits=waits)

    def discard(self) -> None:
        with self._lock:
            self.stop()
            self._optimisation, self._shown = None, {}

    def accept(self, revision: int, proposal: str) -> None:
        """Make the proposal that the page shows the plan."""
        with self._changing(revision) as history:
            history.record("Accept the proposal", self.state_of(proposal))

    def state_of(self, proposal: str | None = None) -> BoardState:
        """Return a proposal that was shown, or with None the board's own state. Raises OutdatedError."""
        with self._lock:
            if proposal and proposal not in self._shown:
                raise OutdatedError("That proposal is no longer there.")
            return self._shown[proposal] if proposal else self._history.state

    def state_for_files(self, proposal: str | None) -> BoardState:
        """Return `state_of` with the rate at which work is shown as moves, which a saved state does not hold."""
        state = self.state_of(proposal)
        provenance = replace(state.calls.provenance, moves_per_crane_hour=self._moves_per_crane_hour)
        return replace(state, calls=state.calls.with_provenance(provenance))

    def view(self, known: str | None = None) -> dict[str, Any] | None:
        """Return all that the page shows, or None if its `version` is still the `known` one."""
        with self._lock:
            history, run = self._history, self._optimisation
            # The outcome is read first: once it is set, the best plan is the last.
            outcome, best = (run.outcome, run.best) if run else (None, None)
            key = f"{self._runs}.{best[0]}" if best else None
            version = f"{history.saved.revision} {len(self._news)} {self._runs if run else 0} {key} {outcome is None}"
            if version == known:
                return None
            if not self._view or self._view[0] is not history.state:
                self._view = history.state, plan_view(history.state)
            proposal: dict[str, Any] | None = None
            if run:
                proposal = {
                    "outcome": outcome and printable(outcome),
                    "notes": list(map(printable, run.notes)),
                    "assumptions": list(map(printable, run.assumptions)),
                    "best": None,
                }
            if proposal and best and key:
                state = self._shown.get(key) or history.state.with_plan(best[1].plan())
                self._shown = dict([*self._shown.items(), (key, state)][-PROPOSALS_KEPT:])
                proposal["best"] = {"key": key, "plan": plan_view(state), "moves": moves_view(history.state, state)}
                proposal["best"]["bill"] = bill_view(history.state, state, run.wishes.on_arrival if run else None)
            undo, redo = (
                printable(steps[-1].label) if steps else None for steps in (history.saved.undo, history.saved.redo)
            )
            return {
                "version": version,
                "revision": history.saved.revision,
                "name": printable(history.state.instance.name),
                "plan": self._view[1],
                "proposal": proposal,
                "moves_per_crane_hour": self._moves_per_crane_hour,
                "undo": undo,
                "redo": redo,
                "news": list(map(printable, _shortened(self._news))),
                "details": list(map(printable, _shortened(self._details))),
            }


def _loaded(state: BoardState, upload: Upload) -> Edited:
    return reloaded(state, upload.instance, upload.name, may_hold_edits=not upload.is_list)


def _news_of(
    before: BoardState, after: BoardState, news: tuple[str, ...], notices: tuple[str, ...]
) -> tuple[list[str], list[str]]:
    """Return what a change did, and how its file was read and what it took as past."""
    if (before.now, before.calls.vessels) == (
        after.now,
        after.calls.vessels,
    ) and before.shown.notices == after.shown.notices:
        return [*news, *(past_lines(before, after) if after.now is not None else ())], list(notices)
    return [*news, *past_lines(before, after)], [*notices, *after.shown.notices]


def _shortened(lines: list[str]) -> list[str]:
    return [*lines[:MOST_LINES], *[f"and {len(lines) - MOST_LINES:,} more"] * (len(lines) > MOST_LINES)]
