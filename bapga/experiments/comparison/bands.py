"""Averages the curves of a configuration's runs, and measures their spread over seeds."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

# A run's (seconds, value) points in order of time. It keeps its last value after it ends.
Curve = Sequence[tuple[float, float]]
Axis = Literal["seconds", "generation"]
Floats = NDArray[np.float64]

PERCENTILES = 10, 90
MOST_TIMES = 1000


class Band(NamedTuple):
    """A mean curve, with the lower and upper percentile over seeds at each of its times."""

    times: Floats
    mean: Floats
    low: Floats
    high: Floats


def band_of(instances: Sequence[Sequence[Curve]]) -> Band:
    """Return the band of one configuration, given the curves of its seeds on each instance.

    The mean and the percentiles are taken over each instance's seeds and then averaged, so that differences between
    instances do not widen the band. It starts when every run has a value, so that it always covers the same runs.
    """
    curves = [curve for seeds in instances for curve in seeds]
    times = np.unique([seconds for curve in curves for seconds, _ in curve])
    times = times[times >= max(curve[0][0] for curve in curves)]
    times = times[np.linspace(0, len(times) - 1, min(len(times), MOST_TIMES)).round().astype(int)]
    figures = []
    for seeds in instances:
        values = np.array([_values_at(times, curve) for curve in seeds])
        figures.append([values.mean(axis=0), *np.percentile(values, PERCENTILES, axis=0)])
    return Band(times, *np.mean(figures, axis=0))


def _values_at(times: Floats, curve: Curve) -> Floats:
    seconds, values = np.array(curve).T
    return np.asarray(np.minimum.accumulate(values)[np.searchsorted(seconds, times, "right") - 1])
