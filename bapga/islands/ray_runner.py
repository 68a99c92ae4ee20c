"""Runs shifts on Ray actors, and in this process while there are none."""

import pickle
from collections.abc import Sequence
from typing import TYPE_CHECKING

from bapga.errors import BackendError
from bapga.islands.ray_link import JOIN_SECONDS, RayLink, gist
from bapga.islands.runner import LocalRunner
from bapga.model.config import Config
from bapga.model.listener import Listener
from bapga.runtime.cancellation import arrives, is_interrupted
from bapga.runtime.clock import Clock

if TYPE_CHECKING:
    from bapga.algorithms.island import Evolution
    from bapga.islands.epoch import EpochTask, IslandResult

# An embedded Ray takes about this long to start on two cores, and all of their time. The search waits for actors for at
# most a share of the time limit.
START_SECONDS, WAITING_SHARE = 10, 1 / 3

# The first actors on a new cluster may have packages to install as well as kernels to compile.
FIRST_START_SECONDS = 900


class RayRunner:
    """Ray begins to start at once. If it is slow for the time limit, the search does not wait: islands are plain
    data, so they evolve here first and move to the actors with no change in their course. If the actors are lost, they
    move back. Only a cluster that was asked for and cannot be used from the start is an error."""

    def __init__(self, address: str | None, config: Config, clock: Clock, listener: Listener) -> None:
        self._clock, self._listener = clock, listener
        self._actors, self._epochs_on_ray, self._failed = 0, 0, False
        self._link, self._local = RayLink("bapga.islands.ray_actors:RayActors", address), LocalRunner()
        self._hired = self._link.sidecar.call("hire", config.algorithm, config.islands or 1)
        self._mustered = self._link.sidecar.call("muster")

    def check(self) -> None:
        if not self._link.address:
            return
        patience = min(JOIN_SECONDS, self._clock.remaining - 1)
        if arrives(self._hired, patience):
            if error := self._hired.exception():
                raise self._link.failure(error)
        elif patience == JOIN_SECONDS and not is_interrupted():
            raise self._link.failure(f"it did not answer within {JOIN_SECONDS} s")
        elif not is_interrupted():
            self._listener.warning(f"The Ray cluster at {self._link.address} did not answer within the time limit.")

    def wait_for_first_start(self) -> None:
        if self._link.address and not arrives(self._mustered, 3):
            self._listener.notice("Waiting for the cluster's nodes to get ready, also outside the time limit.")
            arrives(self._mustered, FIRST_START_SECONDS)

    def load(self, evolution: "Evolution") -> float:
        self._local.load(evolution)
        self._link.sidecar.call("brief", pickle.dumps(evolution))
        began = self._clock.elapsed
        patience = WAITING_SHARE * self._clock.limit - began
        if patience > 0 and not self._mustered.done():
            self._listener.notice("Waiting for Ray to start.")
            arrives(self._mustered, patience)
        if self._link.address and self._mustered.done() and (error := self._mustered.exception()):
            raise self._link.failure(error)
        return self._clock.elapsed - began

    def hosts(self) -> int:
        if not self._actors and not self._failed and self._mustered.done():
            try:
                self._count_actors(self._mustered.result())
            except BackendError as error:
                self._give_up(error)
        # While Ray starts, it gets a core to itself.
        return self._actors or max(1, self._local.hosts() - self.is_starting)

    def run(self, shifts: Sequence["EpochTask"]) -> list["IslandResult"]:
        if not self._actors:
            return self._local.run(shifts)
        answer = self._link.sidecar.call("work", [pickle.dumps(shift) for shift in shifts])
        if not arrives(answer, max(0.0, self._clock.remaining) + 1):
            return []
        try:
            replies, lost, actors = answer.result()
        except BackendError as error:
            self._give_up(error)
            return self._run_here(shifts)
        if lost:
            self._listener.notice("An actor was lost. Its islands go on from the end of the last epoch.")
        self._count_actors(actors)
        self._epochs_on_ray += 1
        reports = [report for reply in filter(None, replies) for report in pickle.loads(reply)]
        return reports + self._run_here([shift for shift, reply in zip(shifts, replies, strict=True) if not reply])

    def _run_here(self, shifts: Sequence["EpochTask"]) -> list["IslandResult"]:
        shifts = [shift._replace(seconds_left=self._clock.remaining, elapsed=self._clock.elapsed) for shift in shifts]
        return self._local.run(shifts) if shifts else []

    def _count_actors(self, actors: int) -> None:
        if not actors:
            self._listener.warning("No actor is left, so the islands evolve in this process until one is back.")
            self._mustered = self._link.sidecar.call("muster")
        elif actors != self._actors:
            self._listener.notice(f"The islands now evolve on {actors} Ray actor{'s' * (actors > 1)}.")
        self._actors = actors

    @property
    def is_starting(self) -> bool:
        return not self._epochs_on_ray and not self._failed

    def _give_up(self, error: BackendError) -> None:
        self._actors, self._failed = 0, True
        self._listener.warning(f"Ray failed, so the islands evolve in this process: {gist(error)}")

    def close(self) -> None:
        self._local.close()
        self._link.close()
