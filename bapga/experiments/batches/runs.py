"""The runs of a batch: every input with every configuration and seed."""

import itertools
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from bapga.experiments.batches.given_plans import GivenPlan
from bapga.experiments.batches.inputs import folder_names
from bapga.model.config import Config
from bapga.model.instance import Instance
from bapga.model.plan import Plan
from bapga.model.replan import WarmStart


class Run(NamedTuple):
    """`number` is its row in the summary, and `folder` is relative to the batch's."""

    number: int
    file: Path
    config: Config
    folder: Path

    def row(self, status: str, **cells: Any) -> dict[str, Any]:
        names = {"file": str(self.file), "configuration": self.config.label, "seed": self.config.seed}
        return {**names, "status": status, **cells}


class Sequel(Protocol):
    """What a worker does with a run's finished plan."""

    def settings(self) -> dict[str, Any]:
        """Return all that its figures depend on, besides the instance and the plan."""

    def figures(self, instance: Instance, plan: Plan) -> dict[str, float]: ...


class RunInput(NamedTuple):
    """What a run solves. `fingerprints` are the instance's, and then those of earlier releases."""

    instance: Instance
    warm_start: WarmStart
    fingerprints: list[str]
    sequel: Sequel | None = None
    given: GivenPlan | None = None


class Runs:
    """A batch's runs, which are made on demand, input by input.

    `folders` maps each input's relative path to its folder name, and keeps the names of an `earlier` invocation.
    """

    def __init__(self, files: list[Path], configs: list[Config], seeds: int, earlier: Mapping[str, str]) -> None:
        self._files, self._configs, self._seeds = {os.path.relpath(file): file for file in files}, configs, seeds
        self.folders = folder_names({name: file.stem for name, file in self._files.items()}, earlier)

    def __len__(self) -> int:
        return len(self._files) * len(self._configs) * self._seeds

    def __iter__(self) -> Iterator[Run]:
        inner = folder_names({config.label: config.label for config in self._configs}, {})
        for number, (name, config, step) in enumerate(
            itertools.product(self._files, self._configs, range(self._seeds))
        ):
            seed = config.seed + step
            folder = Path("runs", self.folders[name], inner[config.label], f"seed-{seed}")
            yield Run(number, self._files[name], config.model_copy(update={"seed": seed}), folder)
