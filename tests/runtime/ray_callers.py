"""Programs that use bapga with Ray, to be run inside a cluster's namespaces: `ray_callers.py NAME ARGUMENT...`"""

import json
import os
import signal
import sys
import time

import bapga

HEAD, CLIENT = "127.0.0.1:6379", "ray://127.0.0.1:10001"
# A further node on the head's machine would otherwise try the head's port for over 3 s.
FREE_AGENT_PORT = "--dashboard-agent-listen-port=0"
OPTIONS = {"algorithm": "paper", "generations": 100, "islands": 2, "tracking": False}


def connected(address=HEAD):
    import ray

    from bapga.runtime.ray_session import join

    join(address)
    return ray


def await_no_cpus():
    ray = connected()
    while ray.cluster_resources().get("CPU"):
        time.sleep(0.1)


def solve_in_tasks(path):
    """The costs from two tasks that hold all CPUs, of which one asks for Ray by name."""
    ray, options = connected(), OPTIONS

    @ray.remote(num_cpus=1)
    def solve(backend):
        import bapga

        return bapga.solve(path, backend=backend, **options).cost

    return ray.get([solve.remote(None), solve.remote("ray")])


def solve_after_connecting(address, path):
    ray = connected(address)
    result = bapga.solve(path, **OPTIONS)
    batch = bapga.solve_batch(path, **OPTIONS)
    give_up = time.monotonic() + 60
    while (free := ray.available_resources().get("CPU", 0)) < 2 and time.monotonic() < give_up:
        time.sleep(0.1)
    return {"cost": result.cost, "has_used_actors": result.actors > 0, "runs_done": batch.tally.done, "free_cpus": free}


class Freezer(bapga.Listener):
    """Once two actors have worked, stops one's process, and counts the epochs that the other runs without it."""

    def __init__(self):
        self.token, self.hosts, self.frozen, self.epochs = bapga.CancelToken(), set(), None, 0

    def epoch_ended(self, epoch):
        hosts = {island.host for island in epoch.islands}
        self.hosts |= hosts - {"driver"}
        if self.frozen is None and len(self.hosts) == 2:
            self.frozen = min(self.hosts)
            os.kill(int(self.frozen.rpartition(":")[2]), signal.SIGSTOP)
        elif self.frozen:
            self.epochs += hosts == self.hosts - {self.frozen}
        if self.epochs == 5:
            self.token.cancel()


def epochs_beside_a_frozen_actor(vessels):
    freezer, instance = Freezer(), bapga.generate(int(vessels))
    bapga.solve(instance, address=HEAD, time_limit=120, tracking=False, listeners=[freezer], cancel=freezer.token)
    return freezer.epochs


if __name__ == "__main__":
    print("answer:", json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
