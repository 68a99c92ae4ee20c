"""Chooses the pool that evolves the islands: Ray's actors while there are any, and otherwise threads in the driver.

Islands are plain data, so moving them between the two does not affect the search. A failure of Ray is an error only
if the user asked for a cluster and it cannot be used from the start.
"""

import time

from bapga.algorithms.island import Evolution
from bapga.islands.epoch import EpochTask, IslandResult
from bapga.model.config import Config
from bapga.model.listener import Listener
from bapga.model.text import counted
from bapga.runtime.clock import Clock
from bapga.runtime.deadline import NO_DEADLINE, Deadline
from bapga.runtime.pool import Pool, Reply, Work
from bapga.runtime.ray_link import RayUnusableError, cluster_address
from bapga.runtime.ray_pool import RayPool
from bapga.runtime.thread_pool import ThreadPool

# An embedded Ray takes about this long to start on two cores, and keeps both busy meanwhile.
RAY_START_SECONDS = 10

# The search waits for actors for at most this share of the time limit.
WAITING_SHARE = 1 / 3

# The first actors on a new cluster may have packages to install as well as kernels to compile.
FIRST_START_SECONDS = 900


class IslandWorkers:
    """Runs epoch tasks. If the back end is Ray, it is started at once and comes up while the search is prepared."""

    def __init__(self, config: Config, cores: int, clock: Clock, listener: Listener) -> None:
        work = Work("bapga.islands.epoch:run_epoch_task", actors=config.islands or 1)
        work = work._replace(warm_up="bapga.algorithms.warm_up:warm_up", warm_up_arguments=(config.algorithm,))
        self._threads, self._listener = ThreadPool(work, cores, clock.cancel), listener
        self._actors, self._lost, self._epochs_on_ray, self._has_ray_failed = 0, 0, 0, False
        self._ray: RayPool | None = None
        if config.backend == "ray":
            if (address := cluster_address(config.address)) or clock.limit >= RAY_START_SECONDS:
                self._ray = RayPool(work, address, clock.cancel)
            else:
                listener.notice(
                    f"Ray would not be up within a time limit below {RAY_START_SECONDS} s, so it is not started."
                )

    def connect(self, clock: Clock) -> None:
        """Connect to the user's cluster, if there is one, before the search. Raises BackendError if it is unusable."""
        if self._ray and self._ray.address:
            is_connected = self._ray.connect(clock.remaining - 1)
            if not is_connected and not clock.cancel.is_cancelled:
                self._listener.warning(f"The Ray cluster at {self._ray.address} did not answer within the time limit.")

    def wait_for_first_start(self) -> None:
        """Wait for a cluster's actors after the driver had to compile, since they probably have to compile too."""
        if self._ray and self._ray.address and not self._wait_for_actors(self._ray, 3):
            self._listener.notice("Waiting for the cluster's nodes to get ready, also outside the time limit.")
            self._wait_for_actors(self._ray, FIRST_START_SECONDS)

    def broadcast(self, evolution: Evolution, clock: Clock) -> float:
        """Send the algorithm to the workers, and wait a limited time for Ray's actors. Return the seconds waited."""
        self._threads.broadcast(evolution)
        if self._ray is None:
            return 0.0
        self._ray.broadcast(evolution)
        began, patience = time.monotonic(), WAITING_SHARE * clock.limit - clock.elapsed
        if not self._wait_for_actors(self._ray, 0) and patience > 0:
            self._listener.notice("Waiting for Ray to start.")
            self._wait_for_actors(self._ray, patience)
        return time.monotonic() - began

    def _wait_for_actors(self, ray: RayPool, seconds: float) -> bool:
        """Wait up to this long. Return True if actors are up or Ray has failed, and False if it is still starting."""
        try:
            return self._has_ray_failed or ray.wait_until_ready(seconds)
        except RayUnusableError as error:
            if ray.address:
                raise
            self._give_up_ray(error)
            return True

    @property
    def is_starting(self) -> bool:
        """Whether Ray has yet to run an epoch."""
        return self._ray is not None and not self._epochs_on_ray and not self._has_ray_failed

    def count(self) -> int:
        """Return the number of workers that the next epoch can use."""
        if self._ray and not self._actors and not self._has_ray_failed:
            try:
                if self._ray.wait_until_ready(0):
                    self._count_actors(self._ray.workers)
            except RayUnusableError as error:
                self._give_up_ray(error)
        # Leave one core free for Ray while it starts.
        return self._actors or max(1, self._threads.workers - self.is_starting)

    def run(self, tasks: list[EpochTask], clock: Clock) -> list[IslandResult]:
        """Run the tasks in parallel. Tasks that Ray fails to run are repeated on threads.

        If actors are still at work at a cancellation or a second after the time limit, the epoch has no results.
        """
        if self._ray is None or not self._actors:
            return _results(_run_on(self._threads, tasks))
        try:
            replies = _run_on(self._ray, tasks, clock.deadline_in(max(0.0, clock.remaining) + 1))
        except RayUnusableError as error:
            self._give_up_ray(error)
            return self._run_again_here(tasks, clock)
        if len(replies) < len(tasks):
            return []
        if self._ray.lost > self._lost:
            self._listener.notice("An actor was lost. Its islands go on from the end of the last epoch.")
        self._lost, self._epochs_on_ray = self._ray.lost, self._epochs_on_ray + 1
        self._count_actors(self._ray.workers)
        return _results(replies) + self._run_again_here([tasks[one.key] for one in replies if one.failure], clock)

    def _run_again_here(self, tasks: list[EpochTask], clock: Clock) -> list[IslandResult]:
        tasks = [task._replace(seconds_left=clock.remaining, elapsed=clock.elapsed) for task in tasks]
        return _results(_run_on(self._threads, tasks))

    def _count_actors(self, actors: int) -> None:
        if not actors:
            self._listener.warning("No actor is left, so the islands evolve in this process until one is back.")
        elif actors != self._actors:
            self._listener.notice(f"The islands now evolve on {counted(actors, 'Ray actor')}.")
        self._actors = actors

    def _give_up_ray(self, error: RayUnusableError) -> None:
        self._actors, self._has_ray_failed = 0, True
        self._listener.warning(f"Ray failed, so the islands evolve in this process: {error.cause}")

    def close(self) -> None:
        self._threads.close()
        if self._ray:
            self._ray.close()


def _run_on(pool: Pool, tasks: list[EpochTask], deadline: Deadline = NO_DEADLINE) -> list[Reply]:
    """Submit the tasks, and return the replies that arrive by the deadline."""
    for key, task in enumerate(tasks):
        pool.submit(key, task)
    replies: list[Reply] = []
    while len(replies) < len(tasks) and not deadline.has_passed:
        replies += pool.collect()
    return replies


def _results(replies: list[Reply]) -> list[IslandResult]:
    return [result for reply in replies if not reply.failure for result in reply.result]
