"""Connects to Ray. Only this module, `ray_actors` and `ray_tasks` import Ray, and the driver imports none of them."""

import time
from typing import Any

import ray

# The CPUs of a job that has just ended take a moment to show as free.
FREE_CPU_SECONDS = 2.0


class RaySession:
    """Joins the cluster at `address`, or starts an embedded one whose files are in `folder`."""

    def __init__(self, address: str | None, folder: str, cores: int) -> None:
        self.is_embedded = address is None
        self._shared: Any = None
        if address:
            ray.init(address=address, log_to_driver=False)
        else:
            # By default Ray reserves 30% of the memory for objects, and queries cloud metadata if it finds a TPU.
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

    def broadcast(self, shared: bytes) -> None:
        self._shared = ray.put(shared)

    def free_cpus(self) -> int:
        """Return the number of free CPUs. Raises RuntimeError if there is none, since tasks would wait for ever."""
        give_up = time.monotonic() + (30 if self.is_embedded else FREE_CPU_SECONDS)
        while (free := int(ray.available_resources().get("CPU", 0))) == 0:
            if time.monotonic() > give_up:
                total = int(ray.cluster_resources().get("CPU", 0))
                cause = f"other work holds all {total}" if total else "none of its nodes offers one"
                raise RuntimeError(f"it has no free CPU: {cause}")
            time.sleep(0.1)
        return free

    def close(self) -> None:
        ray.shutdown()
