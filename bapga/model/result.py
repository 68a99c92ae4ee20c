"""What a solve returns, and the record of how it got there."""

import html
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from bapga.model.config import Config
from bapga.model.plan import Cost, Plan


class StopReason(StrEnum):
    """Why a search ended. Each member is a string, and equal to its value.

    Attributes:
        OPTIMAL: The lower bound has reached the cost.
        GAP: The gap is within `Config.gap`.
        TARGET: A plan costs no more than `Config.target`.
        GENERATIONS: The islands have run `Config.generations`.
        TIME_LIMIT: The time is up.
        STAGNATION: No better plan has come for `Config.stall` generations.
        INTERRUPTED: A signal or a `CancelToken` stopped it.
        GREEDY: The algorithm is `fcfs`, which searches nothing.
        IMPOSSIBLE: No plan exists. A solve then raises `NoPlanError`.
        PAUSED: A batch's time slice ended, and the search will go on.
    """

    OPTIMAL = "proven optimal"
    GAP = "gap reached"
    TARGET = "target reached"
    GENERATIONS = "generations"
    TIME_LIMIT = "time limit"
    STAGNATION = "stagnation"
    INTERRUPTED = "interrupted"
    GREEDY = "greedy rule"
    IMPOSSIBLE = "proven impossible"
    PAUSED = "paused"


@dataclass(frozen=True)
class Incumbent:
    """The best plan of a search that is still running.

    Attributes:
        cost: Its cost, with the price of any changes from an earlier plan. In a robust solve, it is the mean over the
            search's scenarios.
        plan: Call it to get the checked `Plan`. That takes some time on a large instance, during which the search
            waits, unless you call it later or from another thread.
        own_cost: If changes have a price, the plan's cost without it, as the result will state it. Otherwise None.
        own_bound: The lower bound on `own_cost`, if there is one.
    """

    cost: float
    plan: Callable[[], Plan] = field(repr=False)
    own_cost: float | None = None
    own_bound: float | None = None


class Improvement(NamedTuple):
    """A new best cost on an island.

    Attributes:
        generation: The generation that found it.
        seconds: Since the start of the solve.
        cost: The new cost.
    """

    generation: int
    seconds: float
    cost: float


class Find(NamedTuple):
    """A plan that was cheaper than any before it, on any island.

    Attributes:
        generation: The generation that found it.
        seconds: Since the start of the solve.
        cost: Its cost.
        island: The island that found it, or -1 for the driver.
        operator: What made it, such as "mutation", "crossover", "local search" or "merge".
    """

    generation: int
    seconds: float
    cost: float
    island: int
    operator: str


@dataclass(frozen=True)
class IslandRecord:
    """One island's figures after an epoch.

    Attributes:
        island: Its index, from 0.
        host: The machine and process of the Ray actor that evolved it, or "driver".
        generation: How many generations it has run.
        best_cost: Of its best individual; None while none keeps every limit.
        mean_cost: Of the individuals that keep every limit; None while none does.
        diversity: The mean share of vessels whose stay differs from the best individual's, from 0 to 1.
        improvements: Up to ten of its new best costs within the epoch.
        cpu_seconds: The CPU time that its evolution got in the epoch; 0 if a checkpoint did not record it.
        wall_seconds: How long that took by the clock; 0 likewise.
    """

    island: int
    host: str
    generation: int
    best_cost: float | None
    mean_cost: float | None
    diversity: float
    improvements: tuple[Improvement, ...]
    cpu_seconds: float = 0.0
    wall_seconds: float = 0.0


# In place of an island, as the source of the driver's merged plan.
MERGED = -1


@dataclass(frozen=True)
class Migration:
    """One migrant's arrival on an island.

    Attributes:
        source: The island that sent it, or -1 for the driver's merged plan.
        target: The island that it came to.
        cost: Its cost; None if it breaks a limit.
        admitted: Whether it joined the population, which it does not if the same plan is there already.
    """

    source: int
    target: int
    cost: float | None
    admitted: bool


