"""Runs each kernel once on a tiny plan, so that it gets compiled."""

import numpy as np

from bapga.engines.protocol import Generation
from bapga.engines.robust.formulation import HoldFormulation
from bapga.engines.robust.playing import planned_order, play_all, play_one
from bapga.model.instance import Berth, Instance, Vessel
from bapga.model.plan import Assignment
from bapga.model.replan import Replan
from bapga.runtime.deadline import NO_DEADLINE


def run_kernels(*, has_search: bool) -> None:
    vessel = Vessel(id="A", arrival=0, length=1, crane_hours=1, min_cranes=1, max_cranes=1)
    instance = Instance(cranes=1, berths=(Berth(id="1", length=1),), vessels=(vessel,))
    formulation, delays = HoldFormulation(instance, Replan(), 1), np.zeros((2, 1), np.int32)
    stays = formulation.stays_of({"A": Assignment(vessel="A", berth="1", start=0, end=1, cranes=1)})
    play_all(formulation.problem, stays, planned_order(stays), delays)
    play_one(formulation.problem, stays, planned_order(stays), delays[0])
    formulation.plan(stays, 0.0)
    if has_search:
        from bapga.engines.robust.search.engine import RobustEngine

        engine, rng = RobustEngine(formulation, stays, delays), np.random.default_rng(0)
        operators = engine.operators(first := engine.greedy(), NO_DEADLINE)
        focus = operators.choose_focus(first, Generation(0, 0, 1), rng)
        operators.breed(
            [first], operators.mutate(first, focus, rng, NO_DEADLINE), focus, rng, NO_DEADLINE, crosses=True
        )
        operators.reduce_port_time(first, rng, NO_DEADLINE)
