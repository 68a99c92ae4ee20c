"""Runs a search by regions on simulated workers, to project the time that it would take on a cluster.

The real driver hands out real tasks. Each is run here at once and its CPU time is measured. Its result is held back
until that time has passed on a simulated clock, which also advances by the driver's own CPU time. Pickling counts on
both sides. Ray's start, the network and contention for memory do not.
"""

import heapq
import pickle
import time
from dataclasses import dataclass, field
from typing import Any, cast

import bapga
from bapga.engines.regional import RegionalEngine
from bapga.engines.selection import formulate
from bapga.islands.progress import SearchSetup
from bapga.islands.regions.driver import RegionalDriver
from bapga.islands.state import Checkpointer
from bapga.islands.workers import IslandWorkers, Task
from bapga.model.replan import Replan
from bapga.runtime.clock import Clock
from bapga.runtime.pool import COLLECT_SECONDS, Worker

# Pairs of the seconds so far and the best cost.
Curve = list[tuple[float, float]]


class SimulatedWorkers:
    """Stands in for `IslandWorkers`, with `count` workers."""

    is_awaited = has_thread_running = False
    actor_seconds = 0.0

    def __init__(self, count: int) -> None:
        self.count, self._offset = count, -time.thread_time()
        self._due: list[tuple[float, int, bytes]] = []

    @property
    def now(self) -> float:
        return time.thread_time() + self._offset

    @property
    def running(self) -> int:
        return len(self._due)

    def begin(self, shared: Any, clock: Clock) -> float:
        return 0.0

    def submit(self, key: int, task: Task) -> None:
        sent, began = pickle.dumps(task), time.thread_time()
        result = pickle.dumps(pickle.loads(sent).run(Worker("simulated", bapga.CancelToken())))
        seconds = time.thread_time() - began
        self._offset -= seconds
        heapq.heappush(self._due, (self.now + seconds, key, result))

    def collect(self) -> list[tuple[int, Any]]:
        self._offset += max(0.0, min(self._due[0][0] - self.now, COLLECT_SECONDS)) if self._due else 0.0
        results = []
        while self._due and self._due[0][0] <= self.now:
            _, key, result = heapq.heappop(self._due)
            results.append((key, pickle.loads(result)))
        return results


@dataclass(frozen=True)
class SimulatedClock(Clock):
    workers: SimulatedWorkers = field(default_factory=lambda: SimulatedWorkers(1))

    @property
    def elapsed(self) -> float:
        return self.workers.now


def projected_curve(instance: bapga.Instance, workers: int, seed: int, seconds: float, target: float = 0.0) -> Curve:
    """Search for about so many seconds, or down to a target. Time counts from the instance in memory."""
    simulated, curve = SimulatedWorkers(workers), Curve()
    clock = SimulatedClock(limit=1e6, workers=simulated)
    engine = cast(RegionalEngine, formulate(instance, Replan(), "always").engine)

    def note(epoch: bapga.Epoch, best: Any) -> None:
        curve.append((epoch.seconds, best.cost))
        if epoch.seconds >= seconds or best.cost <= target:
            clock.cancel.cancel()

    config = bapga.Config(seed=seed, islands=workers)
    setup = SearchSetup(config, workers, cast(IslandWorkers, simulated), clock, Checkpointer(), note)
    RegionalDriver(engine, engine.greedy(), None, setup).run()
    return curve
