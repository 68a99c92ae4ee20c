"""Chooses the engine for an instance, and hands it the instance and its earlier plan."""

from typing import Any

import numpy as np
from pydantic import BaseModel

from bapga.engines.base.arrays import BERTHING, NEVER
from bapga.engines.protocol import Formulation, Solution
from bapga.engines.regional import LEAST_BEAM_VESSELS, LEAST_GENERAL_VESSELS, Regions
from bapga.engines.rules.time_grid import TimeGrid
from bapga.model.instance import Berth, Instance, Vessel
from bapga.model.quay import MOST_CRANES
from bapga.model.replan import Replan


def _unknown_to_beam(record: type[BaseModel], known: str) -> dict[str, Any]:
    return {name: field.default for name, field in record.model_fields.items() if name not in known.split()}


# The keys that the beam does not know, with their defaults. A key that is added later is among them by itself.
_OF_INSTANCE = _unknown_to_beam(
    Instance,
    "name cranes crane_layout crane_outages buffer_hours time_zone time_step_minutes crane_billing crane_interference "
    "due_is_departure crane_width_metres quay_step_metres clearance_metres costs berths vessels",
)
_OF_BERTH = _unknown_to_beam(Berth, "id length depth position closed")
_OF_VESSEL = _unknown_to_beam(
    Vessel,
    "id arrival due length draft crane_hours min_cranes max_cranes preferred_berth latest_departure handling_hours "
    "allowed_berths costs tide_windows pinned ship actual moves_per_crane_hour service",
)


def suits_beam(instance: Instance) -> bool:
    """Return whether the beam knows every key that the instance sets, and so can take the general engine's place."""
    parts = ([instance], _OF_INSTANCE), (instance.berths, _OF_BERTH), (instance.vessels, _OF_VESSEL)
    return all(
        getattr(record, name) in (default, 0)
        for records, unknown in parts
        for name, default in unknown.items()
        for record in records
    )


def may_suit_regions(instance: Instance, *, is_on_beam: bool) -> bool:
    """Return whether regions may give better plans. The beam's plans for a rail do not recover from a join."""
    if not is_on_beam:
        return len(instance.vessels) >= LEAST_GENERAL_VESSELS
    return len(instance.vessels) >= LEAST_BEAM_VESSELS and instance.crane_layout != "rail"


def formulate(
    instance: Instance, replan: Replan, regions: Regions = "never", whole: Instance | None = None
) -> Formulation[Any]:
    """Build the formulation for the vessels that are left to plan. `regions` says when its engine is a regional one.

    If they are part of a `whole` instance, that chooses the engine.

    Raises:
        TooLargeError: If the instance exceeds a size limit.
        NoPlanError: If pins conflict, or a vessel has no feasible stay even alone.
    """
    is_on_beam = suits_beam(whole or instance)
    if regions == "if better" and not may_suit_regions(instance, is_on_beam=is_on_beam):
        regions = "if too large"
    # Only the chosen engine is imported, since that takes a while.
    if not is_on_beam:
        from bapga.engines.general.formulation import GeneralFormulation

        return GeneralFormulation(instance, replan, regions)
    from bapga.engines.beam.regions.formulation import beam_formulation

    return beam_formulation(instance, replan, regions)


def repaired_plan(formulation: Formulation[Any], instance: Instance, replan: Replan) -> Solution | None:
    """Return a solution that follows the earlier plan where still possible, or None without an earlier plan."""
    if not replan.earlier:
        return None
    grid, index = TimeGrid.of(instance.in_hours()), {berth.id: number for number, berth in enumerate(instance.berths)}
    wanted = np.zeros(len(instance.vessels), BERTHING)
    wanted["berth"] = wanted["first_crane"] = -1
    for own, call in zip(wanted, instance.vessels, strict=True):
        if call.id in replan.at_work and call.pinned:
            own["berth"], own["metre"] = index[call.pinned.berth or ""], call.pinned.metre or 0
        elif stay := replan.earlier.get(call.id):
            own["berth"], own["metre"] = index.get(stay.berth, -1), stay.metre or 0
            own["cranes"], own["start"] = np.clip([stay.cranes, grid.step_after(stay.start)], 0, NEVER)
            own["first_crane"] = np.clip(min(stay.crane_ids) - 1, 0, MOST_CRANES) if stay.crane_ids else -1
    solution: Solution = formulation.nearest(wanted)
    return solution
