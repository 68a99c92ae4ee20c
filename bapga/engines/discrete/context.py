"""What every search operator is given."""

from typing import NamedTuple

import numpy as np

from bapga.engines.discrete.bound.dual import DualSolution
from bapga.engines.discrete.problem import Problem
from bapga.runtime.deadline import NO_DEADLINE, Deadline


class SearchContext(NamedTuple):
    """The problem to work on, which may be a window of the one that `dual` is for, and when to stop."""

    problem: Problem
    dual: DualSolution
    rng: np.random.Generator
    deadline: Deadline = NO_DEADLINE
