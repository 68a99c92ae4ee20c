"""The beam's parts, driven step by step."""

import numpy as np
from support import call, terminal

from bapga import Instance
from bapga.engines.beam.bound.dual import DualSolution
from bapga.engines.beam.build import build_problem
from bapga.engines.beam.construction import first_come_first_served
from bapga.engines.beam.context import SearchContext
from bapga.engines.beam.sweep.search import BeamParameters, start_beam
from bapga.engines.beam.sweep.steps import sweep


def after_one_step(first_ranks):
    """The ranks by key, and the least rank dropped, when equal states with these ranks meet an idle price of 10."""
    problem = build_problem(Instance(**terminal([call("A", 0, 2, 1), call("B", 0, 3, 1)], berths=1)))
    context = SearchContext(problem, DualSolution.none(), np.random.default_rng(0))
    prices, style = np.array([[10.0], [0.0]]), BeamParameters(width=10, margin=1e6, proves=True)
    settings, pending, beam, _ = start_beam(context, first_come_first_served(problem), prices, style)
    ranks = first_ranks(len(beam.live))
    beam.states["rank"][: len(ranks)], beam.status["states"] = ranks, len(ranks)
    sweep(problem, settings, pending, beam, 1)
    states = beam.states[beam.live[: beam.status["states"][0]]]
    return dict(states[["key", "rank"]].tolist()), beam.status["least_dropped"][0]


def test_pruning_in_the_middle_of_a_berth_keeps_the_better_of_two_equal_states():
    # The beam runs out of rows just after the best state has paid for leaving the berth idle, and the others have not.
    crowded, least_dropped = after_one_step(lambda rows: [0] + [4] * (rows - 3))
    alone, _ = after_one_step(lambda rows: [0])
    assert alone[0] == 10 + 2 * (150 - 10) < least_dropped
    assert crowded == alone
