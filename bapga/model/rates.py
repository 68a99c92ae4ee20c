"""The cost rates of an instance and of a single vessel."""

from bapga.model.record import NonNegative, Record


class Rates(Record):
    """The cost rates of an instance, in any one currency. None may be negative. The defaults are the paper's.

    Attributes:
        waiting: Cost per hour from arrival to berthing. 150 by default.
        deviation: Cost per unit of distance between the `position` of a vessel's berth and that of its preferred berth.
            100 by default.
        delay: Cost per hour by which a vessel leaves after it is `due`. 200 by default.
        crane: Cost per crane-hour billed. 150 by default.
        port_time: Cost per hour from arrival to departure. 0 by default.
        displacement: Cost per metre between a vessel's `metre` and its `preferred_metre`. 0.3 by default. It counts in
            the cost part `deviation`.
        crane_change: With variable cranes, the price of each crane that joins a vessel after its work has begun. 30 by
            default.
        gang: Cost per gang and shift, for the most gangs that work at once in it. 0 by default.
    """

    waiting: NonNegative = 150
    deviation: NonNegative = 100
    delay: NonNegative = 200
    crane: NonNegative = 150
    port_time: NonNegative = 0
    displacement: NonNegative = 0.3
    crane_change: NonNegative = 30
    gang: NonNegative = 0


class RateOverrides(Record):
    """One vessel's own cost rates, in the units of `Rates`. A rate left as None, the default, is the instance's.

    Attributes:
        waiting: Cost per hour from arrival to berthing.
        deviation: Cost per unit of distance from the preferred berth.
        delay: Cost per hour late.
        crane: Cost per crane-hour billed.
        port_time: Cost per hour from arrival to departure.
        displacement: Cost per metre from the preferred metre.
        crane_change: The price of each crane that joins it after its work has begun.
    """

    waiting: NonNegative | None = None
    deviation: NonNegative | None = None
    delay: NonNegative | None = None
    crane: NonNegative | None = None
    port_time: NonNegative | None = None
    displacement: NonNegative | None = None
    crane_change: NonNegative | None = None
