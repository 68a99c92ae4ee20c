"""Carries out a plan under `hold` on given arrivals, as stays with crane numbers."""

from collections.abc import Mapping

import numpy as np

from bapga.engines.robust.endless import without_endless
from bapga.engines.robust.formulation import HoldFormulation
from bapga.engines.robust.holding import CLOSED, PIN
from bapga.engines.robust.playing import play
from bapga.engines.rules.plans import planned_berthings
from bapga.model.instance import Instance, Vessel
from bapga.model.plan import Assignment
from bapga.model.replan import Replan
from bapga.model.stay import spells_of
from bapga.model.vessel import without_pinned_start


def held_stays(
    real: Instance, planned: Mapping[str, Assignment], past: Replan, horizon: float
) -> dict[str, Assignment]:
    """Return the stays of the vessels of `real`, whose arrivals are the real ones, by vessel."""
    formulation = HoldFormulation(real, past, horizon, berthings := planned_berthings(real, planned))
    vessels, plan = formulation.hold.problem.vessels, formulation.schedule(berthings, planned)
    # A replan of some vessels may have moved a ship's call behind its next one.
    for row in np.argsort(vessels["arrival"], kind="stable"):
        if (previous := vessels["previous_call"][row]) >= 0:
            plan.start[row] = max(plan.start[row], plan.start[previous] + 1)
    _, held, missed = play(formulation.hold, plan, np.zeros((1, len(vessels)), np.int32))
    calls = (
        without_pinned_start(call) if bits & PIN or _lacks_pinned_cranes(call, past) else call
        for call, bits in zip(real.vessels, missed.tolist(), strict=True)
    )
    named = real.part(calls)
    named = without_endless(named, horizon) if (missed & CLOSED).any() else named
    return {stay.vessel: stay for stay in formulation.plan(held, instance=named).assignments}


def _lacks_pinned_cranes(call: Vessel, past: Replan) -> bool:
    """Return whether a vessel that has begun still has any of the cranes that this one is pinned to."""
    if not call.pinned or not call.pinned.crane_ids or call.pinned.start is None:
        return False
    spells = (spell for stay in past.stays_at_berth() for spell in spells_of(stay))
    return any(
        spell.end > call.pinned.start and set(spell.crane_ids or ()) & set(call.pinned.crane_ids) for spell in spells
    )