@dataclass(frozen=True)
class Epoch:
    """The islands' work between two exchanges of migrants.

    Attributes:
        number: Counted from 1.
        generation: The most generations that any island has run.
        seconds: Since the start of the solve, at the epoch's end.
        best_cost: Of the best plan so far; None while none keeps every limit.
        lower_bound: The best bound so far, if the algorithm gives one.
        merge_gain: What merging the islands' best plans saved over the best single one.
        islands: Each island's figures.
        migrations: The migrants that arrived at the epoch's start.
        finds: The epoch's new best plans, in order of time.
    """

    number: int
    generation: int
    seconds: float
    best_cost: float | None
    lower_bound: float | None
    merge_gain: float
    islands: tuple[IslandRecord, ...]
    migrations: tuple[Migration, ...]
    finds: tuple[Find, ...] = ()


@dataclass(frozen=True)
class TrackedRun:
    """Where MLflow holds a run.

    Attributes:
        uri: The store's address, with any password masked.
        experiment_id: MLflow's id of the experiment.
        run_id: MLflow's id of the run.
        comparable_runs: The ids of up to ten runs for MLflow's compare page: the experiment's latest on the same
            instance, or a batch's latest solves.
        experiment: The experiment's name.
    """

    uri: str
    experiment_id: str
    run_id: str
    comparable_runs: tuple[str, ...] = field(default=(), repr=False, compare=False)
    experiment: str = field(default="bapga", compare=False)


@dataclass(frozen=True)
class Robustness:
    """What a robust plan and the ordinary one cost under `hold`, on scenarios that the search never saw.

    Intervals are at 95% confidence.

    Attributes:
        scenarios: How many those are. `simulate` draws the same ones for the same seed and delays.
        mean_cost: The robust plan's mean cost.
        mean_cost_interval: Its interval.
        ordinary_cost: What the ordinary plan, which the search began with, costs as planned.
        ordinary_mean_cost: The ordinary plan's mean cost.
        saving_interval: The interval of the difference between the two means.
        missed_limits: How many deadlines, tides, pins and endless closures the robust plan misses in a scenario, on
            average.
        ordinary_missed_limits: The same for the ordinary plan, which is never less.
    """

    scenarios: int
    mean_cost: float
    mean_cost_interval: tuple[float, float]
    ordinary_cost: float
    ordinary_mean_cost: float
    saving_interval: tuple[float, float]
    missed_limits: float = 0.0
    ordinary_missed_limits: float = 0.0


class _Views(Protocol):
    def frame(self, result: "Result") -> Any: ...
    def page(self, result: "Result") -> str: ...


