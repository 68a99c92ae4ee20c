"""Decides which island sends migrants to which."""

import numpy as np

from bapga.model.config import Topology


def routes(topology: Topology, islands: int, rng: np.random.Generator) -> list[tuple[int, int]]:
    """Return the (source, target) pairs for one exchange. `random` is a ring in a new order each time."""
    if topology == "none" or islands < 2:
        return []
    if topology == "full":
        return [(source, target) for source in range(islands) for target in range(islands) if source != target]
    ring = rng.permutation(islands).tolist() if topology == "random" else list(range(islands))
    return list(zip(ring, ring[1:] + ring[:1], strict=True))
