"""Plans from another program, which a batch checks and costs in place of a search."""

from pathlib import Path
from typing import NamedTuple

from bapga.errors import InputError, file_error
from bapga.formats.figures_by_name import SECONDS_WORDS, read_figures
from bapga.formats.plans import read_plan
from bapga.model.config import Config
from bapga.model.instance import Instance
from bapga.model.plan import Plan

SECONDS_NAME = "seconds.csv"


class GivenPlan(NamedTuple):
    """A plan, or else the reason why there is none; and the `seconds` that it took, if they are known."""

    plan: Plan | str
    seconds: float | None


class PlanFolder:
    """Holds NAME.json or NAME.csv for each instance, or NAME.seed-N.json for each of its seeds. Raises InputError."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise file_error(folder, "is no folder of plans")
        self.config = Config(name=folder.resolve().name, algorithm="fcfs")
        self._folder, self._files = folder, {path.name: path for path in folder.iterdir()}
        self._seconds = read_figures(folder / SECONDS_NAME, SECONDS_WORDS) if SECONDS_NAME in self._files else {}

    def plan_for(self, file: Path, instance: Instance, seed: int) -> GivenPlan:
        stems = [f"{name}{part}" for part in (f".seed-{seed}", "") for name in (file.stem, instance.name)]
        paths = (self._files.get(f"{stem}{suffix}") for stem in stems for suffix in (".json", ".csv"))
        names = (f"{stem}{suffix}" for stem in stems for suffix in ("", ".json", ".csv"))
        seconds = next((self._seconds[name] for name in names if name in self._seconds), None)
        if not (path := next(filter(None, paths), None)):
            return GivenPlan(f"{self._folder} has no {file.stem}.json or .csv", seconds)
        try:
            # Its cost is worked out afresh, under the instance's own billing.
            stays = read_plan(path, instance).assignments
        except InputError as error:
            return GivenPlan(str(error), seconds)
        return GivenPlan(Plan(instance=instance.name, crane_billing=instance.crane_billing, assignments=stays), seconds)
