"""How many islands a solve can make use of."""

from bapga.model.instance import Instance

# Islands that each hold the whole horizon. More of them than vessels, or than the most, mostly repeat each other.
FEWEST_USEFUL, MOST_WHOLE = 16, 64

# On a long horizon, an island needs about this many vessels of its own, in all and per berth.
VESSELS_EACH, VESSELS_PER_BERTH = 120, 4

MOST_ISLANDS = 1024


def useful_islands(instance: Instance) -> int:
    vessels = len(instance.vessels)
    regions = vessels // max(VESSELS_EACH, VESSELS_PER_BERTH * len(instance.berths))
    return min(MOST_ISLANDS, max(FEWEST_USEFUL, min(vessels, MOST_WHOLE), regions))
