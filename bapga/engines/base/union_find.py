"""Groups of vessels as a union-find forest. `leader` holds each vessel's parent, and starts as 0, 1, 2, …"""

from bapga.engines.base.arrays import Ints
from bapga.engines.base.jit import inner


@inner
def leader_of(leader: Ints, vessel: int) -> int:
    """Return the representative of the vessel's group, and halve the path to it."""
    while leader[vessel] != vessel:
        leader[vessel] = leader[leader[vessel]]
        vessel = leader[vessel]
    return vessel


@inner
def unite(leader: Ints, one: int, other: int) -> None:
    """Join the groups of two vessels."""
    leader[leader_of(leader, one)] = leader_of(leader, other)
