"""What a study returns: the content of study.json."""

from typing import Any, Literal

from pydantic import Field

from bapga.model.delays import Delays
from bapga.model.record import Amount, Name, Record, Whole
from bapga.model.result import TrackedRun
from bapga.model.simulation import Policy

BASE = "base"

Finding = Literal["lower", "higher", "same", "within noise", "within the solver's gap", "too few runs"]


class Estimate(Record):
    """One figure of one alternative. All but `mean` is None for the base.

    Attributes:
        mean: Over the periods and the scenarios.
        difference: The figure less the base's, in the same periods and scenarios.
        interval: Of that difference, at 95% confidence for all alternatives together. None with too few runs.
        finding: "lower", "higher" or "same"; or why the difference says nothing: "within noise", "within the solver's
            gap" or "too few runs".
    """

    mean: Amount
    difference: Amount | None = None
    interval: tuple[Amount, Amount] | None = None
    finding: Finding | None = None


class StudyOutcome(Record):
    """What comes of one alternative, or of the base.

    Attributes:
        name: Its name, with its traffic, window or swept value if the file lists several.
        group: The name that it has in the file.
        overrides: The keys in which it differs from the base, with their values.
        traffic: Its calls, as a multiple of the base's.
        window: For a new service, its weekly arrival, such as "tue 06:00". Otherwise None.
        swept: The key that its group sweeps, if there is one.
        runs: The plans that were made and played.
        failures: Why each other run has no plan.
        gap: By how much a plan may miss the optimum, as a mean cost. None if the algorithm gives no bound.
        figures: By name. docs/studies.md defines them.
        periods: Each run's calls a week, and its mean hours of waiting.
        report: The path of one of its plans' reports, within the study's folder. None without a run.
    """

    name: Name
    group: Name
    overrides: dict[str, Any]
    traffic: Amount
    window: str | None
    swept: str | None
    runs: Whole
    failures: tuple[str, ...]
    gap: Amount | None
    figures: dict[str, Estimate]
    periods: tuple[tuple[Amount, Amount], ...] = Field(repr=False)
    report: str | None


class Study(Record):
    """Alternatives for a terminal, compared with its base. `Study.model_validate_json` reads a study.json.

    Attributes:
        format: The version of the file format, always 1.
        name: The study's name.
        periods: When each period begins.
        period_days: How long a period is.
        repeats: How often each period is played, each time with other random numbers.
        scenarios: The delay scenarios of each plan.
        policy: How the terminal reacts to delays, as in `simulate`.
        delays: The model that they are drawn from.
        scatter_hours: By how much each arrival was moved at most, either way, before it was planned.
        notes: What a reader must know to trust the figures, and which of a service's windows is best.
        outcomes: The base's, and then each alternative's.
        was_interrupted: Whether it was stopped early.
        run: Its parent run in MLflow; None without tracking, or if the store failed. It is not in the file.
    """

    format: Literal[1] = 1
    name: str
    periods: tuple[str, ...]
    period_days: Amount
    repeats: Whole
    scenarios: Whole
    policy: Policy
    delays: Delays
    scatter_hours: Amount
    notes: tuple[str, ...]
    outcomes: tuple[StudyOutcome, ...]
    was_interrupted: bool = False
    run: TrackedRun | None = Field(default=None, exclude=True)
