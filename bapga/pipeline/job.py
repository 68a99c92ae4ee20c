"""What one solve is asked to do."""

from typing import Any, NamedTuple

from bapga.algorithms.kernel_sets import kernels_for
from bapga.islands.checkpoint import run_fingerprint
from bapga.model.config import Config
from bapga.model.instance import Instance
from bapga.model.replan import WarmStart


class Job(NamedTuple):
    """An instance, the earlier plan and time to start from, and how to solve it."""

    instance: Instance
    warm_start: WarmStart
    config: Config

    @property
    def planned_instance(self) -> Instance:
        """The instance as the algorithm plans it. The paper's knows neither a rail nor variable cranes."""
        return self.instance.with_pooled_cranes() if self.config.has_chromosomes else self.instance

    @property
    def kernels(self) -> tuple[str, ...]:
        return kernels_for(self.planned_instance, self.config.algorithm, is_robust=bool(self.config.robust))

    def fingerprint(self) -> dict[str, Any]:
        return run_fingerprint(self.planned_instance, self.warm_start, self.config)
