"""An instance's cost data as one array per figure."""

from typing import NamedTuple

import numpy as np

from bapga.model.instance import Instance
from bapga.search.problem import Floats, Ints


class Tariff(NamedTuple):
    """Per vessel of an instance in hours: its times, its rates by name and its preferred position (NaN for none)."""

    arrival: Floats
    due: Floats
    rates: dict[str, Floats]
    preferred: Floats
    berth_position: Floats

    @classmethod
    def of(cls, instance: Instance) -> "Tariff":
        vessels = instance.vessels
        position = {
            berth.id: n if berth.position is None else berth.position for n, berth in enumerate(instance.berths)
        }
        rates = {}
        for name, usual in instance.costs:
            own = np.array([getattr(vessel.costs, name, None) for vessel in vessels], float)
            rates[name] = np.where(np.isnan(own), usual, own)
        return cls(
            arrival=np.array([vessel.arrival for vessel in vessels], float),
            due=np.array([np.inf if vessel.due is None else vessel.due for vessel in vessels], float),
            rates=rates,
            preferred=np.array([position.get(vessel.preferred_berth or "", np.nan) for vessel in vessels], float),
            berth_position=np.array(list(position.values()), float),
        )

    def deviation_cost(self, vessel: Ints, berth: Ints) -> Floats:
        distance = np.nan_to_num(np.abs(self.berth_position[berth] - self.preferred[vessel]))
        return np.asarray(self.rates["deviation"][vessel] * distance)
