"""Keeps the elites that leave a region until the next generation's regions, which overlap it, take them in.

An elite is stored as the stays in which it differs from its island's best plan.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.engines.regional import Period


class Elite(NamedTuple):
    """A plan that the island `source` found for a period in some generation."""

    source: int
    generation: int
    period: Period
    stays: NDArray[Any]


class Elites:
    """The elites that wait. `stored` restores those of a checkpoint."""

    def __init__(self, stored: dict[str, NDArray[Any]]) -> None:
        self._waiting: list[Elite] = []
        if "elites" in stored:
            stays = np.split(stored["elite_stays"], np.cumsum(stored["elites"][:, -1]))
            for (source, generation, *period, _), own in zip(stored["elites"].tolist(), stays, strict=False):
                self._waiting.append(Elite(source, generation, Period(*period), own))

    def add(self, elites: tuple[Elite, ...]) -> None:
        self._waiting += elites

    def arrivals(self, period: Period, generation: int) -> tuple[Elite, ...]:
        """Return the previous generation's elites that overlap the period, and forget all older ones."""
        self._waiting = [elite for elite in self._waiting if elite.generation >= generation - 1]
        return tuple(
            elite for elite in self._waiting if elite.generation < generation and elite.period.overlaps(period)
        )

    def stored(self) -> dict[str, NDArray[Any]]:
        if not self._waiting:
            return {}
        table = [(elite.source, elite.generation, *elite.period, len(elite.stays)) for elite in self._waiting]
        return {"elites": np.array(table), "elite_stays": np.concatenate([elite.stays for elite in self._waiting])}
