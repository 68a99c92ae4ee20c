"""What every search operator is given."""

import math
from typing import NamedTuple

import numpy as np

from bapga.engines.discrete.bound.dual import DualSolution
from bapga.engines.discrete.problem import Problem


class SearchContext(NamedTuple):
    """The problem to work on, which may be a window of the one that `dual` is for, and when to stop."""

    problem: Problem
    dual: DualSolution
    rng: np.random.Generator
    deadline: float = math.inf
