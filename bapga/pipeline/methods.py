"""The two ways to run the islands: each on the whole horizon, or each on a region of it."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from bapga.algorithms.registry import own_evolution, prepare_evolution
from bapga.engines.protocol import Engine, Solution
from bapga.engines.regional import RegionalEngine
from bapga.islands.driver import Driver
from bapga.islands.progress import SearchOutcome, SearchSetup
from bapga.islands.regions.driver import RegionalDriver
from bapga.islands.regions.tie_break import SHORTENING_SECONDS_PER_VESSEL
from bapga.pipeline.preparation import PreparedJob
from bapga.runtime.clock import Clock

# Of the time left, the most that goes into prices before the islands start, and into each lesser task.
PREPARATION_SHARE, SIDE_SHARE = 0.3, 0.1

# Billed by steps, few plans cost the same. Single vessels still leave sooner where that is free, up to this many, for
# which it takes a tenth of a second.
MOST_SHORTENED = 500


class Method(NamedTuple):
    """A search that is ready to run.

    Attributes:
        run: Runs the islands.
        break_ties: Returns, by the clock's limit, a solution that costs no more and may have less time in port.
        service_bound: Returns a bound without the prices on changes, or None if no change has a price.
    """

    run: Callable[[], SearchOutcome]
    break_ties: Callable[[Solution, Clock], Solution]
    service_bound: Callable[[], float | None]


def method_for(prepared: PreparedJob, setup: SearchSetup) -> Method:
    return (_by_regions if prepared.is_regional else _on_whole_horizon)(prepared, setup)


def _by_regions(prepared: PreparedJob, setup: SearchSetup) -> Method:
    engine = cast(RegionalEngine, prepared.formulation.engine)
    service = None if prepared.service is prepared.formulation else cast(RegionalEngine, prepared.service.engine)
    is_shortened = prepared.left.crane_billing == "work"
    shortening = is_shortened * SHORTENING_SECONDS_PER_VESSEL * len(prepared.left.vessels) / setup.workers.expected
    driver = RegionalDriver(
        engine, prepared.first_solution, service, setup._replace(clock=setup.clock.reserving(shortening))
    )

    def break_ties(best: Solution, until: Clock) -> Solution:
        return driver.break_ties(best, max(0.0, until.remaining - shortening)) if is_shortened else best

    return Method(driver.run, break_ties, lambda: driver.service_bound if service else None)


def _on_whole_horizon(prepared: PreparedJob, setup: SearchSetup) -> Method:
    """Find the prices here, which takes a moment on a horizon that one island can hold."""
    config, clock, earlier, service_bound = setup.config, setup.clock, setup.checkpointer.earlier, None
    if config.algorithm == "memetic" and prepared.service is not prepared.formulation:
        service, deadline = cast(Engine[Any], prepared.service.engine), clock.deadline_in(SIDE_SHARE * clock.remaining)
        service_bound = service.operators(service.reprice(prepared.greedy), deadline).bound
    deadline = clock.deadline_in(PREPARATION_SHARE * clock.remaining)
    engine, preparation = cast(Engine[Any], prepared.formulation.engine), earlier.preparation if earlier else None
    if config.runs_own_code:
        evolution = own_evolution(engine, config, prepared.greedy, prepared.repaired, prepared.left)
    else:
        evolution = prepare_evolution(engine, config, prepared.greedy, prepared.repaired, deadline, preparation)

    def break_ties(best: Solution, until: Clock) -> Solution:
        # The islands that are still at work would only compete for the cores.
        setup.workers.close()
        if prepared.left.crane_billing == "work":
            return evolution.break_ties(best, np.random.default_rng(config.seed), until.deadline_in(until.remaining))
        is_shortened = config.algorithm == "memetic" and len(prepared.left.vessels) <= MOST_SHORTENED
        return engine.shorten_stays(best) if is_shortened else best

    return Method(Driver(evolution, setup).run, break_ties, lambda: service_bound)
