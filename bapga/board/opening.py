"""Opens a board: the saved one with any news from its files, or else a new one."""

import contextlib
import hashlib
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from bapga.board.board import Board
from bapga.board.editing import Edited
from bapga.board.files import read_upload
from bapga.board.history import History
from bapga.board.moves import past_lines
from bapga.board.reloading import reloaded
from bapga.board.state import BoardState, plain, validated
from bapga.errors import InputError, NoPlanError
from bapga.formats.files import read_bytes
from bapga.formats.plans import read_plan
from bapga.model.instance import Instance
from bapga.model.matching import earlier_stays
from bapga.model.plan import Plan
from bapga.model.text import some_of
from bapga.pipeline.solving import solve

# The search for a first plan, if none is given.
FIRST_PLAN_SECONDS = 2


def default_folder(file: Path) -> Path:
    """Return the board's folder for an input file. Another file of the same name gets another folder."""
    usual, path = Path("results", file.stem, "board"), str(file.resolve())
    own = usual.with_name(f"board-{hashlib.sha256(path.encode(errors='replace')).hexdigest()[:8]}")
    saved = None if own.exists() else History.read(usual)
    return own if own.exists() or (saved and saved.saved.inputs.get("path") != path) else usual


def open_board(
    file: Path, instance: Instance, plan_file: Path | None, folder: Path, reading: dict[str, Any] | None = None
) -> Board:
    """`instance` was read from `file` with the keywords `reading`. Raises InputError.

    What the files change on a saved board can be undone.
    """
    inputs: dict[str, Any] = {
        "path": str(file.resolve()),
        "instance": instance.fingerprint(),
        "plan": plan_file and _hash(read_bytes(plan_file)),
    }
    inputs |= {"content": _hash(read_bytes(file)), "calls": _hash(json.dumps(plain(instance)["vessels"]).encode())}
    left_out, rate = instance.provenance.left_out, instance.provenance.moves_per_crane_hour
    inputs |= {"moves_per_crane_hour": rate}
    news = [f"Rows of {file.name} with a fault were passed over: {some_of(left_out)}"] * bool(left_out)
    if not (history := History.read(folder)):
        blank = BoardState(instance, {}, plain(instance))
        _, state, lines = _with_plan_file(blank, plan_file) if plan_file else _with_first_plan(blank)
        return Board(History.begin(folder, inputs, state), [*news, *lines, *past_lines(state, state)], rate)
    known, before = history.saved.inputs, history.state
    if known["instance"] != inputs["instance"]:
        if _has_newer_calls(history, inputs, instance):
            news = ["The terminal has changed since this board was last open. The board's calls are kept."]
            label, state, lines = _with_terminal(history, instance, reading or {})
        else:
            news.append(f"{file.name} has changed since this board was last open, and was loaded over it.")
            label, state, lines = reloaded(before, instance, file.name)
        history.record(label, state, inputs | {"plan": known["plan"]})
        news += lines
    else:
        news = []
    if plan_file and known["plan"] != inputs["plan"]:
        label, state, lines = _with_plan_file(history.state, plan_file)
        history.record(label, state, inputs)
        news += [f"{plan_file.name} has replaced the saved board's plan. Undo brings that back.", *lines]
    return Board(history, [*news, *(past_lines(before, history.state) if news else ())], rate)


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _has_newer_calls(history: History, inputs: dict[str, Any], instance: Instance) -> bool:
    """Whether the starting file has no news of the calls, so that only the terminal has changed."""
    known, source = history.saved.inputs, history.state.source
    if "content" not in known:
        # Format 1 did not note that. If the terminal is what changed, its calls are left alone.
        return plain(instance) | {"vessels": None} != source | {"vessels": None}
    is_same_file = known["content"] == inputs["content"]
    return is_same_file or (bool(history.state.loaded_file) and known["calls"] == inputs["calls"])


def _with_terminal(history: History, instance: Instance, reading: dict[str, Any]) -> Edited:
    """Give the board the instance's terminal. A loaded list is read again, since its work depends on the terminal."""
    state, fresh = history.state, None
    if state.loaded_file and reading.get("terminal"):
        with contextlib.suppress(InputError):
            upload = read_upload(state.loaded_file, history.kept_file(state.loaded_file), state, reading)
            fresh = upload.instance if upload.is_list else None
    elif reading.get("terminal"):
        fresh = instance
    listed = [call for call in state.source["vessels"] if call["id"] not in state.unlisted]
    try:
        fresh = fresh or validated(Instance, plain(instance) | {"vessels": listed})
    except InputError as error:
        raise InputError(f"the terminal has changed, and the saved board's calls do not fit it:\n{error}") from None
    before, rate = history.saved.inputs.get("moves_per_crane_hour"), instance.provenance.moves_per_crane_hour
    label, changed, lines = reloaded(state, fresh, "the terminal", work_scale=before / rate if before and rate else 1)
    return Edited(label, replace(changed, loaded_file=state.loaded_file), lines)


def _with_first_plan(state: BoardState) -> Edited:
    with contextlib.suppress(NoPlanError):
        result = solve(state.calls, time_limit=FIRST_PLAN_SECONDS, backend="local", tracking=False)
        return Edited("", state.with_plan(result.plan))
    line = "No valid plan was found at once, so each vessel was put at a berth on its arrival."
    return Edited("", state.adopted(), (line,))


def _with_plan_file(state: BoardState, path: Path) -> Edited:
    instance, berths, news = state.instance, {berth.id for berth in state.instance.berths}, []
    plan = read_plan(path, instance)
    matched = {name: stay for name, stay in earlier_stays(instance, plan).items() if stay.berth in berths}
    stays = tuple(
        stay.with_times(instance.calendar.time).model_copy(update={"vessel": name}) for name, stay in matched.items()
    )
    if new := [call.id for call in instance.vessels if call.id not in matched]:
        news.append(f"{path.name} has no stay for these, which were put at a berth on their arrival: {some_of(new)}")
    used = {stay.vessel for stay in matched.values()}
    if gone := sorted({stay.vessel for stay in plan.assignments} - used - set(new)):
        news.append(f"These of {path.name} are not among the calls, and were left out: {some_of(gone)}")
    changes = plan.changes and plan.changes.model_copy(
        update={"kept": tuple(name for name, stay in matched.items() if stay.vessel in plan.changes.kept)}
    )
    return Edited(f"Open {path.name}", state.with_plan(Plan(assignments=stays, changes=changes)), tuple(news))
