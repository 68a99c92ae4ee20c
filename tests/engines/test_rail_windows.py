"""The cranes that a window of a few berths may count on."""

import numpy as np
from rails import busy_rail
from support import call, terminal

import bapga
from bapga.engines.base.arrays import BLOCK
from bapga.engines.beam.build import build_problem
from bapga.engines.beam.rail import cranes_in_reach
from bapga.engines.beam.search.local_search import pick_window
from bapga.engines.beam.search.window import cut


def test_cranes_behind_a_fixed_block_are_out_of_reach():
    instance = bapga.Instance(**terminal([call("A", 0, 40, 2)], cranes=10, crane_layout="rail"))
    blocks = np.zeros(3, BLOCK)
    # One block lies to the left of both berths, one between them, and one to their right.
    blocks["place"], blocks["low"], blocks["high"] = (0, 1, 2), (1, 4, 7), (3, 6, 8)
    blocks["begin"], blocks["end"] = (0, 1, 2), (4, 3, 5)
    assert cranes_in_reach(build_problem(instance)._replace(blocks=blocks))[:6].tolist() == [7, 5, 2, 4, 7, 10]


def test_a_window_counts_no_crane_out_of_reach_and_all_that_its_vessels_use():
    _, context, plan = busy_rail()
    rng = np.random.default_rng(0)
    for _ in range(20):
        window, part = cut(context.problem, plan, *pick_window(context.problem, plan, rng))
        used = np.zeros_like(window.problem.cranes)
        for mode, start in zip(window.problem.modes[part.mode], part.start, strict=True):
            used[start : start + mode["duration"]] += mode["cranes"]
        assert (used <= window.problem.cranes).all()
        assert (window.problem.cranes <= cranes_in_reach(window.problem)).all()
