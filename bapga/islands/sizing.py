"""How many islands a solve can make use of."""

from bapga.engines.regional import LEAST_PER_BERTH, LEAST_VESSELS
from bapga.model.instance import Instance

# On the whole horizon, one island per vessel is useful, within these bounds. Further ones mostly repeat each other.
FEWEST_USEFUL, MOST_WHOLE = 16, 64

MOST_ISLANDS = 1024


def useful_islands(instance: Instance) -> int:
    vessels = len(instance.vessels)
    regions = vessels // max(LEAST_VESSELS, LEAST_PER_BERTH * len(instance.berths))
    return min(MOST_ISLANDS, max(FEWEST_USEFUL, min(vessels, MOST_WHOLE), regions))
