"""The inputs that all search operators share."""

from typing import NamedTuple

import numpy as np

from bapga.engines.beam.bound.dual import DualSolution
from bapga.engines.beam.problem import Problem
from bapga.runtime.deadline import NO_DEADLINE, Deadline


class SearchContext(NamedTuple):
    """The problem to search, a dual solution, a random generator and a deadline.

    `problem` may be a window, while `dual` still belongs to the whole problem.
    """

    problem: Problem
    dual: DualSolution
    rng: np.random.Generator
    deadline: Deadline = NO_DEADLINE
