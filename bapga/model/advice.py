"""Advice on getting shorter stays, for when the cheapest plan keeps ships in port longer than greedy does."""

import math

from bapga.model.instance import Instance
from bapga.model.text import amount

# Advice is given only when the hours in port exceed greedy's by more than this share.
CLEARLY_MORE = 0.02


def port_time_advice(instance: Instance, hours: float, greedy_hours: float | None, saving: float) -> str | None:
    """Return advice on raising the `port_time` rate, or None unless the plan has clearly more hours in port.

    `hours` and `greedy_hours` are the two plans' hours in port. `saving` is greedy's cost less the plan's.
    """
    if greedy_hours is None or (extra := hours - greedy_hours) <= CLEARLY_MORE * greedy_hours:
        return None
    rate = instance.costs.port_time
    text = (
        f"Ships spend {amount(extra)} hours more in port than under greedy. For shorter stays, raise the rate "
        f"port_time under costs, which is {amount(rate)} an hour"
    )
    text += f"; above {amount(math.ceil(rate + saving / extra))}, greedy would beat this plan." if saving > 0 else "."
    if instance.crane_billing == "steps" and instance.costs.crane and any(one.crane_hours for one in instance.vessels):
        text += ' Fewer cranes can also be cheaper because crane time is rounded up; crane_billing = "work" ends that.'
    return text