@dataclass(frozen=True)
class Result:
    """A checked plan, with its figures and the history of its search. A notebook shows it as its report.

    Attributes:
        plan: The plan, which has passed the checker.
        cost: Its total cost, without the price of any changes from an earlier plan.
        time_in_port: Hours from arrival to departure, summed over the vessels.
        greedy_cost: The cost of first come, first served; None if that breaks a limit.
        greedy_time_in_port: Its hours in port; None if it breaks a limit.
        stopped_by: Why the search ended.
        generations: The most that any island has run.
        seconds: From the start of the call or command, without the first-ever compilation.
        search_seconds: From the first plan to the end of the search.
        actors: The most Ray actors that evolved islands at one time.
        config: The configuration, with its defaults worked out.
        epochs: The search's history.
        greedy_parts: Greedy's cost by its parts.
        run: Where MLflow holds the run; None without tracking, or if the store failed.
        actor_seconds: The part of `search_seconds` that was spent on Ray actors.
        waiting_seconds: The part of `search_seconds` that was spent waiting for Ray to start.
        advice: Which rate to change, if the plan has clearly more hours in port than greedy's.
        robustness: For a robust solve, the mean costs under delays. Every other cost and bound is of the plan as
            planned, except those in `epochs`, which are means over the search's scenarios.
    """

    plan: Plan = field(repr=False)
    cost: float
    time_in_port: float
    greedy_cost: float | None
    greedy_time_in_port: float | None
    stopped_by: StopReason
    generations: int
    seconds: float
    search_seconds: float
    actors: int
    config: Config = field(repr=False)
    epochs: tuple[Epoch, ...] = field(repr=False)
    greedy_parts: Cost | None = field(default=None, repr=False)
    run: TrackedRun | None = None
    actor_seconds: float = 0.0
    waiting_seconds: float = 0.0
    advice: str | None = field(default=None, repr=False)
    robustness: Robustness | None = None
    _views: _Views | None = field(default=None, repr=False, compare=False)

    def to_frame(self) -> Any:
        """Tabulate the plan. This needs pandas.

        Returns:
            A DataFrame with the rows and columns of plan.csv.
        """
        assert self._views
        return self._views.frame(self)

    def _repr_html_(self) -> str | None:
        frame = '<iframe sandbox="allow-scripts" style="width:100%;height:820px;border:0" srcdoc="{}"></iframe>'
        return frame.format(html.escape(self._views.page(self))) if self._views else None

    @property
    def finds(self) -> tuple[Find, ...]:
        """Every new best plan of the search, with the island and the operator that made it."""
        return tuple(find for epoch in self.epochs for find in epoch.finds)

    @property
    def seconds_to_best(self) -> float:
        """When the search first had its best cost, counted like `seconds`."""
        return finds[-1].seconds if (finds := self.finds) else self.seconds

    @property
    def driver_seconds(self) -> float:
        """The search's time in the calling process: prices, merging, and islands that no actor evolved."""
        return max(0.0, self.search_seconds - self.actor_seconds - self.waiting_seconds)

    @property
    def lower_bound(self) -> float | None:
        """No plan costs less. None unless the algorithm is `memetic`."""
        return self.plan.lower_bound

    @property
    def gap(self) -> float | None:
        """(cost - lower bound) / cost. 0 means that the plan is proven optimal."""
        return self.plan.gap

    @property
    def saving(self) -> float | None:
        """The share of greedy's cost that the plan saves; negative where it costs more."""
        return 1 - self.cost / self.greedy_cost if self.greedy_cost else None

    @property
    def unavoidable_cost(self) -> float | None:
        """What the vessels would cost if each had the terminal to itself."""
        return self.plan.unavoidable_cost

    @property
    def avoidable_gap(self) -> float | None:
        """(cost - lower bound) / (cost - unavoidable cost)."""
        return self.plan.avoidable_gap

    @property
    def avoidable_saving(self) -> float | None:
        """(greedy's cost - cost) / (greedy's cost - unavoidable cost)."""
        return self.plan.avoidable_saving

    def __str__(self) -> str:
        figures = [f"cost {self.cost:,.10g}"]
        if self.saving:
            figures.append(f"{abs(self.saving):.2%} {'below' if self.saving > 0 else 'above'} greedy")
        if self.gap is not None:
            figures.append(f"gap {self.gap:.2%}" if self.gap else "proven optimal")
        if self.gap and self.avoidable_gap:
            figures[-1] += f" ({self.avoidable_gap:.1%} of the avoidable cost)"
        if robust := self.robustness:
            figures.append(
                f"mean cost {robust.mean_cost:,.0f} against the ordinary plan's {robust.ordinary_mean_cost:,.0f}"
            )
        line = f"{self.plan.instance}: {', '.join(figures)}, in {self.seconds:.1f} s"
        return "\n".join(filter(None, [line, self.advice]))


@dataclass
class Tally:
    """Counts a batch's runs.

    Attributes:
        total: All runs.
        done: Those that have a plan and are finished, the `skipped` included.
        skipped: Those that an earlier invocation had finished.
        failed: Those whose input was bad or has no plan.
    """

    total: int
    done: int = 0
    skipped: int = 0
    failed: int = 0


@dataclass(frozen=True)
class BatchResult:
    """What a batch did.

    Attributes:
        id: The batch's id, which is the tag `batch` of its MLflow runs.
        tally: The counts of its runs.
        summary: The path of summary.csv, which has a row for each run.
        seconds: How long this invocation took until its summary was written.
        was_interrupted: Whether a signal or a `CancelToken` stopped it.
        run: Its parent run in MLflow; None without tracking, or if the store failed.
    """

    id: str
    tally: Tally
    summary: Path
    seconds: float
    was_interrupted: bool
    run: TrackedRun | None
