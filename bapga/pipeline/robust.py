"""A robust solve: an ordinary search, and from its plan a search for the least mean cost under delays."""

import dataclasses
import functools
import math
import statistics
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.algorithms.memetic import MemeticEvolution
from bapga.engines.base.arrays import Floats, IntTable, Records
from bapga.engines.protocol import Solution, best_first
from bapga.engines.robust.formulation import HoldFormulation
from bapga.engines.robust.playing import play
from bapga.engines.robust.rostered_search import RosteredRobustEngine
from bapga.engines.robust.scenarios import Scenarios
from bapga.engines.robust.search.engine import RobustEngine
from bapga.engines.rules.plans import planned_berthings
from bapga.engines.rules.tables import Schedule
from bapga.engines.rules.time_grid import TimeGrid
from bapga.islands.driver import Driver
from bapga.islands.progress import SearchSetup
from bapga.islands.state import Checkpointer
from bapga.islands.stopping import is_improvement
from bapga.islands.task_runner import TaskRunner
from bapga.model.config import RobustConfig
from bapga.model.instance import Instance
from bapga.model.listener import Listener
from bapga.model.plan import Assignment, Plan, stays_in_hours
from bapga.model.result import Epoch, Incumbent, Result, Robustness, StopReason
from bapga.model.rounding import round_noise
from bapga.model.sampling import mean_interval
from bapga.model.stay import has_rosters
from bapga.model.text import amount, counted
from bapga.pipeline.final_plan import baseline_of, checked_plan
from bapga.pipeline.results import result_of
from bapga.pipeline.search import Search
from bapga.runtime.deadline import NO_DEADLINE

# Of the time left, the most that goes into the ordinary plan.
ORDINARY_SHARE = 0.2

# Playing one stay in one scenario takes about this long for each berth or vessel beside it, and for four more.
SECONDS_PER_NEIGHBOUR = 2e-8

# The same for a whole stay that has a roster.
SECONDS_PER_ROSTER = 2e-5

# So many of the search's last best plans are tried if the best misses too many limits on the fresh scenarios.
MOST_FALLBACKS = 8


