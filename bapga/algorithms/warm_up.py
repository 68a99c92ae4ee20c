"""Loads or compiles an algorithm's kernels before any time limit depends on them."""

from collections.abc import Callable
from typing import Any, cast

from bapga.algorithms.island import Budget, Island
from bapga.algorithms.registry import prepare_evolution
from bapga.engines.base.jit import watch_compilation
from bapga.engines.protocol import Engine
from bapga.engines.selection import formulate
from bapga.model.config import Algorithm, Config
from bapga.model.generator import generate
from bapga.model.replan import Replan
from bapga.runtime.cancellation import CancelToken
from bapga.runtime.deadline import NO_DEADLINE

_warm: set[tuple[str, bool]] = set()


def warm_up(
    algorithm: Algorithm,
    is_continuous: bool = False,
    cancel: CancelToken | None = None,
    announce_compiling: Callable[[], None] = lambda: None,
) -> float:
    """Run every kernel of the algorithm and engine once on a tiny instance, and return the seconds spent compiling.

    Raises KeyboardInterrupt if it is cancelled while it compiles, since there is no plan to return yet.
    """
    key = algorithm, is_continuous
    return _run_once(key, lambda: _solve_tiny_instance(algorithm, is_continuous), cancel, announce_compiling)


def _run_once(
    key: tuple[str, bool], run: Callable[[], None], cancel: CancelToken | None, announce_compiling: Callable[[], None]
) -> float:
    if key in _warm:
        return 0.0
    with watch_compilation(announce_compiling, cancel or CancelToken()) as compilation:
        run()
    _warm.add(key)
    return compilation.seconds


def _solve_tiny_instance(algorithm: Algorithm, is_continuous: bool) -> None:
    instance = generate(4, berths=2, hours=2, continuous=is_continuous)
    instance = instance.model_copy(update={"crane_layout": "rail" if is_continuous else "pool"})
    formulation = formulate(instance, Replan())
    engine = cast(Engine[Any], formulation.engine)
    greedy = engine.greedy()
    formulation.unavoidable_cost()
    formulation.plan(greedy, None)
    if is_continuous:
        engine.decode(engine.encode(greedy), 0)
    elif algorithm != "paper":
        regional = formulate(instance, Replan(), "always")
        regional.engine.reprice(regional.engine.greedy())
    if algorithm != "fcfs":
        formulation.warm_up()
        evolution, island = prepare_evolution(engine, Config(algorithm=algorithm), greedy), Island.seeded(0, 0)
        evolution.initialise(island, NO_DEADLINE)
        evolution.advance(island, Budget(1))
        evolution.break_ties(greedy, island.rng, NO_DEADLINE)


def warm_up_hold(
    has_search: bool, cancel: CancelToken | None = None, announce_compiling: Callable[[], None] = lambda: None
) -> float:
    """Like `warm_up`, for playing plans under `hold` and, with `has_search`, for the robust search."""
    from bapga.engines.robust.warm_up import run_kernels

    return _run_once(("hold", has_search), lambda: run_kernels(has_search=has_search), cancel, announce_compiling)


def warm_up_actor(algorithm: Algorithm, is_continuous: bool, is_robust: bool) -> float:
    return warm_up(algorithm, is_continuous) + (warm_up_hold(has_search=True) if is_robust else 0.0)
