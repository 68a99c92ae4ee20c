"""How many islands a solve can use, and whether, when and how it uses Ray for them."""

from typing import NamedTuple

from bapga.engines.regional import LEAST_PER_BERTH, LEAST_VESSELS
from bapga.model.config import Config
from bapga.model.instance import Instance
from bapga.model.listener import Listener
from bapga.runtime.machine import workers_in_memory
from bapga.runtime.ray_caller import cluster_address, task_cpus

# On the whole horizon, one island per vessel is useful, within these bounds. Further ones mostly repeat each other.
FEWEST_USEFUL, MOST_WHOLE = 16, 64

MOST_ISLANDS = 1024

# An embedded Ray takes up to this long to start on two cores, and keeps both busy meanwhile.
RAY_START_SECONDS = 10

# Up to this many vessels, a search often ends within a moment. Ray's start would only slow it down.
FEW_VESSELS, TRIAL_SECONDS = 100, 1.5


def useful_islands(instance: Instance) -> int:
    vessels = len(instance.vessels)
    regions = vessels // max(LEAST_VESSELS, LEAST_PER_BERTH * len(instance.berths))
    return min(MOST_ISLANDS, max(FEWEST_USEFUL, min(vessels, MOST_WHOLE), regions))


class RayChoice(NamedTuple):
    """How a solve uses Ray.

    Attributes:
        address: That of a cluster, or None for an embedded Ray.
        delay: The seconds of search after which to start it. With 0, it starts while the search is prepared.
        waits: Whether the search waits for actors. Otherwise it begins on threads.
    """

    address: str | None
    delay: float
    waits: bool


def choose_ray(config: Config, vessels: int, limit: float, listener: Listener) -> RayChoice | None:
    """Return None if the islands are to stay on threads."""
    if config.backend != "ray":
        return None
    address, is_asked_for = cluster_address(config.address), "backend" in config.model_fields_set
    if task_cpus() is not None:
        # Tasks that waited for actors could wait for ever, if together they hold all the CPUs.
        return RayChoice(address, 0.0, waits=False) if is_asked_for or config.address else None
    if address:
        return RayChoice(address, 0.0, waits=True)
    if limit < RAY_START_SECONDS:
        listener.notice(f"Ray would not be up within a time limit below {RAY_START_SECONDS} s, so it is not started.")
        return None
    if not is_asked_for and not workers_in_memory():
        listener.notice("Ray would not fit in the memory that this process may use, so it is not started.")
        return None
    return RayChoice(None, 0.0 if is_asked_for or vessels > FEW_VESSELS else TRIAL_SECONDS, waits=is_asked_for)
