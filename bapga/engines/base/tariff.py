"""An instance's cost data as one array per figure."""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats, Ints
from bapga.model.instance import Instance


class Tariff(NamedTuple):
    """Per vessel of an instance in hours: its times, its rates by name and its preferred position (NaN for none).
    `billed_work` are its crane-hours if those are what is billed."""

    arrival: Floats
    due: Floats
    rates: dict[str, Floats]
    preferred: Floats
    berth_position: Floats
    billed_work: Floats | None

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
        work = (0 if vessel.handling_hours else vessel.crane_hours for vessel in vessels)
        return cls(
            arrival=np.array([vessel.arrival for vessel in vessels], float),
            due=np.array([np.inf if vessel.due is None else vessel.due for vessel in vessels], float),
            rates=rates,
            preferred=np.array([position.get(vessel.preferred_berth or "", np.nan) for vessel in vessels], float),
            berth_position=np.array(list(position.values()), float),
            billed_work=np.array(list(work), float) if instance.crane_billing == "work" else None,
        )

    def fixed_cost(self, vessel: Ints, berth: Ints, cranes: Ints, hours: Floats) -> Floats:
        """The part of a stay's cost that does not depend on its start. `hours` are its handling in whole steps."""
        handling = self.crane_cost(vessel, cranes * hours) + self.rates["port_time"][vessel] * hours
        return self.deviation_cost(vessel, berth) + handling

    def crane_cost(self, vessel: Ints, occupied: Floats) -> Floats:
        """`occupied` are cranes times the hours of their whole time steps."""
        return self.rates["crane"][vessel] * (occupied if self.billed_work is None else self.billed_work[vessel])

    def deviation_cost(self, vessel: Ints, berth: Ints) -> Floats:
        distance = np.nan_to_num(np.abs(self.berth_position[berth] - self.preferred[vessel]))
        return np.asarray(self.rates["deviation"][vessel] * distance)
