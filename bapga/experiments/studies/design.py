"""A study as it is to be run: its variants, its periods, and what each run solves and plays."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from bapga.errors import InputError
from bapga.experiments.batches.runs import Run, RunInput
from bapga.experiments.comparison.intervals import LEVEL, fewest_values
from bapga.experiments.simulation.settings import Settings
from bapga.experiments.studies.arrivals import USUAL_SCATTER_HOURS, sign_of_berthing_times
from bapga.experiments.studies.periods import Samples, periods_of
from bapga.experiments.studies.playing import Playing
from bapga.experiments.studies.study_file import StudyFile
from bapga.experiments.studies.variants import variants_of
from bapga.formats.overrides import Overrides
from bapga.model.config import Config
from bapga.model.instance import Instance
from bapga.model.replan import WarmStart
from bapga.model.study import BASE
from bapga.model.text import counted

MOST_RUNS = 100_000

# The default time limit of a run, for each of its calls and at least.
SECONDS_PER_CALL, LEAST_SECONDS = 0.05, 1.0

# With only the fewest pairs that a test needs, one odd period would hide any difference.
SPARE_PAIRS = 3


class Design:
    """Raises InputError. `read` gives the calls with an alternative's overrides, and `source` names the file.

    Attributes:
        files: A name for each period, which stands for the file of a batch.
        configs: A configuration for each variant, which has its name.
        notes: What was assumed.
    """

    def __init__(self, file: StudyFile, config: Config, read: Callable[[Overrides], Instance], source: str) -> None:
        self.file, base = file, read({})
        self.periods = periods_of(base, file.period_days)
        first, last = self.periods[0].begin, self.periods[-1].end
        span = base.calendar.time(first), base.calendar.time(last)
        self.variants = variants_of(file.alternatives, lambda own: read(own) if own else base, config, span, source)
        pairs = fewest_values(LEVEL / (len(self.variants) - 1)) + SPARE_PAIRS
        self.repeats = file.repeats or math.ceil(pairs / len(self.periods))
        if (runs := self.run_count) > MOST_RUNS:
            raise InputError(f"{source}: has {runs:,} runs, and the limit is {MOST_RUNS:,}")
        self.scatter_hours, self.notes = _scatter(base, file.scatter_hours)
        if (days := round((last - first) / 24)) < 7:
            self.notes.append(f"The calls cover only {counted(days, 'day')}, so the figures for a week are scaled up.")
        if self.repeats > 1:
            self.notes.append(
                "Periods are repeated, so the intervals hold for these calls, and not for those of other weeks."
            )
        self._samples = Samples(self.variants, self.periods, self.scatter_hours, file.margin_hours)
        self.files = [Path(period.name) for period in self.periods]
        if config.time_limit is None and config.generations is None:
            calls = len(base.vessels) / len(self.periods) * (1 + 2 * file.margin_hours / (24 * file.period_days))
            seconds = round(max(LEAST_SECONDS, SECONDS_PER_CALL * min(calls, len(base.vessels))), 1)
            config = config.model_copy(update={"time_limit": seconds})
        self.configs = [config.model_copy(update={"name": variant.name}) for variant in self.variants]

    @property
    def run_count(self) -> int:
        return len(self.variants) * len(self.periods) * self.repeats

    def run_input(self, run: Run) -> RunInput:
        number, seed, file = self.files.index(run.file), run.config.seed, self.file
        (instance, own), base = (self._samples.sample(name, number, seed) for name in (run.config.label, BASE))
        # MLflow and `compare` pair runs by the hash of their base.
        instance = instance.with_provenance(replace(instance.provenance, base_hash=base.instance.fingerprint()))
        simulation = Settings(
            policies=(file.policy,),
            seed=seed,
            **{key: getattr(file, key) for key in ("delays", "scenarios", "replan_interval", "notice_hours")},
        )
        call_rates = {call.id: call.costs for call in base.instance.vessels}
        playing = Playing(self.periods[number], own, simulation, base.instance.costs, call_rates)
        return RunInput(instance, WarmStart(), [instance.fingerprint()], playing)


def _scatter(base: Instance, stated: float | None) -> tuple[float, list[str]]:
    """Return the hours by which arrivals are scattered, with a note if they show no queue."""
    if not (sign := sign_of_berthing_times(base)):
        return stated or 0, []
    hours = USUAL_SCATTER_HOURS if stated is None else stated
    remedy = (
        f"Each is therefore moved at random by up to {hours:g} h; scatter_hours sets that."
        if hours
        else "scatter_hours = 0 leaves them so."
    )
    return hours, [f"{sign}. Such arrivals show no queue, and flatter the base. {remedy}"]
