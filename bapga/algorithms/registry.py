"""Creates an algorithm from its name. `fcfs` needs none, since it is just the engine's greedy solution."""

from typing import Any

from bapga.algorithms.island import Evolution
from bapga.algorithms.memetic import MemeticEvolution
from bapga.engines.base.arrays import Floats
from bapga.engines.protocol import Engine, Solution
from bapga.model.config import Config
from bapga.model.instance import Instance
from bapga.runtime.deadline import NO_DEADLINE, Deadline


def prepare_evolution(
    engine: Engine[Any],
    config: Config,
    greedy: Solution,
    warm_start: Any | None = None,
    deadline: Deadline = NO_DEADLINE,
    preparation: dict[str, Floats] | None = None,
) -> Evolution:
    """Prepare the `memetic` or `paper` algorithm by the deadline, or restore it from an earlier `preparation`."""
    if config.algorithm == "paper":
        # Imported here so that other algorithms do not load its kernels.
        from bapga.algorithms.paper.evolution import PaperEvolution

        return PaperEvolution(engine, config.paper, greedy, warm_start)
    first = greedy if warm_start is None else engine.merge([warm_start, greedy])
    return MemeticEvolution(engine, engine.operators(first, deadline, preparation), config.memetic)


def own_evolution(
    engine: Engine[Any], config: Config, greedy: Solution, warm_start: Any | None, calls: Instance
) -> Evolution:
    """Prepare an algorithm that runs the user's code."""
    from bapga.algorithms.paper.own_methods import CustomEvolution, VariedPaperEvolution

    kind = CustomEvolution if config.algorithm == "custom" else VariedPaperEvolution
    return kind(engine, config, greedy, warm_start, calls.in_hours().vessels)
