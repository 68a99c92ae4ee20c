"""Plays one scenario under each policy. None acts on a delay before it is known."""

import dataclasses
import math
from typing import Any, cast

import numpy as np

from bapga.engines.base.arrays import Floats, Ints
from bapga.engines.protocol import Engine, Formulation, Generation, Solution, best_first
from bapga.engines.robust.scenarios import Scenarios
from bapga.engines.selection import suits_beam
from bapga.experiments.simulation.holding import held_stays
from bapga.experiments.simulation.limits import planned_within_reach
from bapga.experiments.simulation.planned_calls import PlannedCalls
from bapga.experiments.simulation.settings import Settings
from bapga.model.instance import Instance
from bapga.model.plan import Assignment
from bapga.model.replan import past_of
from bapga.pipeline.going_on import briefly_improved
from bapga.runtime.cancellation import CancelToken
from bapga.runtime.deadline import NO_DEADLINE

# A replan takes in the vessels that are due this long after the last one that it may have news of.
LOOK_AHEAD_HOURS = 24

# Of the vessels that are due by then but planned to start later, it takes in only the first so many.
MOST_QUEUED = 16

POLISHINGS = 2

_SLACK = 1e-6

Stays = dict[str, Assignment]


class Player:
    """Plays scenarios of a plan. A scenario is a delay in steps for each of the vessels that have not begun.

    Each policy returns the stays of all vessels, unless `cancel` is set. In a player that `is_hasty`, the general
    engine replans without prices, which takes a quarter of the time.
    """

    def __init__(
        self, calls: PlannedCalls, settings: Settings, cancel: CancelToken | None = None, *, is_hasty: bool = False
    ) -> None:
        self._calls, self._settings, self._cancel = calls, settings, cancel or CancelToken()
        self._improve = _polished if is_hasty and not suits_beam(calls.whole) else briefly_improved
        self.scenarios = Scenarios(calls.left, calls.now, settings.delays, settings.seed)
        self._arrival = np.array([call.arrival for call in calls.left.vessels], float)

    def _arriving(self, rows: list[int], delays: Ints) -> Instance:
        left = self._calls.left
        return left.part(self._calls.delayed((left.vessels[row] for row in rows), delays[rows]))

    def hold(self, delays: Ints) -> Stays:
        calls = self._calls
        real = self._arriving(list(range(len(delays))), delays)
        return calls.begun | held_stays(real, calls.stays, past_of(calls.whole, calls.now, calls.begun), calls.horizon)

    def fcfs(self, delays: Ints) -> Stays:
        """Serve the vessels as they come. A pinned start is kept free until it has passed without its vessel."""
        calls, vessels = self._calls, self._calls.left.vessels
        pins = np.array([call.pinned.start if call.pinned else None for call in vessels], float)
        misses_pin = self._arrival + delays * calls.step_hours > pins + _SLACK
        begun, now = dict(calls.begun), calls.now
        for until in (*sorted(set(pins[misses_pin].tolist())), math.inf):
            known = self.scenarios.in_call_order(np.where(misses_pin & (pins >= until), 0, delays))
            instance = self._arriving([row for row, call in enumerate(vessels) if call.id not in begun], known)
            stays = planned_within_reach(instance, past_of(calls.whole, now, begun), calls, _greedy, "if too large")
            hidden = {vessels[row].id for row in np.flatnonzero(known != delays)}
            begun |= {name: stay for name, stay in stays.items() if stay.start < until - _SLACK and name not in hidden}
            now = until
        return begun

    def replan(self, delays: Ints) -> Stays:
        """Hold to the plan, and from the first news of a delay on, make a new one at each interval."""
        calls, settings, vessels = self._calls, self._settings, self._calls.left.vessels
        interval = max(1, math.ceil(settings.replan_interval / calls.step_hours - _SLACK)) * calls.step_hours
        announced_at = self._arrival + np.minimum(0, delays) * calls.step_hours - settings.notice_hours
        begun, planned, waiting = dict(calls.begun), dict(calls.stays), list(range(len(vessels)))
        if (now := calls.now) is None:
            now = math.floor(self._arrival.min() / calls.step_hours + _SLACK) * calls.step_hours
            # Early vessels need earlier replans. Going back by whole intervals leaves the later ones where they were.
            now -= interval * max(0, math.ceil((now - (self._arrival + delays * calls.step_hours).min()) / interval))
        while waiting and not self._cancel.is_cancelled:
            known = self.scenarios.in_call_order(np.where(announced_at <= now + _SLACK, delays, 0))
            expected = self._arrival + known * calls.step_hours
            until = now + max(interval, settings.notice_hours) + LOOK_AHEAD_HOURS
            if rows := self._in_view(waiting, expected, planned, until):
                past = past_of(calls.whole, now, begun)
                if known.any():
                    earlier = dataclasses.replace(
                        past, earlier={vessels[row].id: planned[vessels[row].id] for row in rows}
                    )
                    planned |= planned_within_reach(self._arriving(rows, known), earlier, calls, self._improve, "never")
                stays = held_stays(self._arriving(rows, delays), planned, past, calls.horizon)
                begun |= {name: stay for name, stay in stays.items() if stay.start < now + interval - _SLACK}
                waiting = [row for row in waiting if vessels[row].id not in begun]
            now += interval
        return begun

    def _in_view(self, waiting: list[int], expected: Floats, planned: Stays, until: float) -> list[int]:
        """Return the vessels planned to start before a time, the head of the queue, and their earlier calls."""
        vessels = self._calls.left.vessels
        starts = {row: planned[vessels[row].id].start for row in waiting}
        queue = sorted((row for row in waiting if expected[row] < until <= starts[row]), key=starts.__getitem__)
        left_out = set(queue[MOST_QUEUED:])
        rows = [row for row in waiting if min(expected[row], starts[row]) < until]
        by_arrival = sorted(set(rows) - left_out, key=self._arrival.__getitem__)
        last_call = {vessels[row].ship or vessels[row].id: self._arrival[row] for row in by_arrival}
        return [
            row for row in rows if self._arrival[row] <= last_call.get(vessels[row].ship or vessels[row].id, -math.inf)
        ]


def _polished(formulation: Formulation[Any], repaired: Solution | None) -> Solution:
    engine, rng = cast(Engine[Any], formulation.engine), np.random.default_rng(0)
    first = engine.merge(best_first([repaired, engine.greedy()]))
    # A deadline that has passed leaves the prices at 0.
    operators = engine.operators(first, NO_DEADLINE.at(0))
    plan = operators.construct(rng, NO_DEADLINE)
    for _ in range(POLISHINGS):
        focus = operators.choose_focus(plan, Generation(0, 0, 1), rng)
        plan = operators.improve(plan, focus, rng, NO_DEADLINE, persist=False)
    shortened: Solution = engine.shorten_stays(best_first([repaired, plan])[0])
    return shortened


def _greedy(formulation: Formulation[Any], _: Solution | None) -> Solution:
    solution: Solution = formulation.engine.greedy()
    return solution
