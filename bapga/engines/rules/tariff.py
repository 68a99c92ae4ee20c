"""An instance's cost data as arrays."""

from typing import Any, NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats, Ints
from bapga.model.instance import Instance
from bapga.model.positions import berth_of_metre


class Tariff(NamedTuple):
    """The cost data of an instance whose times are in hours.

    Attributes:
        arrival: Per vessel, its arrival.
        due: Per vessel, its due time, or infinity.
        rates: By kind of cost, each vessel's rate.
        preferred: Per vessel, the position of its preferred berth, or NaN.
        preferred_metre: Per vessel, its preferred metre, or NaN.
        metre_berth: Per vessel, the index of the berth to which its preferred metre refers, or -1.
        berth_position: Per berth, its position along the quay.
        billed_work: Per vessel, its crane-hours of work if cranes are billed by the work. Otherwise None.
        interference: The exponent by which a number of cranes gives their speed.
    """

    arrival: Floats
    due: Floats
    rates: dict[str, Floats]
    preferred: Floats
    preferred_metre: Floats
    metre_berth: Ints
    berth_position: Floats
    billed_work: Floats | None
    interference: float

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
        metre, metre_berth = np.array([vessel.preferred_metre for vessel in vessels], float), np.full(len(vessels), -1)
        for row in np.flatnonzero(~np.isnan(metre)).tolist():
            metre_berth[row] = list(position).index(berth_of_metre(instance.berths, vessels[row].preferred_berth) or "")
        return cls(
            arrival=np.array([vessel.arrival for vessel in vessels], float),
            due=np.array([np.inf if vessel.due is None else vessel.due for vessel in vessels], float),
            rates=rates,
            preferred=np.array([position.get(vessel.preferred_berth or "", np.nan) for vessel in vessels], float),
            preferred_metre=metre,
            metre_berth=metre_berth.astype(np.int32),
            berth_position=np.array(list(position.values()), float),
            billed_work=np.array(list(work), float) if instance.crane_billing == "work" else None,
            interference=float(instance.crane_interference),
        )

    def crane_cost(self, vessel: Any, cranes: Any, hours: Any) -> Any:
        """Return the crane cost of one stay, or of each of several. `hours` is its handling in whole steps."""
        work = self.billed_work
        billed = cranes * hours if work is None else work[vessel] * cranes ** (1 - self.interference)
        return self.rates["crane"][vessel] * billed

    def deviation_cost(self, vessel: Ints, berth: Ints) -> Floats:
        """Return each stay's cost for the distance from its vessel's preferred berth."""
        distance = np.nan_to_num(np.abs(self.berth_position[berth] - self.preferred[vessel]))
        return np.asarray(self.rates["deviation"][vessel] * distance)

    def displacement_cost(self, berth: Ints, metre: Floats) -> float:
        """Return the cost of all vessels' distances from their preferred metres."""
        distance = np.where(berth == self.metre_berth, np.abs(metre - self.preferred_metre), 0)
        return float(self.rates["displacement"] @ distance)
