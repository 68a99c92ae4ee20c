"""The one module that imports Ray. It runs in a sidecar, and passes work to the actors as opaque bytes.

Bytes keep Numba out of the sidecar, and keep arrays writable: those that Ray unpacks itself are read-only, which Numba
treats as another type and compiles for again.
"""

import os
import pickle
import socket
from typing import Any

import ray

ACTOR_START_SECONDS = 300


class IslandActor:
    """Evolves the islands that it is sent. They travel with every call, so a restarted actor has lost nothing."""

    def __init__(self, evolution: bytes) -> None:
        from bapga.search.algorithms import warm_up

        self._evolution = pickle.loads(evolution)
        warm_up(self._evolution.name)

    def name(self) -> str:
        return f"{socket.gethostname()}:{os.getpid()}"

    def work(self, shift: bytes) -> bytes:
        from bapga.islands.host import work_shift

        return pickle.dumps(work_shift(self._evolution, pickle.loads(shift), self.name()))


class RayActors:
    """A connection to the cluster at `address`, or to an embedded one whose files are in `folder`."""

    def __init__(self, address: str | None, folder: str, cores: int) -> None:
        self._actors: list[Any] = []
        if address:
            ray.init(address=address, log_to_driver=False)
        else:
            # Ray would reserve 30% of the memory for objects, and ask a cloud's metadata service about TPUs it finds.
            ray.init(
                address="local",
                num_cpus=cores,
                num_gpus=0,
                resources={"TPU": 0},
                object_store_memory=2**30,
                include_dashboard=False,
                log_to_driver=False,
                _temp_dir=folder,
            )

    def hire(self, evolution: bytes, islands: int) -> int:
        """Start an actor per island, but no more than there are free CPUs: the rest would wait for ever."""
        count = min(islands, int(ray.available_resources().get("CPU", 0)))
        if count == 0:
            raise RuntimeError("the cluster has no free CPU")
        actor: Any = ray.remote(num_cpus=1, max_restarts=3, max_task_retries=3)(IslandActor)
        self._evolution = ray.put(evolution)
        self._actors = [actor.remote(self._evolution) for _ in range(count)]
        ray.get([actor.name.remote() for actor in self._actors], timeout=ACTOR_START_SECONDS)
        return count

    def work(self, shifts: list[bytes]) -> list[bytes]:
        return list(ray.get([actor.work.remote(shift) for actor, shift in zip(self._actors, shifts, strict=False)]))

    def close(self) -> None:
        ray.shutdown()
