"""Runs a solve in the background, from the plan on the board."""

import threading
import time
from dataclasses import replace
from typing import Annotated

from pydantic import Field

from bapga.board.state import BoardState
from bapga.board.vessel_edits import pinned_to
from bapga.errors import BapgaError, NoPlanError
from bapga.model.config import Config, ReplanConfig
from bapga.model.instance import Instance
from bapga.model.listener import Listener
from bapga.model.plan import Plan, begun_by
from bapga.model.record import Amount, Record
from bapga.model.replan import DEFAULT_CHANGE_METRES, WarmStart, usual_change_price
from bapga.model.result import Incumbent, StopReason
from bapga.model.text import some_of
from bapga.pipeline.job import Job
from bapga.pipeline.on_arrival import confined, with_soonest_start
from bapga.pipeline.solving import solve_job
from bapga.runtime.cancellation import CancelToken


class Wishes(Record):
    """What the planner asks of a solve. A plan that `is_steady` pays the usual prices for its changes.

    The vessel `on_arrival` berths as soon as it can.
    """

    seconds: Annotated[Amount, Field(gt=0, le=3600)] = 30
    keeps_moved: bool = True
    is_steady: bool = True
    on_arrival: str | None = None


class Optimisation(Listener):
    """One solve of a state, which begins at once.

    Attributes:
        best: The best plan so far, with its number, which rises with each better one.
        outcome: Why it has ended, or None while it runs.
        notes: What the solve warns of, or has given up.
        assumptions: What it has taken as past, and why.
    """

    def __init__(self, state: BoardState, wishes: Wishes) -> None:
        self.state, self.wishes, self._cancel = state, wishes, CancelToken()
        self.best: tuple[int, Incumbent] | None = None
        self.outcome: str | None = None
        self.notes: list[str] = []
        self.assumptions: list[str] = []
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def stop(self, *, waits: bool = False) -> None:
        self._cancel.cancel()
        if waits:
            self._thread.join()

    def notice(self, text: str) -> None:
        self.assumptions += [text] * (text not in self.assumptions)

    def warning(self, text: str) -> None:
        self.notes += [text] * (text not in self.notes)

    def improved(self, best: Incumbent) -> None:
        if name := self.wishes.on_arrival:
            whole = best.plan
            best = replace(best, plan=lambda: confined(self.state.instance, self.state.plan, whole(), name))
        self.best = (self.best[0] + 1 if self.best else 1), best

    def _run(self) -> None:
        try:
            moved = (
                self.state.moved.intersection(self.state.stays) - self.state.begun - {self.wishes.on_arrival}
                if self.wishes.keeps_moved
                else frozenset()
            )
            if lost := _impossible_moves(self.state, moved):
                self.warning(f"These cannot stay where you put them: {some_of(sorted(lost))}.")
            instance = _with_pins(self.state, moved - lost)
            try:
                self.outcome = self._solve(instance)
            except NoPlanError:
                if instance is self.state.instance or self._cancel.is_cancelled:
                    raise
                self.warning("No plan keeps all your moves, so they were not kept.")
                self.outcome = self._solve(self.state.instance)
        except BapgaError as error:
            self.outcome = str(error)
        finally:
            self.outcome = self.outcome or "It ended with an error, which the server's terminal shows."

    def _solve(self, instance: Instance) -> str:
        name = self.wishes.on_arrival
        return with_soonest_start(instance, self.state.plan, name, self._search) if name else self._search(instance)

    def _search(self, instance: Instance) -> str:
        state, price = self.state, usual_change_price(instance) if self.wishes.is_steady else 0.0
        prices = ReplanConfig(berth_change=price, start_change=price, metre_change=price / DEFAULT_CHANGE_METRES)
        config = Config.model_validate(
            {"backend": "local", "time_limit": self.wishes.seconds, "replan": prices, "tracking": {"enabled": False}}
        )
        job = Job(instance, _warm_start_of(state), config)
        result = solve_job(job, None, self, time.monotonic(), self._cancel, resume=False)
        self.improved(Incumbent(result.cost, lambda: result.plan))
        if result.stopped_by is StopReason.OPTIMAL:
            return "Proven best for these options."
        return "Stopped." if result.stopped_by is StopReason.INTERRUPTED else "Done."


def _warm_start_of(state: BoardState) -> WarmStart:
    """Leaves out the stays that lie in the past without having begun, which a replan would take as begun."""
    overdue = begun_by(state.stays.values(), state.now, state.instance.calendar) - state.begun
    stays = tuple(stay for name, stay in state.stays.items() if name not in overdue)
    return WarmStart(Plan(assignments=stays) if stays else None, state.now)


def _impossible_moves(state: BoardState, moved: frozenset[str]) -> set[str]:
    """Return the moves to give up: the last to start in each violation in which no other vessel can give way."""
    pinned = {call.id for call in state.instance.vessels if call.pinned and call.pinned.start is not None}
    hours, lost = state.instance.calendar.hours, set[str]()
    for violation in sorted(state.violations, key=lambda one: len(one.vessels)):
        names = set(violation.vessels)
        own = names & moved if len(names) == 1 else names & moved - pinned
        if own and names <= (moved - lost) | state.begun | pinned:
            lost.add(max(own, key=lambda name: (hours(state.stays[name].start), name)))
    return lost


def _with_pins(state: BoardState, kept: frozenset[str]) -> Instance:
    """Return the instance with these vessels pinned to their stays, unless they are off a pin of their own."""
    kept -= {name for one in state.violations if one.rule == "pinned" for name in one.vessels}
    if not kept:
        return state.instance
    calls = (
        pinned_to(call, state.stays[call.id], state.instance)
        if call.id in kept and not (call.pinned and call.pinned.crane_ids)
        else call
        for call in state.instance.vessels
    )
    return state.instance.model_copy(update={"vessels": tuple(calls)})
