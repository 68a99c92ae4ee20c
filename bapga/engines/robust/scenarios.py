"""Draws scenarios: a delay in whole time steps for each vessel."""

import math
import zlib
from enum import IntEnum

import numpy as np

from bapga.engines.base.arrays import Floats, Ints
from bapga.engines.rules.time_grid import ON_GRID
from bapga.model.delays import LONGEST_DELAY_HOURS, Delays
from bapga.model.instance import Instance
from bapga.model.ships import successive_calls

# So many scenarios come from one generator. A scenario then depends on the seed and its number alone.
_BLOCK = 50


class Purpose(IntEnum):
    """Each purpose has scenarios of its own, so that a search is never judged on those that it saw."""

    SIMULATION, SEARCH, STUDY = 1, 2, 3


class Scenarios:
    """The scenarios for some vessels, whose instance is in hours. Those that have come by `now` are not delayed."""

    def __init__(self, instance: Instance, now: float | None, delays: Delays, seed: int) -> None:
        self._delays, self._seed, self._step = delays, seed, instance.time_step_minutes / 60
        self._history = np.sort(delays.history or ())
        self._arrival = np.array([call.arrival for call in instance.vessels], float)
        self._names = [call.id for call in instance.vessels]
        self._now = -math.inf if now is None else now
        row_of = {call.id: row for row, call in enumerate(instance.vessels)}
        self._calls = [(row_of[call.id], row_of[later.id]) for call, later in successive_calls(instance.vessels)]

    def numbered(self, first: int, end: int) -> Ints:
        """Return the independent scenarios with these numbers, one in each row."""
        blocks = range(first // _BLOCK, -(-end // _BLOCK))
        generators = (np.random.default_rng([self._seed, Purpose.SIMULATION, block]) for block in blocks)
        shares = np.concatenate([rng.random((_BLOCK, len(self._arrival))) for rng in generators])
        return self._at_quantiles(shares[first % _BLOCK :][: end - first])

    def by_name(self, count: int) -> Ints:
        """Return scenarios in which a vessel's delay depends on its name, and not on which other vessels there are."""
        seeds = ([self._seed, Purpose.STUDY, zlib.crc32(name.encode(errors="replace"))] for name in self._names)
        return self._at_quantiles(np.column_stack([np.random.default_rng(seed).random(count) for seed in seeds]))

    def stratified(self, count: int) -> Ints:
        """Return scenarios for a search. Each vessel gets each of `count` even quantiles of the delay once.

        Chance then favours no vessel, which leaves less noise for the search to adapt to.
        """
        rng, quantiles = np.random.default_rng([self._seed, Purpose.SEARCH]), (np.arange(count) + 0.5) / count
        return self._at_quantiles(rng.permuted(np.tile(quantiles[:, None], len(self._arrival)), axis=0))

    def _at_quantiles(self, shares: Floats) -> Ints:
        if len(self._history):
            hours = self._history[(shares * len(self._history)).astype(np.intp)]
        else:
            late_share, mean = self._delays.late_share or 0, self._delays.mean_delay or 0
            hours = -mean * np.log(np.minimum(1, (1 - shares) / late_share)) if late_share else np.zeros_like(shares)
        # No vessel can have come before now without being known to.
        hours = np.clip(hours, np.minimum(0, self._now - self._arrival), LONGEST_DELAY_HOURS) * (
            self._arrival > self._now
        )
        return self.in_call_order(np.ceil((hours - ON_GRID) / self._step).astype(np.int32))

    def in_call_order(self, delays: Ints) -> Ints:
        """Delay a ship's later call, in place, as far as it takes to arrive after the one before."""
        for row, later in self._calls:
            lead = (self._arrival[later] - self._arrival[row]) / self._step
            delays[..., later] = np.maximum(delays[..., later], delays[..., row] - max(0, math.ceil(lead - 1e-6) - 1))
        return delays
