"""The stages of a search: a quick proof that there is no plan, the islands, and the choice among equal plans."""

import functools
import math
import time
from dataclasses import dataclass, replace

from bapga.engines.protocol import Solution, best_first, feasible_cost
from bapga.errors import NoPlanError
from bapga.islands.progress import SearchOutcome, SearchSetup
from bapga.islands.state import Checkpointer
from bapga.islands.stopping import checked_bound, is_improvement
from bapga.islands.workers import IslandWorkers
from bapga.model.config import Config
from bapga.model.listener import Listener
from bapga.model.plan import Plan
from bapga.model.result import Epoch, Incumbent, Result, StopReason
from bapga.pipeline.final_plan import baseline_of, searched_plan
from bapga.pipeline.methods import SIDE_SHARE, Method, method_for
from bapga.pipeline.no_plan import none_found, proved_impossible, under_assumptions
from bapga.pipeline.preparation import PreparedJob
from bapga.pipeline.results import result_of
from bapga.report.page import Baseline
from bapga.runtime.clock import Clock
from bapga.runtime.process_tuning import paused_collection

# Of the time limit, what is kept for choosing among plans of equal cost.
TIE_BREAK_SHARE = 0.05

# For a proof that there is no plan: before the search, and again after one that found none.
PROOF_SECONDS, LAST_PROOF_SECONDS = 3.0, 0.7


@dataclass
class Search:
    """One search of a prepared job. It begins with `config.islands` islands, and may add some up to `most_islands`."""

    prepared: PreparedJob
    config: Config
    most_islands: int
    workers: IslandWorkers
    clock: Clock
    listener: Listener
    checkpointer: Checkpointer

    def __post_init__(self) -> None:
        self._engine = self.prepared.formulation.engine
        self._method: Method | None = None
        self._announced_cost = math.inf

    @functools.cached_property
    def _baseline(self) -> Baseline:
        """For a huge fleet this takes a while, so the workers do not wait for it."""
        return baseline_of(self.prepared)

    def run(self) -> Result:
        """Search, and return the checked result. Raises NoPlanError."""
        try:
            return self._run()
        except NoPlanError as error:
            raise under_assumptions(error, self.prepared.replan) from None

    def _run(self) -> Result:
        prepared, config, clock, earlier = self.prepared, self.config, self.clock, self.checkpointer.earlier
        began = time.monotonic() - (earlier.searched if earlier else 0)
        self._announce(prepared.first_solution, None)
        if config.algorithm == "memetic":
            self._refuse_if_impossible(prepared.first_solution, min(PROOF_SECONDS, SIDE_SHARE * clock.remaining))
        method = self._method = None if config.algorithm == "fcfs" else method_for(prepared, self._setup())
        outcome = method.run() if method else SearchOutcome(prepared.greedy, StopReason.GREEDY)
        best = self._feasible_best(outcome)
        if method:
            is_paused = outcome.stopped_by is StopReason.PAUSED
            best = method.break_ties(best, replace(clock, limit=0.0) if is_paused else clock)
        self.workers.close()
        seconds = time.monotonic() - began

        bound = outcome.status.bound and checked_bound(outcome.status.bound, best.cost)
        bound = best.cost if outcome.stopped_by is StopReason.OPTIMAL else bound
        plan = self._plan(best, bound, self._service_bound())
        job = prepared.job._replace(config=config.model_copy(update={"islands": outcome.islands}))
        return result_of(job, plan, self._baseline, outcome, seconds, clock)

    def _setup(self) -> SearchSetup:
        is_timed = self.prepared.left.crane_billing == "work" and self.clock.limit < math.inf
        clock = self.clock.reserving(TIE_BREAK_SHARE * self.clock.limit) if is_timed else self.clock
        return SearchSetup(self.config, self.most_islands, self.workers, clock, self.checkpointer, self._epoch_ended)

    def _service_bound(self) -> float | None:
        return self._method.service_bound() if self._method else None

    def _epoch_ended(self, epoch: Epoch, best: Solution) -> None:
        self._announce(best, epoch.lower_bound)
        self.listener.epoch_ended(epoch)

    def _announce(self, solution: Solution, bound: float | None) -> None:
        """Tell the listener of a feasible solution that is better than any it has heard of."""
        is_better = is_improvement(solution.cost, self._announced_cost)
        if is_better and feasible_cost(self._engine, solution.cost) is not None:
            self._announced_cost = solution.cost
            plan = functools.partial(self._plan, solution, bound, self._service_bound())
            self.listener.improved(Incumbent(solution.cost, plan, *self._own_figures(solution)))

    def _plan(self, solution: Solution, bound: float | None, service_bound: float | None) -> Plan:
        with paused_collection():
            return searched_plan(self.prepared, self._baseline, solution, bound, service_bound)

    def _own_figures(self, solution: Solution) -> tuple[float | None, float | None]:
        """Return the cost and the bound without the prices on changes, if there are any."""
        if (service := self.prepared.service) is self.prepared.formulation:
            return None, None
        cost, bound = service.engine.reprice(solution).cost, self._service_bound()
        return cost, None if bound is None else checked_bound(max(bound, self._baseline.unavoidable_cost or 0), cost)

    def _feasible_best(self, outcome: SearchOutcome) -> Solution:
        """Return the best solution. Raises NoPlanError if it breaks a limit."""
        prepared, algorithm = self.prepared, self.config.algorithm
        if outcome.best is None:
            self.listener.warning(
                "The search ended before its first epoch did, so this is the plan that it started from."
            )
        best = best_first([outcome.best or prepared.greedy, prepared.repaired])[0]
        if feasible_cost(self._engine, best.cost) is not None:
            return best
        if algorithm == "memetic" and outcome.stopped_by is not StopReason.PAUSED:
            self._refuse_if_impossible(best, LAST_PROOF_SECONDS)
        late = prepared.formulation.late_vessels(best)
        raise none_found(prepared.left, late, algorithm, is_proven=outcome.status.is_impossible)

    def _refuse_if_impossible(self, solution: Solution, seconds: float) -> None:
        if conflicting := self.prepared.formulation.conflicting_vessels(solution, self.clock.deadline_in(seconds)):
            raise proved_impossible(self.prepared.left, conflicting)
