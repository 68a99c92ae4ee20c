"""The runs of a batch: every input with every configuration and seed."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from bapga.batches.inputs import folder_names
from bapga.model.config import Config


class Run(NamedTuple):
    """`number` is its row in the summary, and `folder` is relative to the batch's."""

    number: int
    file: Path
    config: Config
    folder: Path

    def row(self, status: str, **cells: Any) -> dict[str, Any]:
        names = {"file": str(self.file), "configuration": self.config.label, "seed": self.config.seed}
        return {**names, "status": status, **cells}


class Runs:
    """Made as they are needed, input by input."""

    def __init__(self, files: list[Path], configs: list[Config], seeds: int) -> None:
        self.files, self.configs, self.seeds = files, configs, seeds

    def __len__(self) -> int:
        return len(self.files) * len(self.configs) * self.seeds

    def __iter__(self) -> Iterator[Run]:
        labels = [config.label for config in self.configs]
        files = zip(self.files, folder_names([f.stem for f in self.files], list(map(str, self.files))), strict=True)
        configs = zip(self.configs, folder_names(labels, labels), strict=True)
        combinations = itertools.product(files, configs, range(self.seeds))
        for number, ((file, outer), (config, inner), step) in enumerate(combinations):
            seed = config.seed + step
            yield Run(
                number, file, config.model_copy(update={"seed": seed}), Path("runs", outer, inner, f"seed-{seed}")
            )
