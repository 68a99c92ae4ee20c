"""The solver's settings: the content of a configuration file. docs/configuration.md explains each key."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, JsonValue, model_validator
from pydantic_core import to_jsonable_python

from bapga.errors import field_error
from bapga.model.delays import Delays
from bapga.model.record import Amount, Name, NonNegative, Positive, Record, Whole

Algorithm = Literal["memetic", "paper", "fcfs", "custom"]
Backend = Literal["ray", "local"]
Topology = Literal["ring", "full", "random", "none"]
Replacement = Literal["worst", "random", "similar"]

DEFAULT_SECONDS = 60
DEFAULT_STALL = 40
PAPER_GENERATIONS = 1000
MOST_DEFAULT_ISLANDS = 8

Count = Annotated[Whole, Field(ge=1)]
Share = Annotated[Amount, Field(ge=0, le=1)]

# Stored runs that never had these keys must still match, so they count only where they are set.
_LATER_KEYS = ("replan.metre_change", "target", "paper.select", "paper.cross", "paper.mutate")


def _check_function(value: Any) -> Any:
    if value is None or callable(value) or (isinstance(value, str) and ":" in value):
        return value
    raise ValueError(f'must be a function, or name one as in "my_method.py:evolve", not {repr(value)[:60]}')


Function = Annotated[Any, AfterValidator(_check_function)]


class MigrationConfig(Record):
    """How the islands exchange plans at the end of each epoch.

    Attributes:
        interval: Generations per epoch. With None, the default, an epoch is 50 generations of "paper" or 2 of "memetic"
            if `Config.generations` is set, and otherwise a slice of time that grows with the run.
        merge: Whether the driver combines the islands' best plans, or only takes the best of them. True by default.
        migrants: How many of its best different plans an island sends to each neighbour. 2 by default.
        topology: Which islands are neighbours: "ring", the default, "full", or "random" for a ring in a new order
            each time. With "none", no island gets a migrant or the merged plan.
        replacement: Whom a migrant replaces: the "worst", which is the default, a "random" one other than the best, or
            the most "similar" of those that are worse.
    """

    interval: Count | None = None
    merge: bool = True
    migrants: Annotated[Whole, Field(ge=0)] = 2
    topology: Topology = "ring"
    replacement: Replacement = "worst"


class PaperConfig(Record):
    """The settings of the paper's genetic algorithm, per island. The defaults are the paper's.

    Attributes:
        population: The number of individuals, from 2 to 100,000. 200 by default.
        elites: How many of the best survive each generation unchanged; fewer than `population`. 40 by default.
        crossover: The probability of crossover, from 0 to 1. 0.8 by default.
        mutation: The probability of mutation, from 0 to 1. 0.2 by default.
        select: A function in place of the roulette wheel, or its name. docs/extending.md has this and the next two.
        cross: One in place of the crossover.
        mutate: One in place of the mutation.
    """

    population: Annotated[Whole, Field(ge=2, le=100_000)] = 200
    elites: Annotated[Whole, Field(ge=0)] = 40
    crossover: Share = 0.8
    mutation: Share = 0.2
    select: Function = None
    cross: Function = None
    mutate: Function = None

    @model_validator(mode="after")
    def _check_elites(self) -> Self:
        if self.elites >= self.population:
            raise field_error(
                "elites", f"{self.elites} leaves no room for children in a population of {self.population}"
            )
        return self


class MemeticConfig(Record):
    """The settings of the memetic algorithm, which is the default one, per island.

    Attributes:
        population: The number of individuals, from 1 to 64. 8 by default.
        crossover: Whether plans are recombined. True by default; without it, no child has more than one parent.
    """

    population: Annotated[Whole, Field(ge=1, le=64)] = 8
    crossover: bool = True


class CustomConfig(Record):
    """The settings of an algorithm of your own, per island. docs/extending.md describes it.

    Attributes:
        method: The function that runs a generation, or its name, as in "my_method.py:evolve".
        population: How many random individuals it begins with, from 1 to 100,000. 50 by default.
        parameters: The function's further keywords. None by default.
    """

    method: Function = None
    population: Annotated[Whole, Field(ge=1, le=100_000)] = 50
    parameters: dict[str, JsonValue] | None = None


class ReplanConfig(Record):
    """The prices of departing from the plan that a solve starts from, in the currency of the rates.

    With None, the default, a price is that of two hours' waiting if the solve has a `now`, and otherwise 0.

    Attributes:
        berth_change: The price of giving a vessel another berth.
        start_change: The price of giving a vessel another start.
        metre_change: The price per metre of moving a vessel along its continuous berth. With None, moving it by 200 m
            costs as much as those two hours.
    """

    berth_change: NonNegative | None = None
    start_change: NonNegative | None = None
    metre_change: NonNegative | None = None


class RobustConfig(Delays):
    """The delays that a robust plan is made for, as in `Delays`.

    Attributes:
        scenarios: How many scenarios the search averages over, from 2 to 10,000. By default 512 for up to 100 vessels,
            and fewer for more.
    """

    scenarios: Annotated[Whole, Field(ge=2, le=10_000)] | None = None


class TrackingConfig(Record):
    """Where a run is logged in MLflow.

    Attributes:
        enabled: Whether it is logged at all. True by default.
        uri: The tracking URI. By default MLFLOW_TRACKING_URI, or else mlflow.db in the working directory.
        experiment: The name of the experiment. Unless it is stated, that of the active run, MLFLOW_EXPERIMENT_ID or
            MLFLOW_EXPERIMENT_NAME is used, and without those "bapga".
    """

    enabled: bool = True
    uri: Name | None = None
    experiment: Name = "bapga"


def _robust_settings(value: Any) -> Any:
    if isinstance(value, bool):
        return {} if value else None
    return value.model_dump() if isinstance(value, Delays) else value


def _dotted(table: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if value is None:
            raise ValueError(f"{above}{key} needs a value")
        yield from (
            _dotted(value, f"{above}{key}.") if isinstance(value, Mapping) and value else [(f"{above}{key}", value)]
        )


def _by_dotted_key(value: Any) -> Any:
    """Flatten nested tables, and make the values such as JSON can hold."""
    return to_jsonable_python(dict(_dotted(value))) if isinstance(value, Mapping) else value


KeyOverrides = Annotated[dict[str, Any], BeforeValidator(_by_dotted_key)]


class Config(Record):
    """The settings of one solve. The search ends at whichever of its limits comes first.

    Attributes:
        name: The configuration's label in MLflow and in comparisons. By default the algorithm's name.
        algorithm: "memetic", the default; "paper", the paper's genetic algorithm; "fcfs", the greedy first-come,
            first-served plan; or "custom", your own.
        seed: The random seed, 0 or more. 0 by default.
        islands: The number of populations, from 1 to 4,096. By default one for each worker that the search can use,
            and at least 2. With `generations`, one per core of the calling machine, from 2 to 8.
        time_limit: The limit in seconds on the whole solve. By default 60 for "memetic" without `generations`, and
            otherwise none.
        generations: The limit on generations per island. By default 1,000 for "paper" and "custom" without
            `time_limit`, and otherwise none.
        gap: Stop at this optimality gap, a share below 1: 0.01 is 1%. 0 by default.
        stall: Stop after this many generations per island without a better plan, and no fewer than it took to find the
            last. By default 40 for "memetic" without `generations`, and otherwise no limit.
        backend: "ray", the default, or "local" to evolve the same islands on threads. The search waits for an embedded
            Ray only if "ray" is stated.
        address: The address of a Ray cluster. By default RAY_ADDRESS, or else an embedded Ray.
        migration: How the islands exchange plans.
        memetic: The settings of the "memetic" algorithm.
        paper: The settings of the "paper" algorithm.
        replan: The prices of departing from an earlier plan.
        tracking: Where the run is logged.
        wait: How long to queue for a CPU of a Ray cluster before giving up, in seconds. 900 by default. The time limit
            does not run meanwhile.
        robust: If set, the search minimises the mean cost under these delays, and not the planned cost. True stands for
            the default delays. None by default.
        instance: Values that override those of the instance or the terminal file, by dotted key, such as
            `{"cranes": 13, "berths.Quay.length": 1250}`. None by default.
        target: Stop once a plan costs no more than this. None by default.
        custom: The settings of the "custom" algorithm.
    """

    name: Name | None = None
    algorithm: Algorithm = "memetic"
    seed: Annotated[Whole, Field(ge=0)] = 0
    islands: Annotated[Whole, Field(ge=1, le=4096)] | None = None
    time_limit: Positive | None = None
    generations: Annotated[Whole, Field(ge=0)] | None = None
    gap: Annotated[Amount, Field(ge=0, lt=1)] = 0
    stall: Count | None = None
    backend: Backend = "ray"
    address: Name | None = None
    migration: MigrationConfig = Field(default_factory=MigrationConfig)
    memetic: MemeticConfig = Field(default_factory=MemeticConfig)
    paper: PaperConfig = Field(default_factory=PaperConfig)
    replan: ReplanConfig = Field(default_factory=ReplanConfig)
    tracking: TrackingConfig = Field(default_factory=TrackingConfig)
    wait: NonNegative | None = None
    robust: Annotated[RobustConfig | None, BeforeValidator(_robust_settings)] = None
    instance: KeyOverrides | None = None
    target: NonNegative | None = None
    custom: CustomConfig = Field(default_factory=CustomConfig)

    @classmethod
    def explain_unknown_key(cls, key: str) -> str:
        return "a [grid] table is for `bapga batch`" if key == "grid" else super().explain_unknown_key(key)

    @property
    def label(self) -> str:
        """The configuration's `name`, or else its algorithm, or "robust"."""
        return self.name or ("robust" if self.robust else self.algorithm)

    @property
    def has_chromosomes(self) -> bool:
        """Whether the algorithm works on the paper's three chromosomes, and so only on the paper's kind of terminal."""
        return self.algorithm in ("paper", "custom")

    @property
    def runs_own_code(self) -> bool:
        """Whether the algorithm is "custom", or the paper's with an operator replaced."""
        is_varied = any((self.paper.select, self.paper.cross, self.paper.mutate))
        return self.algorithm == "custom" or (self.algorithm == "paper" and is_varied)

    def search_settings(self) -> dict[str, Any]:
        """List the settings that affect the plan.

        Returns:
            Their values by dotted key, such as "migration.interval".
        """
        unused = {"memetic", "paper", "custom"} - {self.algorithm}
        unused |= {"migration"} if self.algorithm == "fcfs" else set()
        unused |= {"replan"} if self.replan == ReplanConfig() else set()
        settings: dict[str, Any] = {}
        for key, value in self.model_dump(
            exclude={"name", "backend", "address", "tracking", "wait", "robust", "instance", *unused}
        ).items():
            settings |= {f"{key}.{name}": value[name] for name in value} if isinstance(value, dict) else {key: value}
        settings = {key: value for key, value in settings.items() if value is not None or key not in _LATER_KEYS}
        if self.robust:
            robust = self.robust.settings() | {"scenarios": self.robust.scenarios}
            settings |= {f"robust.{name}": value for name, value in robust.items()}
        return settings

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        if self.address and self.backend != "ray":
            raise field_error("address", "names a Ray cluster, but backend is 'local'; drop one of them")
        if self.algorithm == "custom" and self.custom.method is None:
            raise field_error("custom.method", 'is missing; name your function, as in "my_method.py:evolve"')
        if self.robust and self.algorithm != "memetic":
            raise field_error("robust", f"needs the memetic algorithm, not {self.algorithm}")
        return self


def with_defaults(config: Config, cores: int) -> Config:
    """Fill in the defaults that depend on the algorithm or on the number of cores."""
    if config.algorithm == "fcfs":
        return config.model_copy(update={"islands": None, "backend": "local", "address": None})
    defaults: dict[str, float] = {}
    if config.islands is None:
        defaults["islands"] = min(max(2, cores), MOST_DEFAULT_ISLANDS)
    if config.time_limit is None and config.generations is None:
        defaults |= {"generations": PAPER_GENERATIONS} if config.has_chromosomes else {"time_limit": DEFAULT_SECONDS}
    if config.algorithm == "memetic" and config.stall is None and config.generations is None:
        defaults["stall"] = DEFAULT_STALL
    return config.model_copy(update=defaults)
