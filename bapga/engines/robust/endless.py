"""The closures and outages that last so long beyond a plan that no vessel would wait for their end."""

from typing import Any

from bapga.model.instance import Berth, Instance

# They end this many hours after the plan does, or later.
ENDLESS_HOURS = 30 * 24


def without_endless(instance: Instance, horizon: float) -> Instance:
    """Return the instance without the closures and outages that are taken never to end."""
    return with_endless_at(instance, horizon, None)


def with_endless_at(instance: Instance, horizon: float, end: float | None) -> Instance:
    """Give those closures and outages another end, or with None drop them."""

    def is_endless(own_end: float) -> bool:
        return own_end > horizon + ENDLESS_HOURS

    def closures(berth: Berth) -> tuple[tuple[Any, ...], ...]:
        kept = (one for one in berth.closed if end or not is_endless(one[1]))
        return tuple((one[0], end, *one[2:]) if is_endless(one[1]) else one for one in kept)

    berths = tuple(berth.model_copy(update={"closed": closures(berth)}) for berth in instance.berths)
    kept = (outage for outage in instance.crane_outages if end or not is_endless(outage.end))
    outages = tuple(outage.model_copy(update={"end": end}) if is_endless(outage.end) else outage for outage in kept)
    return instance.model_copy(update={"berths": berths, "crane_outages": outages})
