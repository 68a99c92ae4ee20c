"""Confidence intervals and tests for the mean of a sample."""

import functools
import math
import statistics
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr, stdtr, stdtrit

from bapga.model import sampling

# How often an interval may miss, and how often a comparison may find a difference where there is none.
LEVEL = 0.05

# A permutation test tries at least this many patterns of signs, and enough that this many fall in each tail.
FEWEST_PATTERNS, PATTERNS_PER_TAIL = 8192, 4


class Outcome(NamedTuple):
    """The two-sided p-value for a true mean of 0, and the interval of the means that the test does not reject."""

    p_value: float
    low: float
    high: float


def known_mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.fmean(known) if known else None


def mean_interval(values: Sequence[float]) -> tuple[float, float] | tuple[None, None]:
    """Return the 95% interval of the mean by Student's t. It needs two values."""
    return sampling.mean_interval(values) or (None, None)


def t_test(values: Sequence[float], level: float) -> Outcome:
    """Test the mean of two or more values by Student's t."""
    mean, error, freedom = statistics.fmean(values), statistics.stdev(values) / math.sqrt(len(values)), len(values) - 1
    margin = float(stdtrit(freedom, 1 - level / 2)) * error
    p_value = 2 * float(stdtr(freedom, -abs(mean) / error)) if error else float(mean == 0)
    return Outcome(p_value, mean - margin, mean + margin)


def sign_test(values: Sequence[float], *, is_negative: bool) -> float:
    """Return the two-sided p-value for so many of the values having the given sign. Zeros are left out."""
    signs = [(value < 0) == is_negative for value in values if value]
    return 2 * float(bdtr(signs.count(False), len(signs), 0.5))


def fewest_values(level: float) -> int:
    """Return how many values of one sign it takes for a test of their signs to reach this level."""
    return math.ceil(math.log2(2 / level))


def permutation_test(values: Sequence[float], level: float) -> Outcome:
    """Test the mean of at least `fewest_values` values by flipping their signs.

    Flipping a subset lowers the mean just if the subset's own mean is positive. So the subsets' means give the p-value,
    and their quantiles the interval. SciPy's permutation test gives the same p-value, but no interval.
    """
    subsets = _subsets(len(values), max(FEWEST_PATTERNS, math.ceil(2 * PATTERNS_PER_TAIL / level)))
    means = np.sort((subsets @ values).round(12) / subsets.sum(axis=1))
    # The signs as they were observed are one more pattern.
    patterns, extreme = len(means) + 1, min(np.sum(means <= 0), np.sum(means >= 0)) + 1
    tail = math.floor(patterns * level / 2)
    return Outcome(2 * int(extreme) / patterns, float(means[tail - 1]), float(means[-tail]))


@functools.lru_cache(maxsize=1)
def _subsets(size: int, most: int) -> NDArray[np.float64]:
    """Return the subsets that are not empty as rows of 0 and 1: all, or a fixed sample if there are over `most`."""
    if 2**size <= most:
        rows = np.arange(2**size)[:, None] >> np.arange(size) & 1
    else:
        rows = np.random.default_rng(0).integers(2, size=(most, size))
    return np.asarray(rows[rows.any(axis=1)], dtype=float)
