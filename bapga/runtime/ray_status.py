"""What a Ray session reports to its pool. This module does not import Ray."""

from typing import NamedTuple

from bapga.model.text import counted


class RayStatus(NamedTuple):
    """The state of a pool's workers and of their cluster.

    Attributes:
        workers: How many tasks can run at once.
        expected: How many workers the cluster had room for when the session opened.
        lost: How many actors have died at work.
        cpus: The cluster's CPUs.
        largest_node: The most CPUs that one node has.
        has_cpu: Whether the first worker has been given its CPUs, although it may still be starting.
        has_compiled: Whether a worker had to compile the search.
    """

    workers: int = 0
    expected: int = 0
    lost: int = 0
    cpus: int = 0
    largest_node: int = 0
    has_cpu: bool = False
    has_compiled: bool = False

    def obstacle(self, cpus_each: int) -> str:
        """Say why the cluster has no room for a worker with this many CPUs."""
        if not self.cpus:
            return "it has no free CPU: none of its nodes offers one"
        if self.largest_node < cpus_each:
            return f"none of its nodes has the {counted(cpus_each, 'CPU')} that one run asks for"
        return f"it has no free CPU: other work holds all {self.cpus:,}"
