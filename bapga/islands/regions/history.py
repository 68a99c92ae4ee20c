"""Collects the regions' results into the figures of an epoch, with costs that are those of the whole plan."""

import dataclasses
from typing import Any

from bapga.engines.protocol import PlanEngine, feasible_cost
from bapga.islands.regions.tasks import RegionResult
from bapga.model.result import IslandRecord, Migration


class EpochHistory:
    """The results since the last epoch. The object is truthy if there are any."""

    def __init__(self, engine: PlanEngine[Any]) -> None:
        self._engine = engine
        self._records, self._migrations, self._gains = list[IslandRecord](), list[Migration](), list[float]()

    def __bool__(self) -> bool:
        return bool(self._records)

    def add_construction(self, hosts: list[tuple[int, str]], cost: float) -> None:
        """Add the islands that built the first plan, each with its host."""
        shown = feasible_cost(self._engine, cost)
        self._records += (IslandRecord(island, host, 0, shown, shown, 0.0, ()) for island, host in hosts)

    def add(self, result: RegionResult, whole_cost: float) -> None:
        """Add a result, with which the whole plan costs `whole_cost`."""

        def in_whole(cost: float | None) -> float | None:
            return None if cost is None else feasible_cost(self._engine, whole_cost + (cost - result.cost))

        record = result.record
        self._records.append(
            dataclasses.replace(record, best_cost=in_whole(record.best_cost), mean_cost=in_whole(record.mean_cost))
        )
        self._migrations += (dataclasses.replace(move, cost=in_whole(move.cost)) for move in result.migrations)
        self._gains += [result.gain] if result.gain < self._engine.infeasible_cost / 2 else []

    def take(self) -> tuple[list[IslandRecord], list[Migration], float]:
        """Return the records, the migrations, and what pasting all regions saved over pasting the best one."""
        figures = self._records, self._migrations, sum(self._gains) - max(self._gains, default=0.0)
        self._records, self._migrations, self._gains = [], [], []
        return figures
