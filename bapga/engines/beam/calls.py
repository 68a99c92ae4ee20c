"""Reads from an instance which berths and how many cranes each vessel may have, and at what rates."""

import math

import numpy as np

from bapga.engines.base.arrays import Floats, Records
from bapga.engines.beam.modes import BERTH, CALL, LISTED
from bapga.engines.rules.tariff import Tariff
from bapga.model.instance import Instance, Vessel


def berth_table(instance: Instance, tariff: Tariff) -> Records:
    """Return a BERTH record for each berth."""
    berths = np.empty(len(instance.berths), BERTH)
    berths["length"] = [berth.length or math.inf for berth in instance.berths]
    berths["depth"] = [berth.depth or math.inf for berth in instance.berths]
    berths["position"] = tariff.berth_position
    return berths


def call_table(instance: Instance, tariff: Tariff, berths: Records) -> tuple[Records, Records]:
    """Return the CALL records, apart from their times and mode counts, and the LISTED records that they point to."""
    vessels, calls = instance.vessels, np.zeros(len(instance.vessels), CALL)
    calls["length"], calls["draft"] = [call.length or 0 for call in vessels], [call.draft or 0 for call in vessels]
    calls["work"] = [call.crane_hours or 0 for call in vessels]
    calls["fewest_cranes"] = [call.min_cranes or 0 for call in vessels]
    calls["most_cranes"] = [min(call.max_cranes or 0, instance.cranes or 0) for call in vessels]
    calls["billed_work"] = math.nan if tariff.billed_work is None else tariff.billed_work
    calls["preferred"], calls["usual_berth"] = tariff.preferred, -1
    for field, rate in (("deviation_rate", "deviation"), ("crane_rate", "crane"), ("port_rate", "port_time")):
        calls[field] = tariff.rates[rate]

    limits = {
        berth.id: (index, *berths[["length", "depth"]][index].item()) for index, berth in enumerate(instance.berths)
    }
    listed: list[tuple[float, int]] = []
    for row, call in enumerate(vessels):
        if call.handling_hours is None and call.allowed_berths is None and call.pinned is None:
            continue
        if call.handling_hours is not None:
            calls["fewest_cranes"][row] = calls["most_cranes"][row] = 0
        if call.pinned and call.pinned.crane_count is not None:
            calls["fewest_cranes"][row] = calls["most_cranes"][row] = call.pinned.crane_count
        calls["first_listed"][row] = len(listed)
        listed += _listed_berths(call, limits)
        calls["end_listed"][row] = len(listed)
    return calls, np.array(listed, LISTED)


def _listed_berths(call: Vessel, limits: dict[str, tuple[int, float, float]]) -> list[tuple[float, int]]:
    """Return the work at, and the index of, each berth that the vessel names and fits. Empty if it names none."""
    pinned = [call.pinned.berth] if call.pinned and call.pinned.berth else None
    if not (named := [set(names) for names in (call.allowed_berths, call.handling_hours, pinned) if names is not None]):
        return []
    choices = sorted((*limits[name], name) for name in set.intersection(*named))
    return [
        (call.handling_hours[name] if call.handling_hours else call.crane_hours or 0, index)
        for index, length, depth, name in choices
        if (call.length or 0) <= length and (call.draft or 0) <= depth
    ]


def longest_hours(calls: Records, listed: Records, interference: float) -> Floats:
    """Return each vessel's longest handling time over all of its modes."""
    work, rows = calls["work"].copy(), np.flatnonzero(calls["end_listed"] > calls["first_listed"])
    work[rows] = np.maximum.reduceat(listed["work"], calls["first_listed"][rows]) if len(rows) else 0
    return np.asarray(work / np.maximum(calls["fewest_cranes"], 1) ** interference)
