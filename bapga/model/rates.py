"""The cost rates of an instance and of a single vessel."""

from bapga.model.record import NonNegative, Record


class Rates(Record):
    """Cost per hour of waiting, per unit of distance from the preferred berth, per hour late, per crane-hour and
    per hour in port. The defaults are the paper's."""

    waiting: NonNegative = 150
    deviation: NonNegative = 100
    delay: NonNegative = 200
    crane: NonNegative = 150
    port_time: NonNegative = 0


class RateOverrides(Record):
    """One vessel's own rates. Those left out are the instance's."""

    waiting: NonNegative | None = None
    deviation: NonNegative | None = None
    delay: NonNegative | None = None
    crane: NonNegative | None = None
    port_time: NonNegative | None = None