def search_scenarios(instance: Instance) -> int:
    """Return how many scenarios to search with. Fewer would let it overfit, and more would slow each move."""
    counts = (100, 512), (300, 256), (3000, 64), (math.inf, 32)
    count = next(count for most, count in counts if len(instance.vessels) <= most)
    return max(32, count // 4) if has_rosters(instance) else count


def fresh_scenarios(instance: Instance) -> int:
    """Return how many other scenarios to judge the final plan on."""
    most, stays = (400, 20_000) if has_rosters(instance) else (2000, 600_000)
    return min(most, max(30, stays // len(instance.vessels)))


class _Ordinary(NamedTuple):
    """The ordinary plan's BERTHING records, and its bounds without and with the prices on changes, or NaN.

    Where stays have rosters, `plan` is the bytes of its JSON.
    """

    stays: Records
    bounds: Floats
    plan: NDArray[np.uint8]

    @classmethod
    def of_arrays(cls, arrays: dict[str, Any]) -> "_Ordinary":
        return cls._make(arrays.get(f"ordinary_{name}", np.zeros(0, np.uint8)) for name in cls._fields)

    def arrays(self) -> dict[str, Any]:
        return {f"ordinary_{name}": array for name, array in self._asdict().items() if len(array)}

    def assignments(self) -> tuple[Assignment, ...]:
        return Plan.model_validate_json(self.plan.tobytes()).assignments if len(self.plan) else ()


class _MessagesOnly(Listener):
    """Passes on notices and warnings, but not the ordinary search's costs, which are no means."""

    def __init__(self, listener: Listener) -> None:
        self._listener = listener

    def notice(self, text: str) -> None:
        self._listener.notice(text)

    def warning(self, text: str) -> None:
        self._listener.warning(text)


@dataclass
class RobustSearch:
    """Runs `ordinary` for a share of its time, and then the robust search on the same workers."""

    ordinary: Search
    delays: RobustConfig

    def run(self) -> Result:
        """Run both searches, and return the checked result. Raises NoPlanError or TooLargeError."""
        search, prepared, earlier = self.ordinary, self.ordinary.prepared, self.ordinary.checkpointer.earlier
        began, left = time.monotonic() - (earlier.searched if earlier else 0), prepared.left
        self._start = _Ordinary.of_arrays(earlier.preparation) if earlier else self._ordinary_plan()
        horizon = float(TimeGrid.of(prepared.left.in_hours()).time(self._start.stays["leaves"].max()))
        formulation = self._service = HoldFormulation(prepared.left, prepared.replan, horizon)
        if prepared.replan.prices_changes:
            self._service = HoldFormulation(prepared.left, prepared.replan.without_change_prices(), horizon)
        self._baseline, self._announced_cost = baseline_of(prepared), math.inf
        self._incumbents: deque[Solution] = deque(maxlen=MOST_FALLBACKS)
        self._scenarios = Scenarios(formulation.hourly, prepared.replan.now, self.delays, search.config.seed)
        count = self.delays.scenarios or search_scenarios(left)
        engine = self._engine(formulation, self._scenarios.stratified(count))
        search.listener.notice(
            f"The costs from here on are means over {counted(count, 'scenario')}, with {self.delays}."
        )
        self._announce(first := engine.greedy())
        known = earlier.preparation if earlier else self._start.arrays()
        operators = engine.operators(first, search.clock.deadline_in(ORDINARY_SHARE * search.clock.remaining), known)
        evolution = MemeticEvolution(engine, operators, search.config.memetic)

        breaks_ties = left.crane_billing == "work" and isinstance(engine, RobustEngine)
        plays = len(left.vessels) * (6 * fresh_scenarios(left) + 12 * count * breaks_ties)
        each = (
            (4 + engine.neighbours) * SECONDS_PER_NEIGHBOUR if isinstance(engine, RobustEngine) else SECONDS_PER_ROSTER
        )
        clock = search.clock.reserving(plays * each)
        setup = SearchSetup(
            search.config, search.most_islands, search.workers, clock, search.checkpointer, self._epoch_ended
        )
        outcome = Driver(evolution, setup).run()
        search.workers.close()
        if not outcome.status.generation and outcome.stopped_by is StopReason.TIME_LIMIT:
            search.listener.warning("No time was left for the robust search to run a generation. Allow more.")
        best: Solution = best_first([outcome.best, first])[0]
        if breaks_ties and outcome.stopped_by is not StopReason.PAUSED:
            best = evolution.break_ties(best, np.random.default_rng(search.config.seed), NO_DEADLINE)
        self._fresh = self._scenarios.numbered(0, fresh_scenarios(left))
        plan = self._plan_of(self._as_safe_as_ordinary(best, first))
        job = prepared.job._replace(config=search.config.model_copy(update={"islands": outcome.islands}))
        robustness = self._robustness(plan, first)
        result = result_of(job, plan, self._baseline, outcome, time.monotonic() - began, search.clock)
        return dataclasses.replace(result, robustness=robustness)

    def _engine(self, formulation: HoldFormulation, delays: IntTable) -> RobustEngine | RosteredRobustEngine:
        first = formulation.schedule(self._start.stays, self._in_hours(self._start.assignments()))
        if not formulation.hold.problem.crane_rules:
            return RobustEngine(formulation, first, delays)
        return RosteredRobustEngine(self.ordinary.prepared.formulation.engine, formulation.hold, first, delays)

    def _ordinary_plan(self) -> _Ordinary:
        search = self.ordinary
        clock = replace(search.clock, limit=search.clock.elapsed + ORDINARY_SHARE * search.clock.remaining)
        with search.workers.kept_open():
            plan = (
                replace(search, clock=clock, listener=_MessagesOnly(search.listener), checkpointer=Checkpointer())
                .run()
                .plan
            )
        TaskRunner(search.workers, clock).drain()
        assert plan.cost
        search.listener.notice(f"The ordinary plan costs {amount(plan.cost.total)} as planned.")
        bounds = np.array([plan.lower_bound, plan.changes.lower_bound if plan.changes else None], float)
        text = plan.model_dump_json(include={"assignments"}) if has_rosters(search.prepared.left) else ""
        berthings = planned_berthings(search.prepared.left, self._in_hours(plan.assignments))
        return _Ordinary(berthings, bounds, np.frombuffer(text.encode(), np.uint8))

    def _in_hours(self, stays: Iterable[Assignment]) -> dict[str, Assignment]:
        return {stay.vessel: stay for stay in stays_in_hours(stays, self.ordinary.prepared.left.calendar)}

    def _costs(self, plan: Schedule, delays: IntTable) -> list[float]:
        """Return a plan's cost in each scenario, without the prices on changes."""
        return list((play(self._service.hold, plan, delays)[0].cost + self._service.replan.begun_cost).tolist())

    def _planned_cost(self, plan: Schedule) -> float:
        return self._costs(plan, np.zeros((1, len(plan.mode)), np.int32))[0]

    def _missed(self, plan: Schedule) -> Floats:
        """Return how many limits of each kind a plan misses in a fresh scenario, on average."""
        return np.asarray(play(self._service.hold, plan, self._fresh)[0].missed.mean(axis=0))

    def _as_safe_as_ordinary(self, best: Solution, ordinary: Schedule) -> Solution:
        """Return the best plan that misses no more limits than the ordinary one on the fresh scenarios either."""
        most = self._missed(ordinary)
        for solution in (best, *reversed(self._incumbents)):
            assert isinstance(solution, Schedule)
            if (self._missed(solution) <= most).all():
                break
        else:
            solution = ordinary
        if solution is not best:
            self.ordinary.listener.notice(
                "The cheapest plan misses more limits on fresh scenarios, so a dearer one is taken."
            )
        return solution

    def _plan_of(self, solution: Solution) -> Plan:
        assert isinstance(solution, Schedule)
        cost = self._planned_cost(solution)
        own_bound, bound = (None if math.isnan(one) else one for one in self._start.bounds.tolist())
        plan_with = functools.partial(self._service.plan, solution._replace(cost=cost))
        return checked_plan(self.ordinary.prepared, self._baseline, cost, plan_with, own_bound, bound)

    def _robustness(self, plan: Plan, first: Schedule) -> Robustness:
        stays = self._in_hours(plan.assignments)
        plans = self._service.schedule(planned_berthings(self.ordinary.prepared.left, stays), stays), first
        own, ordinary = (self._costs(one, self._fresh) for one in plans)
        missed = (float(self._missed(one).sum()) for one in plans)
        interval = mean_interval(own)
        saving = mean_interval([before - after for before, after in zip(ordinary, own, strict=True)])
        assert interval and saving
        ordinary_cost = round_noise(self._planned_cost(first))
        return Robustness(
            len(own), statistics.fmean(own), interval, ordinary_cost, statistics.fmean(ordinary), saving, *missed
        )

    def _epoch_ended(self, epoch: Epoch, best: Solution) -> None:
        self._announce(best)
        self.ordinary.listener.epoch_ended(epoch)

    def _announce(self, solution: Solution) -> None:
        if is_improvement(solution.cost, self._announced_cost):
            self._announced_cost = solution.cost
            self._incumbents.append(solution)
            plan = functools.cache(functools.partial(self._plan_of, solution))
            changes = plan().changes if self.ordinary.prepared.replan.prices_changes else None
            self.ordinary.listener.improved(
                Incumbent(solution.cost, plan, solution.cost - changes.cost if changes else None)
            )
