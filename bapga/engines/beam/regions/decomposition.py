"""The `Decomposition` protocol of the beam. `engines/regional.py` documents the methods."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import Records
from bapga.engines.base.smoothing import CoolingSchedule
from bapga.engines.beam.compact import CompactProblem
from bapga.engines.beam.regions.master import Master
from bapga.engines.beam.regions.passes import FIRST_COOLING, FIRST_WIDTH, BoundPass, PricingPass
from bapga.engines.beam.regions.region import DiscreteRegion, cut_region
from bapga.engines.beam.regions.whole_plans import CompactPlan
from bapga.engines.periods import divided, phase_of
from bapga.engines.regional import LEAST_PER_BERTH, LEAST_VESSELS, Period

# A region's vessels: the usual number, in all and per berth.
USUAL_VESSELS, USUAL_PER_BERTH = 1200, 25

# A region's table takes 40 bytes a mode.
MOST_REGION_MODES = 4_000_000

REPRICING = (
    CoolingSchedule(first=0.015, last=0.002, iterations=200, refresh=20),
    CoolingSchedule(first=0.006, last=0.001, iterations=500, refresh=20),
)


def region_counts(compact: CompactProblem) -> tuple[int, int, int]:
    """Return the least, the usual and the greatest number of regions."""
    vessels, berths = len(compact.rules.calls), compact.outline.berths
    for_memory = -(-int(compact.mode_counts.sum()) // MOST_REGION_MODES)
    usual = max(1, for_memory, round(vessels / max(USUAL_VESSELS, USUAL_PER_BERTH * berths)))
    return for_memory, usual, max(usual, vessels // max(LEAST_VESSELS, LEAST_PER_BERTH * berths))


class BeamDecomposition:
    seconds_per_vessel = 5e-4

    def __init__(self, master: Master, stored: dict[str, NDArray[Any]] | None = None) -> None:
        self._master = master
        self.fewest_regions, self.usual_regions, self.most_regions = region_counts(master.compact)
        if stored:
            master.prices, master.mean_start = stored["prices"], stored["mean_start"]
            master.bound, master.stays["first_crane"] = float(stored["bound"]), stored["first_crane"]

    @property
    def bound(self) -> float:
        return self._master.bound

    @property
    def cost(self) -> float:
        return self._master.cost

    def solution(self) -> CompactPlan:
        return self._master.plan()

    def set_solution(self, solution: CompactPlan) -> None:
        self._master.set_plan(solution)

    def stored(self) -> dict[str, NDArray[Any]]:
        master = self._master
        duals = {"prices": master.prices, "mean_start": master.mean_start, "bound": np.array(master.bound)}
        return duals | {"first_crane": master.stays["first_crane"].copy()}

    def construction(self, parts: int, *, with_plans: bool) -> PricingPass:
        return PricingPass(self._master, parts, 0.0, FIRST_COOLING, FIRST_WIDTH * with_plans)

    def repricing(self, number: int, parts: int) -> PricingPass:
        return PricingPass(self._master, parts, phase_of(number), REPRICING[min(number, len(REPRICING) - 1)])

    def bounding(self, parts: int) -> BoundPass:
        return BoundPass(self._master, parts)

    def periods(self, count: int, generation: int) -> list[Period]:
        return divided(self._master.stays["start"], self._master.traffic, count, phase_of(generation))

    def region(self, period: Period) -> DiscreteRegion | None:
        return cut_region(self._master, period)

    def paste(self, stays: Records) -> None:
        self._master.stays[stays["vessel"]] = stays
