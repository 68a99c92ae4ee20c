"""How to solve: the content of a configuration file. docs/configuration.md explains each key."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bapga.errors import field_error
from bapga.model.record import Amount, Name, NonNegative, Positive, Record, Whole

Algorithm = Literal["memetic", "paper", "fcfs"]
Backend = Literal["ray", "local"]
Topology = Literal["ring", "full", "random", "none"]
Replacement = Literal["worst", "random", "similar"]

DEFAULT_SECONDS = 60
DEFAULT_STALL = 40
PAPER_GENERATIONS = 1000
MOST_DEFAULT_ISLANDS = 8

Count = Annotated[Whole, Field(ge=1)]
Share = Annotated[Amount, Field(ge=0, le=1)]


class MigrationConfig(Record):
    """Every `interval` generations (by default the algorithm's choice), each island sends its best `migrants`.

    With `merge`, the driver then combines the islands' best plans; without, it takes the best of them.
    """

    interval: Count | None = None
    merge: bool = True
    migrants: Annotated[Whole, Field(ge=0)] = 2
    topology: Topology = "ring"
    replacement: Replacement = "worst"


class PaperConfig(Record):
    """The paper's genetic algorithm, per island. The defaults are the paper's."""

    population: Annotated[Whole, Field(ge=2, le=100_000)] = 200
    elites: Annotated[Whole, Field(ge=0)] = 40
    crossover: Share = 0.8
    mutation: Share = 0.2

    @model_validator(mode="after")
    def _children_have_room(self) -> Self:
        if self.elites >= self.population:
            raise field_error(
                "elites", f"{self.elites} leaves no room for children in a population of {self.population}"
            )
        return self


class MemeticConfig(Record):
    """The default algorithm, per island. Without `crossover` it is seeding and local search alone."""

    population: Annotated[Whole, Field(ge=1, le=64)] = 8
    crossover: bool = True


class ReplanConfig(Record):
    """The price of giving a vessel another berth, or another start, than in the plan to start from. By default it is
    that of two hours' waiting where there is a `now`, and else nothing."""

    berth_change: NonNegative | None = None
    start_change: NonNegative | None = None


class TrackingConfig(Record):
    """Where the run is logged. Without `uri`: MLFLOW_TRACKING_URI, else mlflow.db in the working directory."""

    enabled: bool = True
    uri: Name | None = None
    experiment: Name = "bapga"


class Config(Record):
    """Everything that steers one solve. `time_limit` is in seconds; `generations` and `stall` count per island;
    `gap` is a share, so 0.01 is 1%. `name` labels the configuration in MLflow and in comparisons."""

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

    @classmethod
    def explain_unknown_key(cls, key: str) -> str:
        return "a [grid] table is for `bapga batch`" if key == "grid" else super().explain_unknown_key(key)

    @property
    def label(self) -> str:
        return self.name or self.algorithm

    def search_settings(self) -> dict[str, Any]:
        """What bears on the plan, by dotted key."""
        unused = {"memetic", "paper"} - {self.algorithm} | ({"migration"} if self.algorithm == "fcfs" else set())
        unused |= {"replan"} if self.replan == ReplanConfig() else set()
        settings: dict[str, Any] = {}
        for key, value in self.model_dump(exclude={"name", "backend", "address", "tracking", *unused}).items():
            settings |= {f"{key}.{name}": value[name] for name in value} if isinstance(value, dict) else {key: value}
        return settings

    @model_validator(mode="after")
    def _address_needs_ray(self) -> Self:
        if self.address and self.backend != "ray":
            raise field_error("address", "names a Ray cluster, but backend is 'local'; drop one of them")
        return self


def with_defaults(config: Config, cores: int) -> Config:
    """The configuration with the defaults that depend on the algorithm or on the cores worked out."""
    if config.algorithm == "fcfs":
        return config.model_copy(update={"islands": None, "backend": "local", "address": None})
    defaults: dict[str, float] = {}
    if config.islands is None:
        defaults["islands"] = min(max(2, cores), MOST_DEFAULT_ISLANDS)
    if config.time_limit is None and config.generations is None:
        defaults |= (
            {"generations": PAPER_GENERATIONS} if config.algorithm == "paper" else {"time_limit": DEFAULT_SECONDS}
        )
    if config.algorithm == "memetic" and config.stall is None and config.generations is None:
        defaults["stall"] = DEFAULT_STALL
    return config.model_copy(update=defaults)
