"""What a solve returns, and the record of how it got there."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from bapga.model.config import Config
from bapga.model.plan import Cost, Plan


class Improvement(NamedTuple):
    """A best cost, and the generation and the seconds since the start at which it stood."""

    generation: int
    seconds: float
    cost: float


@dataclass(frozen=True)
class IslandRecord:
    """One island after an epoch. Costs are None while no individual keeps every deadline.

    `diversity` is the mean share of vessels whose stay differs from the best individual's. `host` names the Ray
    actor that evolved the island, or is "driver".
    """

    island: int
    host: str
    generation: int
    best_cost: float | None
    mean_cost: float | None
    diversity: float
    improvements: tuple[Improvement, ...]


@dataclass(frozen=True)
class Migration:
    """One migrant's arrival. It is not admitted where the same plan already lives."""

    source: int
    target: int
    cost: float | None
    admitted: bool


@dataclass(frozen=True)
class Epoch:
    """The islands' work between two exchanges. `merge_gain` is what merging saved over the best single plan."""

    number: int
    generation: int
    seconds: float
    best_cost: float | None
    lower_bound: float | None
    merge_gain: float
    islands: tuple[IslandRecord, ...]
    migrations: tuple[Migration, ...]


@dataclass(frozen=True)
class TrackedRun:
    """Where MLflow holds the run. A password in the store's address is masked."""

    uri: str
    experiment_id: str
    run_id: str


@dataclass(frozen=True)
class Result:
    """A checked plan with its figures. Times in port are hours; the greedy figures are None if greedy has no plan.

    `seconds` counts from the start of the call or command and `search_seconds` from the first plan; neither includes
    the first-ever compilation. `actors` is the number of Ray actors that evolved islands. Of `search_seconds`,
    `actor_seconds` were spent on those, `waiting_seconds` waiting for Ray to start, and the rest in the driver.
    `advice` names the rate to change if the plan has clearly more hours in port than greedy's.
    """

    plan: Plan = field(repr=False)
    cost: float
    time_in_port: float
    greedy_cost: float | None
    greedy_time_in_port: float | None
    stopped_by: str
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

    @property
    def driver_seconds(self) -> float:
        """The search's time in the calling process: prices, merging, and islands that no actor evolved."""
        return max(0.0, self.search_seconds - self.actor_seconds - self.waiting_seconds)

    @property
    def lower_bound(self) -> float | None:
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
        line = f"{self.plan.instance}: {', '.join(figures)}, in {self.seconds:.1f} s"
        return "\n".join(filter(None, [line, self.advice]))


@dataclass
class Tally:
    """A batch's runs. `done` includes those that were `skipped` because an earlier sitting had finished them."""

    total: int
    done: int = 0
    skipped: int = 0
    failed: int = 0


@dataclass(frozen=True)
class BatchResult:
    """`summary` is the path of summary.csv. `id` is the tag `batch` of its MLflow runs, and `run` their parent."""

    id: str
    tally: Tally
    summary: Path
    seconds: float
    was_interrupted: bool
    run: TrackedRun | None
